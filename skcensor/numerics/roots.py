"""Inversion of monotone functions whose scale is unknown."""

from collections.abc import Callable

import numpy as np
from scipy.optimize.elementwise import find_root

from skcensor.numerics.arrays import Array, quiet

_SIGN_BIT = np.int64(-(2**63))
_HUGE = np.finfo(float).max


def _flip(bits: Array) -> Array:
    """Map floats' bit patterns to integers in the floats' own order, and back again."""
    return np.where(bits < 0, _SIGN_BIT - bits, bits)


@quiet
def solve_increasing(
    function: Callable[..., Array], limits: tuple[float, float], args: tuple[Array, ...]
) -> Array:
    """The root of an increasing `function(x, *args)` within `limits`, element by element.

    Bisection on the order of the floats brackets the root's power of two in 13 steps, whatever
    the unit, and SciPy finishes. A root beyond the floats' range gives the limit on that side.
    """
    args = tuple(np.broadcast_arrays(*args))
    ends = np.clip(np.array(limits, dtype=float), -_HUGE, _HUGE)
    low, high = (np.full(args[0].shape, end) for end in _flip(ends.view(np.int64)))
    for _ in range(13):
        middle = (low >> 1) + (high >> 1)
        x = _flip(middle).view(float)
        value = function(x, *args)
        above = np.where(np.isnan(value), x > 1, value >= 0)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    low, high = _flip(low).view(float), _flip(high).view(float)

    def bounded(x: Array, *args: Array) -> Array:
        return np.clip(function(x, *args), -1e300, 1e300)

    found = find_root(bounded, (low, high), args=args, tolerances={"fatol": 0.0})
    beyond = np.where(high == ends[1], limits[1], np.where(low == ends[0], limits[0], np.nan))
    return np.where(found.success, found.x, beyond)
