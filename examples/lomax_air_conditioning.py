"""The Lomax on Proschan's air-conditioning failures: maximum likelihood, EM and Bayes."""

import pandas as pd

from skcensor import Entropy, GammaPrior, Linex, LomaxBayes, LomaxEM, LomaxLindley, LomaxMLE
from skcensor.datasets import load_air_conditioning

sample = load_air_conditioning().sample
priors = {"shape": GammaPrior(2, 1), "rate": GammaPrior(2, 100)}  # The rate is per hour.
models = {"MLE": LomaxMLE(), "EM": LomaxEM()}
for name, loss in {"mean": "squared_error", "LINEX": Linex(1), "entropy": Entropy(1)}.items():
    models[f"Bayes, {name}"] = LomaxBayes(priors, loss)
    models[f"Lindley, {name}"] = LomaxLindley(priors, loss)

table = pd.DataFrame({name: model.fit(sample).params_ for name, model in models.items()}).T
table["reliability(100)"] = [model.reliability(100) for model in models.values()]
print(table.round(5))
print(f"\nEM took {models['EM'].n_iter_} cycles.")
print("The data do not rule out the exponential limit, so the profile interval is open:")
print(models["MLE"].conf_int())
