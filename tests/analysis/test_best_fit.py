import pickle

import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import cross_val_score

from skcensor import MLE, BestFit, NoEstimateError, TypeII, goodness_of_fit, simulate_study
from skcensor.datasets import load_precipitation
from skcensor.distributions import Weibull
from skcensor.estimators.bayes import Bayes

RAIN = load_precipitation().sample


def test_it_answers_as_the_winner():
    model, gamma = BestFit(["exponential", "gamma"]).fit(RAIN), MLE("gamma").fit(RAIN)
    model = pickle.loads(pickle.dumps(model))
    assert model.comparison_.index.tolist() == ["gamma", "exponential"]
    assert (model.reliability(2), model.score(RAIN)) == (gamma.reliability(2), gamma.score(RAIN))
    for answer in (
        lambda fit: fit.conf_int(),
        lambda fit: fit.local_maxima_,
        lambda fit: fit.bootstrap(20, random_state=0).replicates,
        lambda fit: goodness_of_fit(fit, n_resamples=20, random_state=0),
    ):
        assert_frame_equal(answer(model), answer(gamma))


def test_a_bayes_winner_keeps_its_own_estimates():
    model, bayes = BestFit([Bayes("exponential")]).fit(RAIN), Bayes("exponential").fit(RAIN)
    assert model.reliability(5) == bayes.reliability(5)
    assert model.conf_int().attrs["method"] == "equal-tailed"


def test_it_clones_and_cross_validates():
    model = clone(BestFit(["exponential", "gamma"], "bic").fit(RAIN))
    for use in (lambda: model.params_, lambda: model.reliability(1), model.conf_int):
        with pytest.raises(NotFittedError):
            use()
    assert (cross_val_score(model, *RAIN.to_units(), cv=3) < 0).all()


def test_without_a_winner_it_gives_the_reasons():
    with pytest.raises(NoEstimateError, match="no failures"):
        BestFit().fit([5.0, 6.0], [False, False])


def test_a_study_needs_one_family():
    with pytest.raises(ValueError, match="one family"):
        simulate_study([BestFit()], Weibull(1, 1), [TypeII(10, 5)], n_runs=5)
