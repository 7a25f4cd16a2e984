"""From the arguments of `fit` and `score` to a sample."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from skcensor.censoring.cells import Column
from skcensor.censoring.columns import as_counts, as_events, as_times
from skcensor.censoring.headings import CENSORING_ROLES, assign
from skcensor.censoring.sample import CensoredSample
from skcensor.censoring.scheme import Scheme
from skcensor.censoring.table import read_table
from skcensor.exceptions import InputWarning
from skcensor.numerics.arrays import require_room


def as_sample(
    times: Any, y: Any = None, scheme: Any = None, sample_weight: Any = None
) -> CensoredSample:
    """The sample that the arguments describe. `y` is a scheme or an event indicator."""
    if isinstance(y, type) and issubclass(y, Scheme):
        raise TypeError(f"The scheme needs its arguments: write {y.__name__}(...).")
    if isinstance(y, Scheme) and scheme is None:
        y, scheme = None, y
    if scheme is not None and y is not None:
        raise ValueError("Give a scheme or an event indicator, not both.")
    if _is_table(times):
        if y is not None or sample_weight is not None:
            raise ValueError(
                f"times must be one column, not {times.shape[1]}, when events or sample_weight "
                "are given. Pass that column, or a frame that holds the events and counts too."
            )
        return _from_table(times, scheme)
    if isinstance(times, stats.CensoredData):
        times = _from_scipy(times)
    if isinstance(times, CensoredSample):
        if y is not None or sample_weight is not None or scheme not in (None, times.scheme):
            raise ValueError(
                "These data already hold their censoring and counts. Pass them alone, without "
                "events, a scheme or sample_weight."
            )
        return times

    times = as_times(times)
    counts = (
        None if sample_weight is None else as_counts(sample_weight, len(times), "sample_weight")
    )
    if scheme is not None:
        if counts is not None:
            require_room(counts.sum(), "A scheme with these counts", "Give events in its place.")
            times = np.repeat(times, counts.astype(int))
        return CensoredSample.from_scheme(times, scheme)
    upper = times if y is None else np.where(as_events(y, len(times)), times, np.inf)
    sample = CensoredSample._checked(times, upper, counts, None)
    if isinstance(y, list | tuple) and _could_be_removals(y, times):
        warnings.warn(
            "The list of 0s and 1s was read as events: 1 for a failure and 0 for a survivor. If "
            "it gives the numbers withdrawn at each failure, pass ProgressiveTypeII([...]). "
            "Booleans or an array are read as events without this warning.",
            InputWarning,
            stacklevel=3,
        )
    return sample


def names_censoring(times: Any, y: Any, scheme: Any) -> bool:
    """Whether the arguments say which units failed, even if all did."""
    if y is not None or scheme is not None:
        return True
    if _is_table(times):
        roles, _ = assign([Column(cells) for _, cells in times.items()], {}, [])
        return bool(roles.keys() & CENSORING_ROLES)
    return isinstance(times, CensoredSample | stats.CensoredData)


def _is_table(times: Any) -> bool:
    return isinstance(times, pd.DataFrame) and times.shape[1] > 1


def _from_table(frame: pd.DataFrame, scheme: Any) -> CensoredSample:
    try:
        reading = read_table(frame, scheme=scheme)
    except ValueError as error:
        raise ValueError(
            f"{error} (A frame of several columns is read by CensoredSample.from_frame, which "
            "takes such options. Times alone go in one column.)"
        ) from None
    # The first rows of a progressive test look like a whole test, so no cut could be detected.
    if "removals" in reading.columns:
        raise ValueError(
            "This frame has removals, which describe a whole test and cannot be split, as a frame "
            "may have been. If the test is whole, pass CensoredSample.from_frame(frame), whose "
            "to_units() gives rows that may be split."
        )
    return reading.sample


def _could_be_removals(values: Any, times: Any) -> bool:
    integers = all(isinstance(v, int | np.integer) and not isinstance(v, bool) for v in values)
    return integers and bool((np.diff(times) >= 0).all())


def _from_scipy(data: Any) -> CensoredSample:
    # CensoredData has no public access to its values.
    exact, left, right, interval = data._uncensored, data._left, data._right, data._interval
    lower = [exact, np.full(len(left), -np.inf), right, interval[:, 0]]
    upper = [exact, left, np.full(len(right), np.inf), interval[:, 1]]
    return CensoredSample.from_intervals(np.concatenate(lower), np.concatenate(upper))
