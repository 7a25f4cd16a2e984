"""Bayes and E-Bayes estimates for the GIED, on log breakdown times of an insulating fluid."""

import pandas as pd

from skcensor import (
    GIEDMLE,
    GammaPrior,
    GIEDBayes,
    GIEDEBayes,
    ParallelSystem,
    SeriesSystem,
    TypeII,
)

times = [2.046, 2.836, 3.018, 3.045, 3.120, 3.770, 3.856, 4.934, 4.970, 5.169, 5.272]
models = {"MLE": GIEDMLE(scale=2), "Bayes": GIEDBayes(2, {"shape": GammaPrior(0.5, 1)})}
for hyperprior in ("uniform", "decreasing", "increasing"):
    models[f"E-Bayes, {hyperprior}"] = GIEDEBayes(2, hyperprior, u=2, v=4, c=4)

for r in (4, 8, 11):
    table = {
        name: {
            "shape": model.fit(times[:r], TypeII(11, r)).params_["shape"],
            "5 in series at 0.5": model.reliability(0.5, SeriesSystem(5)),
            "5 in parallel at 10": model.reliability(10, ParallelSystem(5)),
            "hazard at 0.5": model.hazard(0.5),
        }
        for name, model in models.items()
    }
    print(f"The first {r} of 11 failures\n{pd.DataFrame(table).T.round(6).to_string()}\n")
