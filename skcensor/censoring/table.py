"""From a table in any of the usual layouts to a sample."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skcensor.censoring.cells import Column, decimal_mark, word_set
from skcensor.censoring.headings import ROLES, STATUS_ROLES, assign, check_unused
from skcensor.censoring.progressive import ProgressiveTypeII
from skcensor.censoring.sample import CensoredSample
from skcensor.numerics.arrays import Array, require_room

_SUMMARIES = word_set("total totals sum subtotal grand_total mean average median")


class Reading(NamedTuple):
    """A sample, the heading of the column that played each role, and the other headings.

    `rows` labels the sample's rows, or is None if they are no longer the table's.
    """

    sample: CensoredSample
    columns: dict[str, Any]
    unused: list[Any]
    rows: Any


def read_table(
    frame: pd.DataFrame,
    delimiter: str | None = None,
    *,
    failed: Any = None,
    ignore: Any = None,
    scheme: Any = None,
    decimal: str | None = None,
    **named: Any,
) -> Reading:
    """`CensoredSample.from_frame`, for a table that may come from a file with this `delimiter`."""
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"frame must be a pandas DataFrame, not {type(frame).__name__}. For a file, use "
            "read_sample."
        )
    if unknown := sorted(named.keys() - set(ROLES)):
        raise TypeError(f"There is no option {unknown[0]!r}. Columns are {', '.join(ROLES)}.")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    if frame.empty:
        raise ValueError("The table is empty: it has no rows of data.")
    columns = [Column(cells) for _, cells in frame.items()]
    named = {role: name for role, name in named.items() if name is not None}
    ignore = [] if ignore is None else ignore if pd.api.types.is_list_like(ignore) else [ignore]
    roles, unused = assign(columns, named, ignore)
    if failed is not None and not roles.keys() & STATUS_ROLES:
        raise ValueError("Found no status column to which failed= applies. Name it with event=.")
    for column in unused:
        if column.cells.dtype.kind == "O":
            labels = _SUMMARIES | {f"{word}:" for word in _SUMMARIES}
            problem = (
                f", so the row seems to be no unit. Delete it, or pass ignore={column.name!r}."
            )
            column.require(~column.among(labels), problem)
    check_unused(unused, roles, scheme is not None)
    numeric = [column for role, column in roles.items() if role not in STATUS_ROLES]
    sample = _sample(roles, decimal or decimal_mark(numeric, delimiter), failed, scheme)
    return Reading(
        sample,
        {role: roles[role].name for role in ("time", "status", *ROLES) if role in roles},
        [column.name for column in columns if column not in roles.values()],
        frame.index if scheme is None and "removals" not in roles else None,
    )


def _sample(roles: Mapping[str, Column], decimal: str, failed: Any, scheme: Any) -> CensoredSample:
    counts = _whole(roles["counts"], decimal) if "counts" in roles else None
    if "time" in roles:
        lower = upper = _times(roles["time"], decimal)
    else:
        lower, upper = _intervals(roles["lower"], roles["upper"], decimal)
    for role, yes_means in zip(STATUS_ROLES, (True, False, None), strict=True):
        if role in roles:
            upper = np.where(roles[role].failures(yes_means, failed), lower, np.inf)
    entry = None
    if "entry" in roles:
        if scheme is not None or "removals" in roles:
            raise ValueError(
                "A test with a scheme or removals has no entry times. Pass "
                f"ignore={roles['entry'].name!r}, or give each row a status."
            )
        entry = _times(roles["entry"], decimal, open_below=True)
        first_look = (lower <= 0) & (entry < upper) & (upper < np.inf)
        problem = ", which is later than the row's time. Correct one of them."
        roles["entry"].require((entry <= lower) | first_look, problem)
    sample = CensoredSample.from_intervals(lower, upper, counts, entry)
    if "removals" in roles or getattr(scheme, "_ordered", False):
        seen = np.where(lower == upper, lower, -np.inf)
        roles.get("time", roles.get("lower")).require(  # type: ignore[union-attr]
            (seen == np.maximum.accumulate(seen)) | (lower < upper),
            ", which is earlier than a failure above it. Withdrawals are matched to failures in "
            "ascending order, so sort the rows or correct the time.",
        )
    if "removals" in roles:
        advice = f" If the column marks survivors, pass censored={roles['removals'].name!r}."
        sample = _progressive(lower, sample._counts, _whole(roles["removals"], decimal, advice))
    return sample if scheme is None else _under(scheme, sample, roles)


def _times(column: Column, decimal: str, open_below: bool = False) -> Array:
    times = column.numbers(decimal)
    valid = times < np.inf if open_below else np.isfinite(times)
    column.require(valid, ". Fill in a finite time, or delete the row.")
    return times


def _whole(column: Column, decimal: str, advice: str = "") -> Array:
    values = column.numbers(decimal, advice)
    whole = (values >= 0) & (values <= 2.0**53) & (values == np.floor(values))
    column.require(whole, ". Fill in a whole number of units, 0 or more.")
    return values


def _intervals(start: Column, end: Column, decimal: str) -> tuple[Array, Array]:
    lower, upper = start.numbers(decimal), end.numbers(decimal)
    lower, upper = np.fmax(lower, -np.inf), np.fmin(upper, np.inf)
    start.require(lower < np.inf, ". Fill in a finite time, or leave it empty if there is none.")
    start.require(
        np.isfinite(lower) | np.isfinite(upper),
        f", and {end.name!r} has no time either. Fill in one of them, or delete the row.",
    )
    end.require(
        lower <= upper,
        f", which is less than {start.name!r}. Correct it, or for a survivor leave it empty.",
    )
    return lower, upper


def _progressive(times: Array, failures: Array, removals: Array) -> CensoredSample:
    """Each row has some failures, and withdraws units after the last of them."""
    seen = failures > 0
    if removals[~seen].any():
        # Units left when none failed, which no progressive Type-II test does.
        event = np.tile([True, False], len(times))
        counts = np.column_stack([failures, removals]).ravel()
        used = counts > 0
        return CensoredSample.from_events(np.repeat(times, 2)[used], event[used], counts[used])
    require_room(16 * failures.sum(), "A scheme with these counts", "Give each row a status.")
    plan = np.zeros(int(failures.sum()))
    plan[np.cumsum(failures[seen]).astype(int) - 1] = removals[seen]
    return CensoredSample.from_scheme(
        np.repeat(times, failures.astype(int)),
        ProgressiveTypeII(plan),  # type: ignore[arg-type]
    )


def _under(scheme: Any, listed: CensoredSample, roles: Mapping[str, Column]) -> CensoredSample:
    """The scheme's sample, which must agree with any censoring that the table has."""
    sample = CensoredSample.from_scheme(listed.failure_times, scheme)
    if listed.n_units > len(listed.failure_times) and not _tally(listed).equals(_tally(sample)):
        advice = "Correct one of them, or leave the scheme out"
        if "removals" in roles:
            advice += f", or pass ignore={roles['removals'].name!r}"
        raise ValueError(
            f"The table has {listed.n_units} units and {scheme!r} has {sample.n_units}, and they "
            f"disagree on how many were censored or when. {advice}."
        )
    return sample


def _tally(sample: CensoredSample) -> pd.Series:
    return sample.to_frame().query("count > 0").groupby(["lower", "upper"])["count"].sum()
