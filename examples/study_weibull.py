"""Rerun the table of Rafiei and Baratpour (2012) for the Weibull shape."""

import argparse

from skcensor import (
    ProgressiveTypeII,
    WeibullAMLE,
    WeibullInverseEstimator,
    WeibullMLE,
    simulate_study,
)
from skcensor.distributions import Weibull

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=10_000)

schemes = {}
sizes = [
    (10, 5),
    (10, 8),
    (20, 10),
    (20, 15),
    (30, 10),
    (30, 15),
    (30, 20),
    (50, 12),
    (50, 20),
    (50, 25),
]
for n, m in sizes:
    plans = {"last": [0] * (m - 1) + [n - m], "first": [n - m] + [0] * (m - 1)}
    if n % m == 0:
        plans["evenly"] = [n // m - 1] * m
    if (n, m) == (30, 20):
        plans["both ends"] = [5] + [0] * 18 + [5]
    schemes |= {f"n={n} m={m} {name}": ProgressiveTypeII(plan) for name, plan in plans.items()}

estimators = {"inverse": WeibullInverseEstimator(), "MLE": WeibullMLE(), "AMLE": WeibullAMLE()}
study = simulate_study(
    estimators, Weibull(1, 1), schemes, n_runs=parser.parse_args().runs, of="shape", random_state=0
)
table = study.pivot(index="scheme", columns="estimator", values=["bias", "mse"]).loc[list(schemes)]
print(table.round(4).to_string())
print(f"Largest errors: bias {study['bias_se'].max():.4f}, MSE {study['mse_se'].max():.4f}")
