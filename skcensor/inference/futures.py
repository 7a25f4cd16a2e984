"""What can be predicted: outcomes that are random even when the parameters are known."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skcensor.censoring.rows import Block
from skcensor.distributions._base import Distribution
from skcensor.numerics.arrays import Array, as_floats, chunks, require
from skcensor.numerics.special import log1mexp

_EXACT_GROUPS, _EXACT_COUNT = 64, 64
"""Up to this many ages and failures, the law of a count is found by convolution."""


class Future:
    """An outcome at one or more points.

    `_cdf` takes distributions whose parameters have the shape (k, nodes), the k samples'
    survivors, one point, and outcomes y of shape (k, 1); it returns P(outcome ≤ y).
    """

    _axis: ClassVar[str | None] = None
    _counted: ClassVar[bool] = False

    @property
    def _points(self) -> Array:
        return np.ravel(as_floats(getattr(self, self._axis), self._axis) if self._axis else 0.0)

    @property
    def _labels(self) -> list[str]:
        name = type(self).__name__
        return [f"{name}({point:g})" if self._axis else f"{name}()" for point in self._points]

    def _floor(self, support: tuple[float, float], survivors: Block) -> Any:
        """The least possible outcome, for all samples or for each."""
        return support[0]

    def _ceiling(self, support: tuple[float, float], survivors: Block) -> Any:
        return support[1]

    def _possible(self, survivors: Block, point: float) -> Array:
        """Which samples have enough survivors for the question."""
        return np.ones(len(survivors.times), dtype=bool)

    def _cdf(self, distribution: Distribution, survivors: Block, point: float, y: Array) -> Array:
        raise NotImplementedError

    def _require_times(self) -> None:
        valid = np.isfinite(self._points) & (self._points >= 0)
        require(valid, self._points, str(self._axis), "finite and not negative")


@dataclass(frozen=True)
class NewUnit(Future):
    """The life of a new unit."""

    def _cdf(self, distribution: Distribution, survivors: Block, point: float, y: Array) -> Array:
        return distribution.cdf(y)


@dataclass(frozen=True)
class RemainingLife(Future):
    """The further life of a unit that still works.

    Parameters
    ----------
    age : float or array-like
        Its age now.
    """

    age: ArrayLike
    _axis = "age"

    def __post_init__(self) -> None:
        self._require_times()

    def _floor(self, support: tuple[float, float], survivors: Block) -> Any:
        return 0.0

    def _cdf(self, distribution: Distribution, survivors: Block, point: float, y: Array) -> Array:
        return -np.expm1(_fall(distribution, point, point + y))


@dataclass(frozen=True)
class NextFailure(Future):
    """The age at the k-th failure still to come among the sample's survivors.

    It is on the test's own clock: after r failures of a Type-II test, ``NextFailure(1)`` is the
    time of failure r + 1. Withdrawn units count as survivors, and failures are in order of age.

    Parameters
    ----------
    k : int or array-like
    """

    k: ArrayLike = 1
    _axis = "k"

    def __post_init__(self) -> None:
        k = self._points
        require(np.isfinite(k) & (k >= 1) & (k == np.floor(k)), k, "k", "a whole number from 1")

    def _possible(self, survivors: Block, point: float) -> Array:
        return survivors.counts.sum(axis=1) >= point

    def _floor(self, support: tuple[float, float], survivors: Block) -> Any:
        return survivors.times.min(axis=1, where=survivors.counts > 0, initial=np.inf)

    def _cdf(self, distribution: Distribution, survivors: Block, point: float, y: Array) -> Array:
        until = np.broadcast_to(y, survivors.times.shape)
        return 1 - _count_cdf(distribution, survivors, until, np.full(y.shape, point - 1))


@dataclass(frozen=True)
class FailureCount(Future):
    """How many of the sample's survivors fail if each runs for a further time.

    Parameters
    ----------
    horizon : float or array-like
        The further time.
    """

    horizon: ArrayLike
    _axis = "horizon"
    _counted = True

    def __post_init__(self) -> None:
        self._require_times()

    def _floor(self, support: tuple[float, float], survivors: Block) -> Any:
        return 0.0

    def _ceiling(self, support: tuple[float, float], survivors: Block) -> Any:
        return survivors.counts.sum(axis=1)

    def _possible(self, survivors: Block, point: float) -> Array:
        return survivors.counts.sum(axis=1) > 0

    def _cdf(self, distribution: Distribution, survivors: Block, point: float, y: Array) -> Array:
        return _count_cdf(distribution, survivors, survivors.times + point, y)


def _fall(distribution: Distribution, age: Any, until: Array) -> Array:
    """The log probability that a unit which works at `age` still works at `until`."""
    fall = distribution.logsf(np.maximum(until, age)) - distribution.logsf(age)
    return np.where(until > age, np.where(np.isnan(fall), -np.inf, np.minimum(fall, 0)), 0.0)


def _count_cdf(distribution: Distribution, survivors: Block, until: Array, count: Array) -> Array:
    """The probability that at most `count` survivors fail, each by its own time `until`."""
    ages, numbers, ends = (a.T[..., None] for a in (survivors.times, survivors.counts, until))
    if len(ages) <= _EXACT_GROUPS and count.max() < (_EXACT_COUNT if len(ages) > 1 else 16):
        outcomes = np.arange(max(count.max(), 0) + 1)[:, None, None]
        law: Any = None
        for fall, number in zip(_fall(distribution, ages, ends), numbers, strict=True):
            failed, fall = outcomes[: int(number.max()) + 1], np.maximum(fall, -700)
            log_odds = np.maximum(log1mexp(fall), -700) - fall
            terms = np.exp(np.log(special.comb(number, failed)) + number * fall + failed * log_odds)
            law = _convolve(law, terms, len(outcomes))
        return np.sum(law * (outcomes <= count), axis=0)

    # The binomial with the same mean and variance: exact for one age, and close for many.
    mean: Any = 0.0
    square: Any = 0.0
    for part in chunks(len(ages), 2**18 // int(np.prod(distribution._shape))):
        p = -np.expm1(_fall(distribution, ages[part], ends[part]))
        mean, square = mean + (numbers[part] * p).sum(0), square + (numbers[part] * p**2).sum(0)
    trials = numbers[0] if len(ages) == 1 else mean**2 / square
    below = 1 - special.betainc(count + 1, trials - count, np.minimum(square / mean, 1))
    return np.where(count < 0, 0.0, np.where((count < trials) & (square > 0), below, 1.0))


def _convolve(law: Array | None, terms: Array, length: int) -> Array:
    """The first `length` probabilities of a sum of two counts, along the first axis."""
    total = np.zeros((length, *terms.shape[1:]))
    if law is None:
        total[: len(terms)] = terms
        return total
    for shift, term in enumerate(terms):
        total[shift:] += term * law[: length - shift]
    return total
