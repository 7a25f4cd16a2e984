"""An estimator that chooses its own family."""

from collections.abc import Callable
from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from skcensor.analysis.comparison import rank
from skcensor.censoring.sample import CensoredSample
from skcensor.estimators.base import LifetimeEstimator
from skcensor.exceptions import NoEstimateError, NotApplicableError
from skcensor.inference.fit import Fit
from skcensor.inference.model import Model
from skcensor.numerics.arrays import Array
from skcensor.quantities import Quantity


class BestFit(LifetimeEstimator):
    """Run `compare`, and answer as the winner.

    Intervals and bootstraps are the winner's own: they do not allow for its having been chosen.

    Parameters
    ----------
    candidates, criterion
        As in `compare`.

    Attributes
    ----------
    comparison_ : DataFrame
        The table from `compare`.
    best_estimator_ : estimator
        The fitted winner. Its other attributes are also this estimator's.

    Examples
    --------
    >>> from skcensor.datasets import load_precipitation
    >>> BestFit(["exponential", "gamma"]).fit(load_precipitation().sample).distribution_
    Gamma(shape=2.95824, rate=1.76611)
    """

    def __init__(self, candidates: Any = None, criterion: str = "aic") -> None:
        self.candidates = candidates
        self.criterion = criterion

    def _fit_sample(self, sample: CensoredSample) -> Self:
        table = rank(sample, self.candidates, self.criterion)
        if not table["weight"].any():
            reasons = table["reason"].drop_duplicates().items()
            listed = "".join(f"\n{name}: {reason}" for name, reason in reasons)
            raise NoEstimateError(f"No candidate has a proper maximum for these data.{listed}")
        best = table["model"].iloc[0]
        self.comparison_, self.best_estimator_ = table, best
        self._fit, self._fitted_by = best._fit, best._fitted_by
        self.sample_, self.status_ = sample, best.status_
        return self

    @property
    def _best(self) -> LifetimeEstimator:
        if "_fit" not in vars(self):
            self._model()  # Only work on a batch gets this far without a fit.
        return self.best_estimator_

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "_fit" not in vars(self):
            return object.__getattribute__(self, name)  # Raises what the first look-up raised.
        return getattr(self.best_estimator_, name)

    def estimate(self, of: Any) -> Any:
        """The winner's estimate of a quantity, or of any function of a distribution."""
        check_is_fitted(self)
        return self._best.estimate(of)

    def _model(self) -> Model:
        raise NotApplicableError(
            "BestFit chooses a family for each sample, and one family is needed here. Use an "
            "estimator such as WeibullMLE(), or a fitted BestFit's best_estimator_."
        )

    def _notes(self) -> list[str]:
        return self._best._notes()

    def _methods(self) -> dict[str, Callable[[Fit, Quantity, Array], Array]]:
        return self._best._methods()

    def _best_method(self, fit: Fit, quantity: Quantity) -> str:
        return self._best._best_method(fit, quantity)
