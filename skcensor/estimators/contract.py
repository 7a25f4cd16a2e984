"""What scikit-learn needs to know about an estimator of one lifetime distribution."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED


class SklearnContract(BaseEstimator):
    """Tags and metadata routing for an estimator whose `fit` takes times in place of X."""

    # `times` is what scikit-learn calls X, and no metadata. A scheme is never right to withhold.
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"times": UNUSED, "scheme": True}
    __metadata_request__score: ClassVar[dict[str, Any]] = {"times": UNUSED, "scheme": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
        return tags


def copy_arguments(estimator: Any) -> Any:
    """An unfitted estimator with the same arguments; `clone` would cost as much as a small fit."""
    copy = object.__new__(type(estimator))
    copy.__dict__ = {
        name: dict(value) if isinstance(value, dict) else value
        for name, value in vars(estimator).items()
        if not (name.startswith("_") or name.endswith("_"))
    }
    return copy
