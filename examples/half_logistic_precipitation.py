"""The half-logistic on Hinkley's precipitation data, under progressive hybrid censoring."""

import pandas as pd

from skcensor import (
    GammaPrior,
    HalfLogisticAMLE,
    HalfLogisticBayes,
    HalfLogisticLindley,
    HalfLogisticMLE,
    ProgressiveHybrid,
)
from skcensor.datasets import load_precipitation

inches = load_precipitation().frame["time"]
flat = {"rate": GammaPrior(0, 0)}
methods = [
    ("MLE", HalfLogisticMLE(), "wald-linear"),
    ("MLE", HalfLogisticMLE(), "profile"),
    ("MLE", HalfLogisticMLE(), "r-star"),
    ("approximate MLE", HalfLogisticAMLE(), "wald-linear"),
    ("Lindley", HalfLogisticLindley(flat, expansion="mle"), "equal-tailed"),
    ("Bayes", HalfLogisticBayes(flat), "hpd"),
    ("Bayes by MCMC", HalfLogisticBayes(flat, method="mcmc", random_state=0), "hpd"),
]
for end_time in (1.9, 1.5):
    sample = ProgressiveHybrid([0] * 19 + [10], end_time).censor(inches)
    rows = [
        (
            name,
            model.fit(sample).params_["rate"],
            interval,
            *model.conf_int(method=interval).iloc[0],
        )
        for name, model, interval in methods
    ]
    table = pd.DataFrame(rows, columns=["estimator", "rate", "interval", "lower", "upper"])
    print(f"End time {end_time}: {sample.n_failures} of {sample.n_units} observed")
    print(table.round(4).to_string(index=False), end="\n\n")
print("The published profile interval for the end time 1.9 is (0.5249, 1.0836).")
