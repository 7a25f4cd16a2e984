"""The whole multi-start Kumaraswamy-Weibull fit, against one SciPy search of the same density."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

from skcensor import FitWarning, KwWeibullMLE, TypeI
from skcensor.distributions import KwWeibull
from tests.benchmarks.harness import best_time, speedup

TRUTH = {"a": 1.2, "b": 1.02, "shape": 1.05, "scale": 1 / 1.03}
SAMPLES = 8


class SciPyKwWeibull(stats.rv_continuous):
    """Every method that a censored fit calls is in closed form, and the start is the truth."""

    def _logpdf(self, t, a, b, c):
        z = t**c
        log_g = np.log(-np.expm1(-z))
        log_tail = np.log(-np.expm1(a * log_g))
        return np.log(a * b * c) + (c - 1) * np.log(t) - z + (a - 1) * log_g + (b - 1) * log_tail

    def _logsf(self, t, a, b, c):
        return b * np.log1p(-((-np.expm1(-(t**c))) ** a))

    def _logcdf(self, t, a, b, c):
        return np.log(self._cdf(t, a, b, c))

    def _sf(self, t, a, b, c):
        return np.exp(self._logsf(t, a, b, c))

    def _cdf(self, t, a, b, c):
        return -np.expm1(self._logsf(t, a, b, c))

    def _ppf(self, p, a, b, c):
        return (-np.log1p(-((1 - (1 - p) ** (1 / b)) ** (1 / a)))) ** (1 / c)

    def _fitstart(self, data):
        return TRUTH["a"], TRUTH["b"], TRUTH["shape"], 0.0, TRUTH["scale"]


def run():
    peer, ours, theirs = SciPyKwWeibull(a=0, shapes="a, b, c"), [], []
    for sample in TypeI(150, 2.0).simulate(KwWeibull(**TRUTH), SAMPLES, random_state=0):
        times, event = sample.to_units()
        fit = partial(KwWeibullMLE().fit, times, event)
        search = partial(peer.fit, stats.CensoredData.right_censored(times, ~event), floc=0)
        with (
            warnings.catch_warnings(action="ignore", category=FitWarning),
            np.errstate(all="ignore"),
        ):
            model, (a, b, shape, _, scale) = fit(), search()
            ours.append(best_time(fit, 0.3))
            theirs.append(best_time(search, 0.3))
        reached = KwWeibullMLE(fixed={"a": a, "b": b, "shape": shape, "scale": scale})
        if model.status_ == "converged" and 1e-3 < min(a, b) <= max(a, b) < 1e3:
            assert model.loglik_ > reached.fit(times, event).loglik_ - 1e-6
        assert abs(model.reliability(1) - KwWeibull(a, b, shape, scale).sf(1)) < 0.05
    # Medians, since the odd SciPy search that wanders for seconds would flatter the mean.
    work = "Kumaraswamy-Weibull fit of 150 units, all starts"
    yield speedup(work, np.median(ours), {"scipy": np.median(theirs)}, 1)
