"""The Bayes and E-Bayes estimators for any family."""

import copy
import numbers
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Self, cast

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from skcensor.censoring.sample import CensoredSample
from skcensor.estimators.base import LifetimeEstimator
from skcensor.exceptions import FitWarning, NoEstimateError
from skcensor.inference.bayes import Assessment, BayesFit, LindleyFit
from skcensor.inference.bayes_methods import DRAWS, bayes_fit, e_bayes_fit
from skcensor.inference.conjugate import HYPERPRIORS
from skcensor.inference.fit import Fit
from skcensor.inference.likelihood import Likelihood
from skcensor.inference.losses import Entropy, as_loss
from skcensor.inference.model import Model
from skcensor.inference.sampling import Draws
from skcensor.numerics.arrays import (
    ALL,
    Array,
    Seed,
    as_count,
    generator,
    quiet,
    require_room,
    scalar_or_array,
)
from skcensor.quantities import Parameter, Quantity


class PosteriorEstimator(LifetimeEstimator):
    """An estimator whose estimates and intervals come from a posterior."""

    random_state: Seed = None

    @property
    def _bayes(self) -> BayesFit:
        return cast(BayesFit, self._fitted)

    def _methods(self) -> dict[str, Callable[..., Array]]:
        shortest = partial(BayesFit.limits, shortest=True)
        return {"equal-tailed": BayesFit.limits, "hpd": shortest, **super()._methods()}

    def _best_method(self, fit: Fit, quantity: Quantity) -> str:
        return "equal-tailed"

    def _cost(self, width: int) -> int:
        return max(width, 16 ** len(self._model().free))

    def _seed(self) -> int:
        if self.random_state is None or isinstance(self.random_state, numbers.Integral):
            return int(self.random_state or 0)
        return int(generator(copy.deepcopy(self.random_state)).integers(2**53))

    def _fit_sample(self, sample: CensoredSample) -> Self:
        super()._fit_sample(sample)
        if self.random_state is not None:
            # The user's generator moves on, and the fit must not move with it.
            self._fitted_by.random_state = self._seed()
        return self

    def _notes(self) -> list[str]:
        fit = self._bayes
        return [*super()._notes(), *self._caveats(Parameter(fit.model.names), fit.assessment)]

    def _caveats(self, quantity: Quantity, assessment: Assessment) -> list[str]:
        """In plain words, the estimates that are infinite or owed to a remote tail."""
        if not (assessment.infinite | assessment.heavy).any():
            return []
        medians = self._bayes.limits(quantity, np.array([0.5]))[0, :, 0]
        hint = " Entropy also fails if it can be negative." * isinstance(self._bayes.loss, Entropy)
        return [
            f"The posterior expectation for {quantity._labels[at[0]]}"
            + f" (and {len(at) - 1} more)" * (len(at) > 1)
            + f" {problem}. Its posterior median is {medians[at[0]]:.6g}, and credible intervals "
            f"still hold. Use firmer priors or another loss.{hint}"
            for marked, problem in assessment.problems()
            if len(at := np.flatnonzero(marked))
        ]

    def estimate(self, of: Any) -> Any:
        """The Bayes estimate of a quantity under the loss; not the quantity at `params_`.

        If the posterior expectation does not exist, the result is the limit that the estimate
        tends to (infinity, for a mean) or NaN, with a `FitWarning`.

        Parameters
        ----------
        of : quantity or callable
            Such as ``Quantile(0.1)`` or ``MeanLife()``, or any function of a distribution.
        """
        fit, quantity = self._bayes, self._quantity(of)
        if isinstance(fit, LindleyFit) and fit.strict and fit.refused(quantity).any():
            raise NoEstimateError(
                f"Lindley's approximation about the maximum is out of range for {quantity!r}. "
                "Use expansion='mode', or method='quadrature'."
            )
        assessment = fit.assess(quantity)
        for caveat in self._caveats(quantity, assessment):
            warnings.warn(caveat, FitWarning, stacklevel=2)
        return scalar_or_array(assessment.values[0].reshape(quantity._shape))

    @quiet
    def sample_posterior(self, n: int = 1000, random_state: Seed = None) -> pd.DataFrame:
        """Draw from the posterior.

        Parameters
        ----------
        n : int
            The number of draws.
        random_state : int or numpy.random.Generator, optional
            By default, the estimator's own.

        Returns
        -------
        DataFrame
            A column for each parameter.
        """
        belief, n = self._bayes.whole_belief, as_count(n, "n")
        require_room(32 * n, "So many draws", "Lower n.")
        seed = self._fitted_by.random_state if random_state is None else random_state
        u = belief.draw(n, generator(seed))
        return pd.DataFrame(belief.density.distribution(u[None], ALL)._take(0).params)

    @property
    def priors_(self) -> dict[str, Any]:
        """The priors that were used, by name, with the defaults filled in."""
        return dict(self._bayes.priors)

    @property
    def seed_(self) -> int:
        """The `random_state` that repeats this fit."""
        check_is_fitted(self)
        return self._fitted_by._seed()


