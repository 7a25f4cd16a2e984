"""Choose the penalty of a Kumaraswamy-Weibull fit by cross-validation."""

import warnings

import pandas as pd
from sklearn.model_selection import GridSearchCV, KFold

from skcensor import FitWarning, KwWeibullMLE, TypeI
from skcensor.distributions import KwWeibull

truth = KwWeibull(a=4, b=0.25, shape=1.5, scale=100)
sample = TypeI(n=90, end_time=400).simulate(truth, random_state=0)
# A splitter cuts units apart, so it gets a row for each unit and no scheme.
times, event = sample.to_units()

folds = KFold(3, shuffle=True, random_state=0)
search = GridSearchCV(KwWeibullMLE(), {"penalty": [0, 0.3, 3, 30]}, cv=folds)
# Without a penalty some folds end on a boundary and say so. Their scores still count.
with warnings.catch_warnings(action="ignore", category=FitWarning):
    search.fit(times, event)

scores = pd.DataFrame(search.cv_results_).set_index("param_penalty")["mean_test_score"]
print(f"Held-out log-likelihood for each unit\n{scores.to_string()}\n")
model = search.best_estimator_
print(f"{model}: {model.status_}, {model.distribution_}")
print(f"Reliability at 150: {model.reliability(150):.3f}, against a true {truth.sf(150):.3f}")
