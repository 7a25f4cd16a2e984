"""Moments, by closed forms where a family has them and else by quadrature on its quantiles."""

import numbers
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from skcensor.numerics.arrays import (
    CACHE_CELLS,
    Array,
    as_count,
    chunks,
    quiet,
    require_room,
    scalar_or_array,
)
from skcensor.numerics.special import softplus

_STEP = 1 / 16
_LAST_QUANTILE = 650
"""The log odds beyond which probabilities underflow, and a tail is extrapolated."""
_SLOWEST_DECAY = 1e-5
"""An integrand that falls more slowly than this in the log odds counts as divergent."""


class Moments:
    """The part of `Distribution` that integrates over its lifetimes.

    A moment that does not exist is ``inf`` or ``-inf``, or NaN if the two tails disagree.
    """

    if TYPE_CHECKING:

        @classmethod
        def _of(cls, *values: Any) -> Self: ...
        @property
        def _values(self) -> list[Any]: ...
        def _time(self, log_survival: Array) -> Array: ...
        def logpdf(self, t: ArrayLike) -> Any: ...
        def logcdf(self, t: ArrayLike) -> Any: ...
        def logsf(self, t: ArrayLike) -> Any: ...

    def mean(self) -> Any:
        """The mean life; infinite if the tail is too heavy for one."""
        return self.moment(1)

    @quiet
    def var(self) -> Any:
        """The variance; infinite if the tail is too heavy for one."""
        return scalar_or_array(self._variance())

    @quiet
    def moment(self, order: int) -> Any:
        """The raw moment E[X^order]."""
        return scalar_or_array(self._moment(as_count(order, "order", 0)))

    @quiet
    def probability_weighted_moment(self, order: int, r: float = 0, s: float = 0) -> Any:
        """E[X^order · F(X)^r · S(X)^s], where F is the cdf and S = 1 − F.

        Parameters
        ----------
        order : int
        r, s : float
            Zero or more.
        """
        for name, power in (("r", r), ("s", s)):
            if not (isinstance(power, numbers.Real) and 0 <= power < np.inf):
                raise ValueError(f"{name} must be a finite number, zero or more, not {power!r}.")
        expectation = self._expect(as_count(order, "order", 0), r + 1, s + 1)
        return scalar_or_array(special.beta(r + 1, s + 1) * expectation)

    @quiet
    def l_moment(self, order: int) -> Any:
        """The L-moment of this order: the mean for 1, and half the mean difference for 2.

        The L-skewness is ``l_moment(3) / l_moment(2)``.
        """
        if as_count(order, "order") == 1:
            return self.mean()
        median = self._time(np.log(np.array(0.5)))
        return scalar_or_array(self._expect(1, centre=median, degree=int(order) - 1))

    @quiet
    def order_statistic_pdf(self, t: ArrayLike, i: int, n: int) -> Any:
        """The density at `t` of the i-th shortest of n lives."""
        i, later = _ranks(i, n)
        log_density = self.logpdf(t) - special.betaln(i, later + 1)
        for power, log_tail in ((i - 1, self.logcdf), (later, self.logsf)):
            if power:
                tail = log_tail(t)
                log_density = np.where(tail == -np.inf, tail, log_density + power * tail)
        return scalar_or_array(np.exp(log_density))

    @quiet
    def order_statistic_moment(self, i: int, n: int, order: int = 1) -> Any:
        """The raw moment of the i-th shortest of n lives; by default, its mean."""
        i, later = _ranks(i, n)
        return scalar_or_array(self._expect(as_count(order, "order", 0), i, later + 1))

    # Optional overrides.

    def _moment(self, order: int) -> Array:
        return self._expect(order)

    def _variance(self) -> Array:
        mean = self._expect(1)
        return self._expect(2, centre=np.where(np.isfinite(mean), mean, 0.0))

    def _expect(
        self, order: int, alpha: float = 1, beta: float = 1, centre: Any = 0.0, degree: int = 0
    ) -> Array:
        """E[(Q(p) − centre)^order · P(p)] for p ~ Beta(alpha, beta).

        Q is the quantile function and P the shifted Legendre polynomial of this degree. The rule
        is the trapezoid in the inverse sinh of the log odds of p. Its nodes do not depend on the
        parameters, so the result is smooth in them, as numerical derivatives need.
        """
        centre, *values = np.broadcast_arrays(centre, *self._values)
        if order == 0:
            return np.ones(centre.shape)
        width, step = min(np.sqrt(1 / alpha + 1 / beta), 1), _STEP / (1 + degree // 8)
        end = np.arcsinh(50 / _SLOWEST_DECAY / width)
        require_room(20 * end / step, "A moment of so high an order", "Lower it.")
        u = np.arange(step / 2, end, step)
        # The first axis holds the two tails, and the last runs outward along each.
        sides, distance = np.array([-1.0, 1.0])[:, None, None], width * np.sinh(u)
        odds = np.log(alpha / beta) + sides * distance
        log_weight = np.log(np.cosh(u)) - alpha * softplus(-odds) - beta * softplus(odds)
        log_weight -= special.logsumexp(log_weight)
        factor = special.eval_sh_legendre(degree, special.expit(odds))
        near = odds[..., (np.abs(odds) < _LAST_QUANTILE).all(axis=(0, 1))]

        result = np.empty(centre.size)
        for part in chunks(centre.size, 4 * CACHE_CELLS // len(u)):
            some = self._of(*(value.reshape(-1, 1)[part] for value in values))
            times, last, growth = some._tails(near, distance)
            at = np.minimum(np.arange(len(u)), last)
            gap = np.take_along_axis(times, at, -1) - centre.reshape(-1, 1)[part]
            log_size = order * (np.log(np.abs(gap)) + growth * (distance - distance[at]))
            diverges = order * growth > np.array([alpha, beta])[:, None, None] - _SLOWEST_DECAY
            signs = factor * np.sign(gap) ** order
            totals = np.vecdot(signs, np.exp(log_size + log_weight))
            result[part] = np.where(diverges[..., 0], signs[..., -1] * np.inf, totals).sum(axis=0)
        return result.reshape(centre.shape)

    def _tails(self, odds: Array, distance: Array) -> tuple[Array, Array, Array]:
        """Quantiles at these log odds; the last sound one in each tail; and their growth there.

        A quantile is unsound if it overflows, or if the family's formulas have lost their digits
        and no longer lead back to its probability. The growth is that of a power-law tail.
        """
        times = self._time(-softplus(odds))
        back = np.array([self.logcdf(times[0]), self.logsf(times[1])])
        wanted = -softplus(odds * np.array([-1, 1])[:, None, None])
        sound = (np.abs(back - wanted) < 1e-6) | (wanted > -15) | (distance[: odds.shape[-1]] < 3)
        sound = np.logical_and.accumulate(sound & (np.abs(times) < 1e300), axis=-1)
        last = np.maximum(sound.sum(axis=-1, keepdims=True) - 1, 1)
        pair = np.concatenate([np.maximum(last - 4, 0), last], axis=-1)
        reach = np.abs(np.take_along_axis(times, pair, -1) - times[::-1, :, :1])
        growth = np.diff(np.log(reach)) / np.diff(distance[pair])
        return times, last, np.where(np.isnan(growth), 0.0, growth)


def _ranks(i: int, n: int) -> tuple[int, int]:
    """A checked rank, and the number of lives beyond it."""
    i, n = as_count(i, "i"), as_count(n, "n")
    if i > n:
        raise ValueError(f"i cannot exceed n, but i is {i} and n is {n}.")
    return i, n - i