class Bayes(PosteriorEstimator):
    """Bayes estimates for any family, under any censoring.

    Parameters
    ----------
    family : str, class or scipy.stats distribution
    priors : dict, optional
        A `GammaPrior` or a frozen SciPy distribution for each parameter, by name. The others get
        weak priors that do not depend on the unit of time; `priors_` shows them.
    loss : "squared_error", Linex or Entropy
    method : {"auto", "quadrature", "lindley", "mcmc"}
        ``"auto"`` is quadrature for one or two free parameters, and MCMC for more.
    fixed : dict, optional
        The parameters that are known, by name.
    random_state : int or numpy.random.Generator, optional
        The seed for MCMC. Without one, a fit uses the seed 0, and so still repeats.
    expansion : {"mode", "mle"}
        The centre of Lindley's approximation: the posterior mode in log-parameters, or the
        textbook's maximum of the likelihood, which often fails on small samples.
    n_draws : int
        The number of MCMC draws kept.

    Examples
    --------
    >>> from skcensor import GammaPrior, TypeI
    >>> model = Bayes("exponential", {"rate": GammaPrior(1, 500)}).fit([], TypeI(10, 150))
    >>> round(model.reliability(100), 4)
    0.9524
    """

    family: Any = "weibull"
    fixed: Mapping[str, float] | None = None
    method = "auto"
    expansion = "mode"
    n_draws = DRAWS

    def __init__(
        self,
        family: Any = "weibull",
        priors: Mapping[str, Any] | None = None,
        loss: Any = "squared_error",
        method: str = "auto",
        fixed: Mapping[str, float] | None = None,
        random_state: Seed = None,
        *,
        expansion: str = "mode",
        n_draws: int = DRAWS,
    ) -> None:
        self.family = family
        self.priors = priors
        self.loss = loss
        self.method = method
        self.fixed = fixed
        self.random_state = random_state
        self.expansion = expansion
        self.n_draws = n_draws

    def _model(self) -> Model:
        return Model(self.family, self.fixed)

    def _cost(self, width: int) -> int:
        sampled = self.method == "mcmc" or len(self._model().free) > 2
        return max(width, self.n_draws // 8) if sampled else super()._cost(width)

    def _solve(self, likelihood: Likelihood) -> Fit:
        require_choice("method", self.method, ("auto", "quadrature", "lindley", "mcmc"))
        require_choice("expansion", self.expansion, ("mode", "mle"))
        n_draws = as_count(self.n_draws, "n_draws")
        require_room(32 * n_draws, "So many draws", "Lower n_draws.")
        loss, seed = as_loss(self.loss), self._seed()
        return bayes_fit(likelihood, self.priors, loss, self.method, self.expansion, n_draws, seed)

    @property
    def r_hat_(self) -> pd.Series:
        """After MCMC, each free parameter's split R-hat; it should be below 1.05."""
        return pd.Series(self._draws.r_hat[0], self._fit.model.free_names)

    @property
    def ess_(self) -> pd.Series:
        """After MCMC, each free parameter's effective sample size."""
        return pd.Series(self._draws.effective_size[0], self._fit.model.free_names)

    @property
    def _draws(self) -> Draws:
        if not isinstance(self._bayes.belief, Draws):
            raise AttributeError("Only a fit by MCMC has r_hat_ and ess_.")
        return self._bayes.belief


class NamedBayes(Bayes):
    """`Bayes` for the family that a subclass sets as its `family`."""

    def __init__(
        self,
        priors: Mapping[str, Any] | None = None,
        loss: Any = "squared_error",
        method: str = "auto",
        fixed: Mapping[str, float] | None = None,
        random_state: Seed = None,
        *,
        expansion: str = "mode",
        n_draws: int = DRAWS,
    ) -> None:
        options: dict[str, Any] = {"expansion": expansion, "n_draws": n_draws}
        super().__init__(self.family, priors, loss, method, fixed, random_state, **options)


class NamedLindley(Bayes):
    """Lindley's approximation for the family that a subclass sets as its `family`."""

    method = "lindley"

    def __init__(
        self,
        priors: Mapping[str, Any] | None = None,
        loss: Any = "squared_error",
        expansion: str = "mode",
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self.priors = priors
        self.loss = loss
        self.expansion = expansion
        self.fixed = fixed


class EBayes(PosteriorEstimator):
    """E-Bayes estimates for a proportional-hazards family, S = S₀^θ.

    The Bayes estimate under a Gamma(a, b) prior for θ is averaged over a ~ Beta(u, v) and b on
    (0, c). θ is the rate of the exponential, the shape of the Lomax and the GIED, and
    scale^−shape for the Weibull. Any other free parameter is held at its maximum-likelihood
    value, and intervals then come from the joint posterior, so that they carry its uncertainty.

    Parameters
    ----------
    family : str or class
    fixed : dict, optional
        The parameters that are known, by name.
    hyperprior : {"uniform", "decreasing", "increasing"}
        The density of b: 1/c, 2(c − b)/c² or 2b/c².
    u, v, c : float
        All positive. `c` has the unit of 1/θ.
    """

    def __init__(
        self,
        family: Any = "weibull",
        fixed: Mapping[str, float] | None = None,
        hyperprior: str = "uniform",
        u: float = 2,
        v: float = 4,
        c: float = 4,
    ) -> None:
        self.family = family
        self.fixed = fixed
        self.hyperprior = hyperprior
        self.u = u
        self.v = v
        self.c = c

    def _model(self) -> Model:
        return Model(self.family, self.fixed)

    def _cost(self, width: int) -> int:
        return max(width, 128)

    def _solve(self, likelihood: Likelihood) -> Fit:
        require_choice("hyperprior", self.hyperprior, tuple(HYPERPRIORS))
        for name, value in {"u": self.u, "v": self.v, "c": self.c}.items():
            if not (isinstance(value, numbers.Real) and 0 < value < np.inf):
                raise ValueError(f"{name} must be a positive number, not {value!r}.")
        return e_bayes_fit(likelihood, self.hyperprior, self.u, self.v, self.c)


def require_choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    """Refuse an argument that is none of its choices."""
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
