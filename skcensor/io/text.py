"""Rows from delimited text, in the encodings and dialects in which it is saved."""

import codecs
import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator

from skcensor.censoring.cells import plain
from skcensor.io.grid import (
    MAX_CELLS,
    TOP,
    Names,
    Row,
    filled,
    find_heading,
    letter,
    require_size,
    split,
)

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_END = "\uffff"
"""A last line, which an unclosed quote swallows."""


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file, with any kind of line ending as a newline."""
    encoding = encoding or next((name for m, name in _MARKS.items() if data.startswith(m)), None)
    if encoding is None and 4 * data[:2000].count(0) > len(data[:2000].rstrip(b"\0")) > 0:
        big = data[:2000:2].count(0) > data[1:2000:2].count(0)
        encoding = "utf-16-be" if big else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. One example is 'cp1252'.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"The file is not {encoding} text at byte {error.start}. Save it again as CSV "
                "UTF-8, or set encoding=."
            ) from None
        # Code pages agree on digits and English words, so a wrong one cannot change a number.
        text = data.decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError("The file is neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    return re.sub("\r+\n?", "\n", text) if "\r\n" in text else text.replace("\r", "\n")


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(f"{text}\n{_END}")
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            yield number, tuple(cells)
            number = reader.line_num + 1
    except csv.Error:
        pass
    raise ValueError(f"Row {number} has a cell that does not end. Close or remove its quote mark.")


def _delimiter(text: str, names: Names) -> str:
    """The one that shows the most known headings; failing that, one that most rows have."""

    def merit(delimiter: str) -> tuple[int, bool]:
        top: list[Row] = []
        with contextlib.suppress(ValueError):  # The rows before an unclosed quote will do.
            top.extend(itertools.islice(filled(_rows(text[: 2**16], delimiter)), TOP))
        at, known = find_heading(top, names)
        rows = top[max(at, 0) :]
        return known, 2 * sum(len(cells) > 1 for _, cells in rows) > len(rows)

    # Commas come last, since they also stand inside numbers.
    return max("\t;|,", key=merit)


def read_text(
    text: str, delimiter: str | None, header: int | None, names: Names
) -> tuple[Row, list[Row], str | None]:
    """The headings, the rows of data and the delimiter, if there are several columns."""
    if declared := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
        text, delimiter = text[declared.end() :], delimiter or declared[1]
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\n\r'):
        raise ValueError(f"delimiter must be one character, such as ';', not {delimiter!r}.")
    guessed, delimiter = delimiter is None, delimiter or _delimiter(text, names)
    require_size(text.count("\n") + text.count(delimiter), MAX_CELLS, "cells")
    heading, body = split(list(filled(_rows(text, delimiter))), header, names)
    widths, width = {len(cells) for _, cells in body} or {1}, len(heading[1])
    ends = {plain(cell) for _, cells in body for cell in cells[1:]} if width == 1 else set()
    if guessed and delimiter == "," and not ends <= {"", "0", "1"}:
        # Under a single heading, commas belong to the numbers, unless they set off a status.
        return read_text(text, "\t", header, names)
    full = max(width, min(widths))
    for number, cells in body:
        # A bare 1,250 shifts the cells after it, and may push only an empty one past the end.
        shifted = len(cells) > full and re.search(r"\d,\d{3}\b", delimiter.join(cells))
        if shifted or (width and any(map(plain, cells[width:]))):
            raise ValueError(
                f"Row {number} reaches column {letter(len(cells) - 1)}, past the "
                f"{'headings' if width else 'other rows'}. Add the missing heading, quote any "
                f"cell with {delimiter!r} in it, or set delimiter= or header=."
            )
    if max(width, *widths) > 1:
        return heading, body, delimiter
    if '\n""' in text:
        # Unlike a blank line, "" is a cell that was written as empty.
        lines = enumerate(text.split("\n"), 1)
        body = sorted(
            [*body, *((n, ("",)) for n, line in lines if line == '""' and n > heading[0])]
        )
    return heading, body, None
