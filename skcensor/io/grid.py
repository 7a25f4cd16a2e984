"""Rows of cells from a file, and the table among them."""

import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd

from skcensor.censoring.cells import MISSING, is_number, plain
from skcensor.censoring.headings import UNITS, role_of, same_heading
from skcensor.exceptions import InputWarning

Row: TypeAlias = tuple[int, Sequence[Any]]
"""A row's number, as an editor or a spreadsheet shows it, and its cells."""
Names: TypeAlias = Mapping[str, Any]
"""The headings that the user has named, by role."""

MAX_BYTES = 200 * 10**6
"""The largest file that is read, and the most that a workbook may unpack to."""
MAX_CELLS = 10**7
TOP = 200
"""The heading is sought among this many rows."""


def require_size(size: int, limit: int, unit: str) -> None:
    """Refuse a file that is past a limit."""
    if size > limit:
        raise ValueError(
            f"The file is too large: the limit is {limit:,} {unit}. Keep only the columns that "
            "are needed and give equal rows as counts, or load it with pandas and use "
            "CensoredSample.from_frame."
        )


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank."""
    return (row for row in rows if any(map(plain, row[1])))


def _is_heading(cells: Sequence[Any]) -> bool:
    """A row of numbers is none, even if they are mistyped or missing."""
    texts = [text for text in map(plain, cells) if text not in MISSING]
    return not any(map(is_number, cells)) and not all(re.match(r"\W*\d", t) for t in texts)


def _role(cell: Any, names: Names) -> str | None:
    return next((role for role, name in names.items() if same_heading(cell, name)), role_of(cell))


def find_heading(top: Sequence[Row], names: Names) -> tuple[int, int]:
    """The position of the row of headings, or -1, and how many roles it and `names` give."""
    best, most, timed = -1, 0, list[int]()
    for position, (_, cells) in enumerate(top):
        if _is_heading(cells):
            roles = [_role(cell, names) for cell in cells]
            known = len(set(roles) - {None})
            at = [i for i, role in enumerate(roles) if role in ("time", "lower", "upper")]
            # A row such as "about 450 hours" is bad data, unless it beats the row above.
            doubtful = best >= 0 and re.search(r"\b\d|^#.*[!?]", " ".join(map(plain, cells)))
            if best == position - 1 and at == timed and at and all(map(_is_unit, cells)):
                continue
            if (bool(at), known, not doubtful) >= (bool(timed), most, True):
                best, most, timed = position, known, at
        elif any(is_number(cells[i]) for i in timed if i < len(cells)):
            break
    return best, most


def letter(position: int) -> str:
    """A column's name in a spreadsheet."""
    return (letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def split(rows: list[Row], header: int | None, names: Names) -> tuple[Row, list[Row]]:
    """The headings, if any, numbered by their last row; and the rows of data."""
    if not rows:
        raise ValueError("The file is empty.")
    if header is None:
        at, known = find_heading(rows[:TOP], names)
        for number, cells in rows[: max(at, 0)]:
            # Titles may quote numbers, but only known headings vouch that they are titles.
            if any(map(is_number, list(filter(plain, cells))[: 1 if known else None])):
                raise ValueError(
                    f"Row {number} looks like data, but row {rows[at][0]} below it looks like "
                    f"headings. Pass header={rows[at][0]} if it is; if not, correct or delete it."
                )
    else:
        at = next((i for i, (number, _) in enumerate(rows) if number == header), -1)
        if header and at < 0:
            raise ValueError(f"Row {header} is blank or past the end. Set header= to another.")
    if at < 0:
        return (rows[0][0] - 1, ()), rows
    last = at + any(all(map(_is_unit, cells)) for _, cells in rows[at + 1 : at + 2])
    return (rows[last][0], rows[at][1]), rows[last + 1 :]


def _is_unit(cell: Any) -> bool:
    text = plain(cell)
    return text in {"", "-", *UNITS} - {"s"} or bool(re.fullmatch(r"[(\[]\D*[)\]]", text))


def as_frame(above: Row, body: Sequence[Row]) -> pd.DataFrame:
    """The table, indexed by the rows' numbers. A column with no heading has its letter."""
    start, headings = above
    width = max((len(cells) for _, cells in body), default=0)
    require_size(max(width, len(headings)) * len(body), MAX_CELLS, "cells")
    columns = itertools.zip_longest(headings, *(cells for _, cells in body))
    index, table, names = pd.Index([number for number, _ in body]), [], []
    for position, (heading, *cells) in enumerate(columns):
        if plain(heading) or any(map(plain, cells)):
            names.append(" ".join(str(heading).split()) if plain(heading) else letter(position))
            table.append(pd.Series(cells, index=index, dtype=object))
    gaps = pd.RangeIndex(start + 1, max(index, default=0)).difference(index)
    if len(table) == 1 and len(gaps):
        warnings.warn(
            f"Row {gaps[0]}, column {names[0]!r}, is empty, and was skipped like any blank "
            "row. If a time is missing there, fill it in.",
            InputWarning,
            stacklevel=4,
        )
    return pd.concat(table, axis=1).set_axis(names, axis=1)
