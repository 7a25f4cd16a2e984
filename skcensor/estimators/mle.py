"""Maximum likelihood for any family."""

from collections.abc import Mapping
from typing import Any

from skcensor.estimators.base import LifetimeEstimator
from skcensor.inference.fit import Fit
from skcensor.inference.likelihood import Likelihood
from skcensor.inference.maximum import maximum_likelihood
from skcensor.inference.model import Model


class MLE(LifetimeEstimator):
    """Maximum likelihood for any family, under any censoring.

    Parameters
    ----------
    family : str, class or scipy.stats distribution
        Such as ``"lognormal"``, ``LogNormal`` or ``scipy.stats.fisk``.
    fixed : dict, optional
        The parameters that are known, by name.

    Examples
    --------
    >>> from skcensor import TypeII
    >>> MLE("exponential").fit([10, 30, 40], TypeII(n=6, r=3)).params_.round(4).to_dict()
    {'rate': 0.015}
    """

    def __init__(self, family: Any = "weibull", fixed: Mapping[str, float] | None = None) -> None:
        self.family = family
        self.fixed = fixed

    def _model(self) -> Model:
        return Model(self.family, self.fixed)

    def _solve(self, likelihood: Likelihood) -> Fit:
        return maximum_likelihood(likelihood)


class NamedMLE(MLE):
    """Maximum likelihood for the family that a subclass sets as its `family`."""

    def __init__(self, fixed: Mapping[str, float] | None = None) -> None:
        self.fixed = fixed
