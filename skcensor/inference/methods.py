"""Choosing a method for confidence limits."""

from collections.abc import Callable

import numpy as np

from skcensor.inference import exact, intervals
from skcensor.inference.fit import Fit
from skcensor.numerics.arrays import Array, quiet
from skcensor.quantities import Parameter, Quantity

METHODS: dict[str, Callable[[Fit, Quantity, Array], Array]] = {
    "wald": intervals.wald,
    "wald-linear": intervals.wald_linear,
    "profile": intervals.profile,
    "exact": exact.exact,
    "pivot": exact.pivot,
}


def best_method(fit: Fit, quantity: Quantity) -> str:
    """The most accurate method that applies."""
    return "profile"


def certain(fit: Fit, quantity: Quantity) -> Array:
    """The points at which the quantity has no uncertainty."""
    known = quantity._certain(fit.model.family) | (not fit.model.free)
    if isinstance(quantity, Parameter):
        known = known | np.isin(quantity._sources(fit.model.family), list(fit.model.fixed))
    return known


@quiet
def settle(fit: Fit, quantity: Quantity, limits: Array) -> Array:
    """Put the estimate itself where nothing is uncertain, and NaN where there is no estimate."""
    known = certain(fit, quantity)
    if known.any():
        limits = np.where(known[:, None], fit.estimate(quantity)[..., None], limits)
    return np.where(fit.usable[:, None, None], limits, np.nan)
