"""Rerun the published half-logistic settings, with every point and interval method."""

import argparse

import pandas as pd

from skcensor import (
    GammaPrior,
    HalfLogisticAMLE,
    HalfLogisticBayes,
    HalfLogisticLindley,
    HalfLogisticMLE,
    ProgressiveHybrid,
    simulate_study,
)
from skcensor.distributions import HalfLogistic

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--runs", type=int, default=500)
runs = parser.parse_args().runs

schemes = {
    f"n={n} m={m} {when} T={end}": ProgressiveHybrid(removals, end)
    for n, m in [(15, 5), (25, 10), (50, 10), (50, 20)]
    for when, removals in [("first", [n - m] + [0] * (m - 1)), ("last", [0] * (m - 1) + [n - m])]
    for end in (0.25, 0.75)
}
flat, unit = {"rate": GammaPrior(0, 0)}, {"rate": GammaPrior(1, 1)}
likelihood = ["wald-linear", "wald", "profile", "r-star", "bootstrap-p", "bootstrap-t", "bca"]
methods = {
    "MLE": (HalfLogisticMLE(), likelihood),
    "AMLE": (HalfLogisticAMLE(), ["wald-linear"]),
    "Lindley(0,0)": (HalfLogisticLindley(flat, expansion="mle"), []),
    "Lindley(1,1)": (HalfLogisticLindley(unit, expansion="mle"), []),
    "Bayes(0,0)": (HalfLogisticBayes(flat), ["equal-tailed", "hpd"]),
    "Bayes(1,1)": (HalfLogisticBayes(unit), ["equal-tailed", "hpd"]),
    "MCMC(1,1)": (HalfLogisticBayes(unit, method="mcmc", n_draws=1000), ["hpd"]),
}
# One seed gives every estimator the same samples.
study = pd.concat(
    simulate_study(
        {name: model}, HalfLogistic(1), schemes, n_runs=runs, intervals=intervals, random_state=0
    )
    for name, (model, intervals) in methods.items()
)
points = study.drop_duplicates(["scheme", "estimator"])
for table, columns, figures in [
    (points, "estimator", ["bias", "mse", "n_failed"]),
    (study, ["estimator", "interval"], ["coverage", "length"]),
]:
    for figure in figures:
        shown = table.pivot_table(figure, "scheme", columns, sort=False)
        print(f"{figure}\n{shown.round(3).to_string()}\n")
