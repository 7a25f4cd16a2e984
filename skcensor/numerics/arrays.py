"""Array types, checked conversion of users' numbers, and chunking."""

import datetime
import numbers
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Members: TypeAlias = Array | slice
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | np.random.SeedSequence | None

ALL = slice(None)
CACHE_CELLS = 2**14
"""Cells in one working array, such that a dozen of them stay in a processor's cache."""
MAX_CELLS = 2**28
"""The largest array that a request may ask for: 2 GiB of floats."""

quiet = np.errstate(all="ignore")
"""Decorates code in which overflow, log 0 and NaN are expected, and handled by their values."""


def as_floats(values: Any, name: str) -> Array:
    """Return a float copy of `values`: durations become hours and missing values NaN."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(values), np.nan, as_floats(values.data, name))
    if hasattr(values, "toarray"):
        raise TypeError(f"{name} must be dense; sparse input is not supported.")
    array = np.asarray(values)
    kind = array.dtype.kind
    if kind in "fiub":
        return array.astype(float)
    if kind == "m":
        return np.asarray(array / np.timedelta64(1, "h"))
    if kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real numbers.")
    if kind == "M":
        raise ValueError(f"{name} holds dates. Subtract the start of the test to get durations.")
    if kind in "US":
        array = np.asarray(values, dtype=object)
    cells = [_as_float(cell, name, position) for position, cell in enumerate(array.flat)]
    return np.array(cells, dtype=float).reshape(array.shape)


def _as_float(cell: Any, name: str, position: int) -> float:
    if cell is None or type(cell).__name__ in ("NAType", "NaTType"):
        return np.nan
    if isinstance(cell, datetime.timedelta):
        return cell / datetime.timedelta(hours=1)
    if isinstance(cell, np.timedelta64):
        return float(cell / np.timedelta64(1, "h"))
    if isinstance(cell, str | bytes) or not hasattr(cell, "__float__"):
        raise ValueError(f"{name} must be numbers, but position {position} holds {cell!r}.")
    return float(cell)


def require(valid: Array, values: Array, name: str, rule: str) -> None:
    """Raise a ValueError that gives the first position and value at which `valid` is false."""
    if valid.all():
        return
    position = int(np.argmin(valid))
    value = np.broadcast_to(values, valid.shape).flat[position]
    shown = "NaN" if np.isnan(value) else f"{value:.15g}"
    found = f"position {position} holds {shown}" if valid.ndim else f"it is {shown}"
    raise ValueError(f"{name} must be {rule}, but {found}.")


def as_count(value: Any, name: str, minimum: int = 1) -> int:
    """Return `value` as an int, refusing anything but a whole number of at least `minimum`."""
    whole = isinstance(value, numbers.Real) and float(value).is_integer()
    if isinstance(value, bool) or not whole or value < minimum:
        raise ValueError(f"{name} must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)


def require_room(cells: float, request: str, advice: str) -> None:
    """Refuse a request for more numbers than `MAX_CELLS`, before any is allocated."""
    if cells > MAX_CELLS:
        raise ValueError(
            f"{request} would need {cells:.3g} numbers in memory, and the limit is "
            f"{MAX_CELLS:.3g}. {advice}"
        )


def chunks(length: int, size: int) -> Iterator[slice]:
    """Cut range(length) into slices of at most `size`, and at least one item."""
    size = max(size, 1)
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def generator(random_state: Seed) -> np.random.Generator:
    """Return a NumPy generator for any of the kinds of seed that scikit-learn users pass."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31, size=4))
    return np.random.default_rng(random_state)


def scalar_or_array(values: Array) -> Any:
    """Return a float for an array without axes, and any other array as it is."""
    return float(values) if np.ndim(values) == 0 else values
