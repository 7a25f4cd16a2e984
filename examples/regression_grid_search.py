"""Choose the family and ridge penalty of a regression by cross-validation, on simulated pumps."""

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder

from skcensor import AFTRegressor, Arrhenius, InversePower, make_target

# Weibull lives of shape 2, with an activation energy of 0.4 eV and the inverse square of pressure.
rng = np.random.default_rng(0)
n = 300
pumps = pd.DataFrame(
    {
        "celsius": rng.uniform(40, 90, n),
        "bar": rng.uniform(2, 6, n),
        "seal": rng.choice(["carbon", "ceramic", "rubber"], n),
    }
)
scale = 0.1 * np.exp(0.4 * 11604.518 / (pumps["celsius"] + 273.15)) / pumps["bar"] ** 2
life = scale * pumps["seal"].map({"carbon": 1, "ceramic": 1.5, "rubber": 0.5}) * rng.weibull(2, n)
watched = rng.uniform(2000, 20_000, n)
y = make_target(np.minimum(life, watched), life < watched)

columns = ColumnTransformer(
    [
        ("heat", Arrhenius(), ["celsius"]),
        ("load", InversePower(), ["bar"]),
        ("seal", OneHotEncoder(drop="first", sparse_output=False), ["seal"]),
    ],
    verbose_feature_names_out=False,
).set_output(transform="pandas")
pipeline = Pipeline([("columns", columns), ("life", AFTRegressor())])
grid = {"life__family": ["weibull", "lognormal"], "life__alpha": [0, 30]}
search = GridSearchCV(pipeline, grid, cv=3).fit(pumps, y)

scores = pd.DataFrame(search.cv_results_["params"])
print(scores.assign(held_out_loglik=search.cv_results_["mean_test_score"]), end="\n\n")
print(search.best_estimator_[-1].summary(), end="\n\n")
new = pd.DataFrame({"celsius": [60], "bar": [4], "seal": ["ceramic"]})
print(f"Median life at 60 °C and 4 bar with a ceramic seal: {search.predict(new).item():,.0f} h")
