"""Rows from an xlsx workbook."""

import contextlib
import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from skcensor.censoring.cells import is_number, listed
from skcensor.censoring.headings import same_heading
from skcensor.io.grid import (
    MAX_BYTES,
    MAX_CELLS,
    TOP,
    Names,
    Row,
    filled,
    find_heading,
    require_size,
)

# What zipfile, the XML parsers and openpyxl raise on a damaged file.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(SyntaxError, LookupError, TypeError, AttributeError, ValueError),
)


@contextlib.contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose if it saved the file.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            yield
    except _DAMAGE as error:
        raise ValueError(
            f"The file is damaged, or is no xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _open(data: bytes, data_only: bool) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise ImportError("A workbook needs openpyxl: pip install 'skcensor[excel]'.") from None
    with _damage_reported():
        return openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False
        )


def _cells(sheet: Any, most_rows: int | None = None) -> list[tuple[Any, ...]]:
    # Some programs write a wrong size, and openpyxl would drop the rows beyond it.
    sheet.reset_dimensions()
    rows, size = [], 0
    with _damage_reported():
        for row in itertools.islice(sheet.iter_rows(), most_rows):
            # A formula that gives empty text has a result; one that was never run has none.
            rows.append(
                tuple("" if (c.value, c.data_type) == (None, "str") else c.value for c in row)
            )
            if (size := size + (len(row) or 1)) > MAX_CELLS:
                break
    require_size(size, MAX_CELLS, "cells")
    return rows


def _choose(book: Any, sheet: str | None, names: Names) -> Any:
    titles = [each.title for each in book.worksheets]
    if sheet is not None:
        found = [each for each in book.worksheets if same_heading(each.title, sheet)]
        if not found:
            raise ValueError(f"There is no sheet {sheet!r}. Set sheet= to one of {listed(titles)}.")
        return found[0]
    merits = {}
    for each in book.worksheets:
        top = list(filled(enumerate(_cells(each, TOP), 1)))
        at, known = find_heading(top, names)
        numeric = any(is_number(cell) for _, cells in top[at + 1 :] for cell in cells)
        merits[each.title] = (each.sheet_state == "visible", numeric, known > 0, bool(top))
    best = [title for title in titles if merits[title] == max(merits.values())]
    if not best or (len(best) > 1 and merits[best[0]][-1]):
        raise ValueError(
            f"The data could be on any of the sheets {listed(best)}. Choose one with sheet=."
        )
    return book[best[0]]


def read_workbook(data: bytes, sheet: str | None, names: Names) -> tuple[list[Row], str]:
    """The rows of the sheet with the data, and its name."""
    with _damage_reported():
        # zipfile never unpacks more than the size that a member declares.
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
    require_size(unpacked, MAX_BYTES, "bytes once unpacked")
    chosen = _choose(_open(data, data_only=False), sheet, names)
    rows = _cells(chosen)
    if any(_is_formula(cell) for row in rows for cell in row):
        results = _cells(_open(data, data_only=True)[chosen.title])
        rows = [tuple(map(_result, *pair)) for pair in zip(rows, results, strict=True)]
    return list(filled(enumerate(rows, 1))), chosen.title


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else hasattr(cell, "ref")


def _result(cell: Any, result: Any) -> Any:
    """A formula with no result must not pass for an empty cell."""
    return getattr(cell, "text", cell) if result is None else result
