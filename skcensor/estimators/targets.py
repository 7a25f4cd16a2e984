"""The `y` of a regression: one censored life for each row of covariates."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils.validation import column_or_1d

from skcensor.censoring.arguments import names_censoring
from skcensor.censoring.columns import as_counts, as_events, as_times
from skcensor.censoring.headings import role_of
from skcensor.censoring.sample import CensoredSample
from skcensor.censoring.scheme import Scheme
from skcensor.censoring.table import read_table
from skcensor.numerics.arrays import Array, as_floats

_NO_SCHEME = (
    "A scheme or removals do not say which row of X each unit has. Give each unit's time and "
    "event, as make_target(times, event); to_units() lists them."
)


def make_target(times: ArrayLike, event: ArrayLike | None = None) -> Array:
    """Join times and events into one `y`, which scikit-learn's splitters keep together.

    Parameters
    ----------
    times : array-like
        The age of each unit at its failure, or when it was last seen working. Durations are
        converted to hours.
    event : array-like of bool or 0/1, optional
        True for a failure. By default all are.

    Returns
    -------
    structured ndarray
        With the fields `event` and `time`, as scikit-survival expects.

    Examples
    --------
    >>> make_target([31, 95], [1, 0]).tolist()
    [(True, 31.0), (False, 95.0)]
    """
    times = as_times(times)
    target = np.empty(len(times), dtype=[("event", bool), ("time", float)])
    target["event"] = True if event is None else as_events(event, len(times))
    target["time"] = times
    return target


def is_plain(y: Any) -> bool:
    """Whether a target holds times alone, and so does not say which units failed."""
    if isinstance(y, np.ndarray) and y.dtype.names:
        return len(y.dtype.names) == 1
    return not names_censoring(y, None, None)


def target_sample(y: Any, sample_weight: Any, length: int) -> CensoredSample:
    """The sample for a target of any form, with its `length` rows in their order."""
    if y is None:
        raise ValueError("Regression requires y to be passed, but the target y is None.")
    if isinstance(y, Scheme) or getattr(y, "scheme", None) is not None:
        raise TypeError(_NO_SCHEME)
    sample = y if isinstance(y, CensoredSample) else _read(y)
    if len(sample._counts) != length:
        raise ValueError(f"X has {length} rows, but y has {len(sample._counts)}.")
    if sample_weight is None:
        return sample
    if (sample._counts != 1).any():
        raise ValueError("y already holds counts. Give those or sample_weight, not both.")
    counts = as_counts(sample_weight, length, "sample_weight")
    return CensoredSample._of(sample._lower, sample._upper, counts, sample._entry)


def _read(y: Any) -> CensoredSample:
    if isinstance(y, np.ndarray) and y.dtype.names:
        flags = [name for name in y.dtype.names if y.dtype[name].kind == "b"]
        # scikit-survival's fields have any names, but a flag called "censored" is no event.
        if len(y.dtype.names) == 2 and len(flags) == 1 and role_of(flags[0]) != "censored":
            (time,) = set(y.dtype.names) - set(flags)
            return CensoredSample.from_events(y[time], y[flags[0]])
        y = pd.DataFrame(y)
    if isinstance(y, pd.DataFrame) and y.shape[1] > 1:
        reading = read_table(y)
        if "removals" in reading.columns:
            raise TypeError(_NO_SCHEME)
        return reading.sample
    if np.asarray(y).dtype == bool:
        raise ValueError("y holds events without their times. Pass make_target(times, event).")
    times = as_floats(y, "y")
    if times.ndim == 2 and times.shape[1] > 1:
        raise ValueError(
            f"y has the shape {times.shape}, and nothing says what its columns are. Pass "
            "make_target(times, event), or a frame with `time` and `event` or `lower` and `upper`."
        )
    # scikit-learn's regressors warn of a column vector; a frame's one column is no mistake.
    times = column_or_1d(times, warn=not isinstance(y, pd.DataFrame))
    return CensoredSample.from_events(times, np.ones(len(times), dtype=bool))
