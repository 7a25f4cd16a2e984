"""What scikit-learn needs to know about an estimator of one lifetime distribution."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator


class SklearnContract(BaseEstimator):
    """Tags and metadata routing for an estimator whose `fit` takes times in place of X."""

    # `times` is what scikit-learn calls X, and no metadata to be routed.
    __metadata_request__fit: ClassVar[dict[str, Any]] = {"times": "$UNUSED$"}
    __metadata_request__score: ClassVar[dict[str, Any]] = {"times": "$UNUSED$"}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "density_estimator"
        return tags
