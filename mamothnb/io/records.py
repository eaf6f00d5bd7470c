"""Any file or upload as lines, as rows of cells, or as records under their header."""

import os
from typing import Any

import pandas as pd

from mamothnb.core.errors import InputError
from mamothnb.io.decoding import decode
from mamothnb.io.delimited import DELIMITERS, _split
from mamothnb.io.source import Source, as_source, gunzipped
from mamothnb.io.tables.cells import MISSING, NUMBER, kind_of, to_number
from mamothnb.io.workbook import read_sheet


def is_file(data: object) -> bool:
    """Whether this is a path, pasted text, bytes or an open file."""
    return isinstance(data, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(data, "readline")


def open_source(file: Any, name: str | None = None) -> Source:
    """The named content of a path, pasted text, bytes or an open file, unpacked if it is gzipped."""
    source = as_source(file.encode() if isinstance(file, str) and "\n" in file else file, name)
    return gunzipped(source) if source.head().startswith(b"\x1f\x8b") else source


def is_workbook(source: Source) -> bool:
    """Whether the file begins like a spreadsheet."""
    return source.head().startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_lines(source: Source, encoding: str | None = None) -> list[str]:
    """The lines of a text file, without their ends."""
    return decode(source.read(copies=4), encoding)[0].splitlines()


def read_rows(
    source: Source, *, sheet: str | int | None = None, encoding: str | None = None
) -> list[tuple[int, list[Any]]]:
    """The line number and the cells of each row that is not empty, padded with "" to one width."""
    if is_workbook(source):
        grid = read_sheet(source, sheet, None)
        return list(zip(grid.lines.tolist(), grid.cells.tolist(), strict=True))
    lines = read_lines(source, encoding)
    delimiter = max(DELIMITERS, key=lambda mark: sum(mark in line for line in lines[:200]))
    rows = [(line, row) for line, row in _split(lines, delimiter) if any(row)]
    width = max((len(row) for _, row in rows), default=0)
    return [(line, row + [""] * (width - len(row))) for line, row in rows]


def read_records(
    source: Source, *, sheet: str | int | None = None, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """The records of a file, indexed by line. Without a header the columns are 0, 1, 2, ..."""
    rows = dict(read_rows(source, sheet=sheet, encoding=encoding))
    if not rows:
        raise InputError("The file is empty.")
    frame = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="line"), dtype=object)
    if not frame.iloc[1:].isin([cell for cell in frame.iloc[0] if cell != ""]).any(axis=None):
        frame = frame.iloc[1:].set_axis(frame.iloc[0].tolist(), axis=1)

    def typed(column: pd.Series) -> pd.Series:
        cells = set(column) - MISSING - {""}
        numeric = all(kind_of(cell) == NUMBER for cell in cells)
        column = column.map({cell: to_number(cell, decimal or ".") if numeric else cell for cell in cells})
        return column.astype("Int64") if numeric and (column.dropna() % 1 == 0).all() else column

    return frame.apply(typed)
