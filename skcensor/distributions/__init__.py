"""Lifetime distributions. A class is a family, and an instance has parameters that broadcast."""

from skcensor.distributions import _lookup
from skcensor.distributions._base import Distribution
from skcensor.distributions._beta import BetaG, BetaNormal
from skcensor.distributions._exponential import Exponential
from skcensor.distributions._gamma import Gamma
from skcensor.distributions._gied import GIED
from skcensor.distributions._half_logistic import HalfLogistic
from skcensor.distributions._inverse_gaussian import InverseGaussian
from skcensor.distributions._kumaraswamy import (
    Kumaraswamy,
    KumaraswamyG,
    KwExponential,
    KwGamma,
    KwGumbel,
    KwInverseGaussian,
    KwNormal,
    KwWeibull,
)
from skcensor.distributions._loglogistic import LogLogistic
from skcensor.distributions._lognormal import LogNormal
from skcensor.distributions._lomax import Lomax
from skcensor.distributions._weibull import Weibull
from skcensor.distributions._whole_line import Gumbel, Normal, SmallestExtremeValue

__all__ = [
    "GIED",
    "BetaG",
    "BetaNormal",
    "Distribution",
    "Exponential",
    "Gamma",
    "Gumbel",
    "HalfLogistic",
    "InverseGaussian",
    "Kumaraswamy",
    "KumaraswamyG",
    "KwExponential",
    "KwGamma",
    "KwGumbel",
    "KwInverseGaussian",
    "KwNormal",
    "KwWeibull",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "Normal",
    "SmallestExtremeValue",
    "Weibull",
]

_lookup.BUILT_IN.update(
    (_lookup.family_name(family), family)
    for family in map(globals().__getitem__, __all__)
    if family.parameters
)
