"""Moments, by closed forms where a family has them and else by quadrature on its quantiles."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.integrate import tanhsinh

from skcensor.numerics.arrays import Array, as_count, quiet, scalar_or_array


class Moments:
    """The part of `Distribution` that integrates over its lifetimes."""

    if TYPE_CHECKING:

        @classmethod
        def _of(cls, *values: Any) -> Self: ...
        @property
        def _values(self) -> list[Any]: ...
        def _time(self, log_survival: Array) -> Array: ...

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

    def _moment(self, order: int) -> Array:
        return self._about(0.0, order)

    def _variance(self) -> Array:
        mean = self._moment(1)
        return np.where(np.isinf(mean), np.inf, self._about(mean, 2))

    def _about(self, centre: Any, order: int) -> Array:
        def integrand(hazard: Array, centre: Array, *values: Array) -> Array:
            return (self._of(*values)._time(-hazard) - centre) ** order * np.exp(-hazard)

        return tanhsinh(integrand, 0.0, 700.0, args=(centre, *self._values)).integral
