"""A sample from a CSV, TSV or xlsx file."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from skcensor.censoring.headings import ROLES
from skcensor.censoring.sample import CensoredSample
from skcensor.censoring.table import Reading, read_table
from skcensor.io.grid import MAX_BYTES, as_frame, require_size, split
from skcensor.io.text import decode, read_text
from skcensor.io.workbook import read_workbook
from skcensor.numerics.arrays import as_count

_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_sample(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> CensoredSample:
    """Read a test log from a CSV, TSV or xlsx file.

    The format, encoding, delimiter, decimal mark and row of headings are found from the contents,
    and the table is read as by `CensoredSample.from_frame`. A file may have up to 200 MB, also
    once unpacked, and ten million cells.

    Parameters
    ----------
    path : str or path-like
    sheet : str, optional
        The name of a workbook's sheet. It is needed if several hold data.
    header : int, optional
        The row of the headings, counted from 1, or 0 if there are none. A column with no heading
        is called by its letter, as in ``time="A"``.
    delimiter, encoding : str, optional
        Those of a text file, such as ``";"`` and ``"cp1256"``.
    **options
        Those of `CensoredSample.from_frame`: the columns `time`, `event`, `censored`, `removals`,
        `lower`, `upper`, `counts` and `entry`, and `failed`, `ignore`, `scheme` and `decimal`.

    Returns
    -------
    CensoredSample

    Raises
    ------
    ValueError
        If the file is ambiguous or wrong. The message names the row, the column and the fix.
    """
    return read_file(path, sheet, header, delimiter, encoding, **options)[0].sample


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The contents of a file that is within the size limit."""
    with Path(path).expanduser().open("rb") as file:
        require_size(os.fstat(file.fileno()).st_size, MAX_BYTES, "bytes")
        data = file.read(MAX_BYTES + 1)  # A pipe has no size until it is read.
    require_size(len(data), MAX_BYTES, "bytes")
    return data


def read_file(
    path: str | os.PathLike[str],
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> tuple[Reading, str | None]:
    """`read_sample`, with the columns that were used and the name of any sheet."""
    if isinstance(path, pd.DataFrame):
        raise TypeError("read_sample takes a path. For a frame, use CensoredSample.from_frame.")
    header = None if header is None else as_count(header, "header", minimum=0)
    names = {role: options[role] for role in ROLES if options.get(role) is not None}
    data = read_bytes(path)
    if data.startswith(_OLD_OFFICE):
        raise ValueError("The file is an old xls workbook, or has a password. Save it as xlsx.")
    if data.startswith(b"PK\x03\x04"):
        rows, sheet = read_workbook(data, sheet, names)
        (heading, body), delimiter = split(rows, header, names), None
    elif sheet is not None:
        raise ValueError(f"The file is text, so it has no sheet {sheet!r}.")
    else:
        heading, body, delimiter = read_text(decode(data, encoding), delimiter, header, names)
    return read_table(as_frame(heading, body), delimiter, **options), sheet
