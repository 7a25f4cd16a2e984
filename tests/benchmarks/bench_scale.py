"""How time and memory grow, and what importing costs."""

import compileall
import subprocess
import sys

import numpy as np
import pandas as pd

import skcensor
from skcensor import TypeII, WeibullMLE, fit_groups, simulate_study
from skcensor.distributions import Weibull
from tests.benchmarks.harness import Result, best_time, peak_megabytes

TRUTH = Weibull(1.5, 1)


def rows(n):
    life = TRUTH.rvs(n, random_state=0)
    time, event = np.minimum(life, 1), life < 1
    return lambda: WeibullMLE().fit(time, event)


def runs(n):
    return lambda: simulate_study(WeibullMLE(), TRUTH, TypeII(50, 20), n_runs=n, progress=False)


def groups(n):
    frame = pd.DataFrame({"part": np.arange(30 * n) % n, "time": TRUTH.rvs(30 * n, random_state=0)})
    return lambda: fit_groups(WeibullMLE(), frame, by="part")


def in_a_new_process(code):
    return float(
        subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    )


def run():
    for work, n in [(rows, 100_000), (runs, 100_000), (groups, 10_000)]:
        label = f"{n:,} to {10 * n:,} {work.__name__}"
        for name, measure, unit, most in [
            ("time", best_time, "s", 12),
            ("memory", peak_megabytes, "MB", 10.1),
        ]:
            small, large = measure(work(n)), measure(work(10 * n))
            yield Result(
                f"{label}: growth in {name}",
                large / small,
                most,
                f"{unit}: {small:.3g}, {large:.3g}",
                True,
            )

    resident = in_a_new_process(
        "from tests.benchmarks.bench_scale import runs; runs(10**6)();"
        "import re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    )
    yield Result("a study of a million runs: MB", resident / 1024, 500, "the whole process", True)

    compileall.compile_dir(skcensor.__path__[0], quiet=1)  # As an installer does.
    timer = (
        "import time; start = time.perf_counter(); import {}; print(time.perf_counter() - start)"
    )
    ours, theirs = (
        min(in_a_new_process(timer.format(name)) for _ in range(5))
        for name in ("skcensor", "sklearn")
    )
    detail = f"s: skcensor {ours:.3g}, scikit-learn {theirs:.3g}"
    yield Result("import: time over scikit-learn's", ours / theirs, 1.25, detail, True)
