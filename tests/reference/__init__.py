"""Expected values, computed without skcensor by SciPy and R, or taken from the literature."""

import json
from pathlib import Path

import numpy as np

from skcensor import CensoredSample, ProgressiveHybrid, ProgressiveTypeII, TypeII, datasets

FOLDER = Path(__file__).parent
CASES = json.loads((FOLDER / "cases.json").read_text())


def sample_of(case):
    """The sample that a case describes."""
    if "dataset" in case:
        sample = getattr(datasets, f"load_{case['dataset']}")().sample
        if "end_time" not in case:
            return sample
        scheme = ProgressiveHybrid(case["removals"], case["end_time"])
        return CensoredSample.from_scheme(sample.failure_times[: case["failures"]], scheme)
    if "removals" in case:
        return CensoredSample.from_scheme(case["times"], ProgressiveTypeII(case["removals"]))
    if "times" in case:
        return CensoredSample.from_scheme(case["times"], TypeII(case["n"], len(case["times"])))
    rows = [(t, t, 1) for t in case.get("failures", [])]
    rows += [(t, np.inf, count) for t, count in case.get("censored", [])]
    return CensoredSample.from_intervals(*np.transpose(rows + case.get("intervals", [])))
