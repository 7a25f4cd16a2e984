"""Reproduce the published comparison of flexible families on the flour beetle counts."""

import pandas as pd

from skcensor import compare
from skcensor.datasets import load_flour_beetles

PUBLISHED_AIC = {
    "beta_normal": 7176.9,
    "kw_normal": 7177.4,
    "kw_exponential": 7180.3,
    "kw_gamma": 7180.9,
    "gamma": 7183.9,
}

beetles = load_flour_beetles()
# The published fits take each culture to lie at the middle of its class, which is 20 wide.
table = compare(beetles.sample, candidates=[*PUBLISHED_AIC, "kw_weibull"])
middles, observed = beetles.frame["time"], beetles.frame["count"]
expected = pd.DataFrame(
    {
        name: observed.sum() * (model.reliability(middles - 10) - model.reliability(middles + 10))
        for name, model in table["model"].items()
    }
)
table["published_aic"] = pd.Series(PUBLISHED_AIC)
table["mean_abs_deviation"] = expected.sub(observed, axis=0).abs().mean()

columns = ["n_params", "aic", "published_aic", "weight", "status", "mean_abs_deviation"]
print(table[columns].round(2).to_string())
print("\nObserved and expected numbers of cultures")
frequencies = expected.round(1).set_axis(middles.rename("beetles"))
frequencies.insert(0, "observed", observed.to_numpy())
print(frequencies.to_string())
