"""Inference from censored life tests, in the manner of scikit-learn.

Families are in `skcensor.distributions`, data in `skcensor.datasets` and plots in
`skcensor.plotting`. The rest of the public interface is imported from here.
"""

from skcensor.analysis.study import simulate_study
from skcensor.censoring.progressive import (
    AdaptiveProgressive,
    Complete,
    FirstFailure,
    ProgressiveHybrid,
    ProgressiveTypeII,
    TypeII,
)
from skcensor.censoring.sample import CensoredSample
from skcensor.censoring.timed import Hybrid, ProgressiveTypeI, TypeI
from skcensor.estimators.bayes import Bayes, EBayes
from skcensor.estimators.bootstrap import BootstrapMixin
from skcensor.estimators.gied import GIEDMLE, GIEDBayes, GIEDEBayes
from skcensor.estimators.half_logistic import (
    HalfLogisticAMLE,
    HalfLogisticBayes,
    HalfLogisticLindley,
    HalfLogisticMLE,
)
from skcensor.estimators.lomax import LomaxBayes, LomaxEM, LomaxLindley, LomaxMLE
from skcensor.estimators.mle import MLE
from skcensor.estimators.weibull import WeibullAMLE, WeibullInverseEstimator, WeibullMLE
from skcensor.exceptions import FitWarning, InputWarning, NoEstimateError, NotApplicableError
from skcensor.inference.futures import FailureCount, NewUnit, NextFailure, RemainingLife
from skcensor.inference.losses import Entropy, Linex
from skcensor.inference.priors import GammaPrior
from skcensor.quantities import (
    Hazard,
    KOutOfN,
    MeanLife,
    ParallelSystem,
    Parameter,
    Quantile,
    Reliability,
    SeriesSystem,
)

__version__ = "0.1.0"

__all__ = [
    "GIEDMLE",
    "MLE",
    "AdaptiveProgressive",
    "Bayes",
    "BootstrapMixin",
    "CensoredSample",
    "Complete",
    "EBayes",
    "Entropy",
    "FailureCount",
    "FirstFailure",
    "FitWarning",
    "GIEDBayes",
    "GIEDEBayes",
    "GammaPrior",
    "HalfLogisticAMLE",
    "HalfLogisticBayes",
    "HalfLogisticLindley",
    "HalfLogisticMLE",
    "Hazard",
    "Hybrid",
    "InputWarning",
    "KOutOfN",
    "Linex",
    "LomaxBayes",
    "LomaxEM",
    "LomaxLindley",
    "LomaxMLE",
    "MeanLife",
    "NewUnit",
    "NextFailure",
    "NoEstimateError",
    "NotApplicableError",
    "ParallelSystem",
    "Parameter",
    "ProgressiveHybrid",
    "ProgressiveTypeI",
    "ProgressiveTypeII",
    "Quantile",
    "Reliability",
    "RemainingLife",
    "SeriesSystem",
    "TypeI",
    "TypeII",
    "WeibullAMLE",
    "WeibullInverseEstimator",
    "WeibullMLE",
    "simulate_study",
]

_ON_DEMAND = {
    "estimators.kumaraswamy": "KwWeibullMLE KwGammaMLE KwNormalMLE KwExponentialMLE KwGumbelMLE "
    "KwInverseGaussianMLE",
    "analysis.comparison": "compare",
    "analysis.best_fit": "BestFit",
    "analysis.likelihood_ratio": "likelihood_ratio_test",
    "analysis.goodness": "goodness_of_fit",
    "analysis.nonparametric": "kaplan_meier turnbull",
    "estimators.regression": "AFTRegressor",
    "estimators.targets": "make_target",
    "estimators.stress": "Arrhenius InversePower",
    "analysis.groups": "fit_groups",
    "analysis.planning": "expected_duration expected_failures fisher_information",
    "analysis.optimal": "optimal_scheme",
    "analysis.sizing": "sample_size demonstration_size",
    "io.reading": "read_sample",
    "io.saving": "save load",
}


def __getattr__(name: str) -> object:
    import importlib

    for module, names in _ON_DEMAND.items():
        if name in names.split():
            return getattr(importlib.import_module(f"skcensor.{module}"), name)
    raise AttributeError(name)
