"""Measure how often 95% intervals cover, and print the manual's tables."""

import argparse
import itertools
import math

import numpy as np
from scipy.optimize import brentq

from skcensor import (
    MLE,
    FailureCount,
    NewUnit,
    NextFailure,
    ProgressiveHybrid,
    ProgressiveTypeII,
    Quantile,
    Reliability,
    RemainingLife,
    TypeI,
    TypeII,
    expected_failures,
    simulate_study,
)
from skcensor.distributions import GIED, HalfLogistic, LogNormal, Weibull

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=4000)
parser.add_argument("--jobs", type=int, default=1)
parser.add_argument("--failures", type=int, nargs="+", default=[5, 10, 30])
options = parser.parse_args()


def designs(truth, failures):
    """Four tests that see about so many failures."""
    removals = [2] * math.ceil(1.4 * failures)

    def surplus(end):
        return expected_failures(truth, ProgressiveHybrid(removals, end)) - failures

    return {
        "Type-II": TypeII(4 * failures, failures),
        "progressive": ProgressiveTypeII([3] * failures),
        "Type-I": TypeI(4 * failures, truth.ppf(0.25)),
        "progressive hybrid": ProgressiveHybrid(removals, brentq(surplus, *truth.ppf([0.01, 0.9]))),
    }


def percent(coverage):
    """In bold if it misses the band from 93.5 to 96.5."""
    shown = f"{100 * coverage:.1f}"
    return shown if 93.5 <= float(shown) <= 96.5 else f"**{shown}**"


def print_table(columns, rows):
    columns = ["Family", "Design", "Failures", *columns, "Runs left out"]
    for cells in [columns, ["---"] * len(columns), *rows]:
        print(f"| {' | '.join(map(str, cells))} |")
    print()


confidence, prediction = [], []
truths = [Weibull(1.5, 1), LogNormal(0, 1), HalfLogistic(1), GIED(2, 1)]
for seed, (truth, failures) in enumerate(itertools.product(truths, options.failures)):
    age = truth.ppf(0.2)
    outcomes = [NewUnit(), RemainingLife(age), NextFailure(1), FailureCount(age)]
    study = simulate_study(
        MLE(type(truth)),
        truth,
        designs(truth, failures),
        n_runs=options.runs,
        of=[None, Quantile(0.1), Reliability(age), *outcomes],
        intervals=["auto", "wald"],
        random_state=seed,
        n_jobs=options.jobs,
    )
    for design, rows in study.groupby("scheme", sort=False):
        auto, wald, predicted = (
            rows[rows["interval"] == m] for m in ("auto", "wald", "predictive")
        )
        cells = [
            f"{percent(a)} ({100 * w:.1f})"
            for a, w in zip(auto["coverage"], wald["coverage"], strict=True)
        ]
        cells[1:1] = [""] * (4 - len(cells))
        label = [type(truth).__name__, design, failures]
        confidence.append([*label, *cells, np.max(auto["n_failed"])])
        prediction.append(
            [*label, *map(percent, predicted["coverage"]), np.max(predicted["n_failed"])]
        )

print_table(["Parameter 1", "Parameter 2", "B10", "Reliability"], confidence)
print_table(["NewUnit", "RemainingLife", "NextFailure", "FailureCount"], prediction)
