"""Rerun the published comparison of the MLE and E-Bayes for the GIED's shape, with known scale."""

import argparse

from skcensor import GIEDMLE, GIEDEBayes, TypeII, simulate_study
from skcensor.distributions import GIED

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=40_000)

estimators = {"MLE": GIEDMLE(scale=1)}
estimators |= {name: GIEDEBayes(1, name) for name in ("uniform", "decreasing", "increasing")}
truth, schemes = GIED(shape=0.4489786, scale=1), [TypeII(20, 10), TypeII(65, 65)]
study = simulate_study(estimators, truth, schemes, n_runs=parser.parse_args().runs, random_state=0)
print(
    study[["scheme", "estimator", "mean", "mean_se", "mse", "mse_se"]]
    .round(5)
    .to_string(index=False)
)
print("Published mean and MSE, n = 20: MLE 0.50007, 0.03348; uniform 0.46685, 0.02153")
print("Published mean and MSE, n = 65: MLE 0.45538, 0.00331; uniform 0.45132, 0.00312")
