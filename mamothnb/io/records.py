"""Any file or upload as lines, as rows of cells, or as records under their header."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from mamothnb.core.errors import InputError
from mamothnb.core.tables.cells import MISSING, NUMBER, is_numeric, parse
from mamothnb.core.tables.edge_lists import SAMPLE, find_header
from mamothnb.core.tables.grid import Grid, Row, stripped
from mamothnb.core.tables.headings import RECORD_WORDS, direction, words
from mamothnb.core.tables.labels import typed
from mamothnb.io.decoding import decoded_lines
from mamothnb.io.delimited import split_text
from mamothnb.io.source import Source, is_file, open_source
from mamothnb.io.workbook import is_workbook, sheets

__all__ = ["is_file", "is_workbook", "open_source", "read_lines", "read_records", "read_rows"]

#: Names whose zeros may matter: plot 007, and subplot 10 of plot 2.
PADDED = re.compile(r"0\d+|\d+\.10")


def read_lines(source: Source, encoding: str | None = None) -> list[str]:
    """The lines of a text file, without their ends."""
    return list(decoded_lines(source, encoding)[0])


def read_rows(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
) -> list[Row]:
    """The line number and the cells of each row that is not empty, padded with "" to one width."""
    rows = _rows(source, sheet, encoding, delimiter)[0]
    width = max((len(row) for _, row in rows), default=0)
    return [(line, row + [""] * (width - len(row))) for line, row in rows]


def read_records(
    source: Source, *, sheet: str | int | None = None, encoding: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    """The records of a file, indexed by line. Without a header the columns are 0, 1, 2, ..."""
    rows, delimiter = _rows(source, sheet, encoding)
    if not rows:
        raise InputError("The file is empty.")
    rows = _without_repeated_header(rows)
    grid = Grid.of(rows[:SAMPLE], delimiter, decimal)
    names, below = find_header(grid)
    rows = [
        (line, row)
        for line, row in rows[below[0] :]
        if not (len(row) == 1 < grid.width and str(row[0])[:1] == "#")
    ]
    width = max(len(names), *(len(row) for _, row in rows))
    frame = pd.DataFrame(
        [row + [""] * (width - len(row)) for _, row in rows],
        pd.Index([line for line, _ in rows], name="line"),
        dtype=object,
    )
    frame = frame.apply(_typed, args=[grid.marks[0]])
    if names:
        names += [""] * (frame.shape[1] - len(names))
        frame.columns = pd.Index(
            [typed([name], ",")[0] if name else f"Unnamed: {at}" for at, name in enumerate(names)]
        )
    return frame.loc[
        :,
        [bool(names and names[at]) or bool(frame.iloc[:, at].notna().any()) for at in range(frame.shape[1])],
    ]


def _rows(
    source: Source, sheet: str | int | None, encoding: str | None, delimiter: str | None = None
) -> tuple[list[Row], str | None]:
    """The rows that are not empty, of the text or of the chosen or else the longest sheet."""
    rows: Iterable[Row]
    if is_workbook(source):
        rows, delimiter = sorted(dict(sheets(source, sheet)).values(), key=len, reverse=True)[0], None
    else:
        rows, delimiter = split_text(decoded_lines(source, encoding)[0], source.size, delimiter)
    cleaned = ((line, stripped(row)) for line, row in rows)
    return [(line, row) for line, row in cleaned if row.count("") < len(row)], delimiter


def _without_repeated_header(rows: list[Row]) -> list[Row]:
    """Files that were joined end to end repeat their header, whose words stand in no other row."""
    first = rows[0][1]
    others = [row for row in rows if row[1] != first]
    over_numbers = all(any(map(is_numeric, row)) for _, row in others[:20])
    is_telling = any(direction(cell) or RECORD_WORDS.intersection(words(cell)) for cell in first)
    apart = is_telling and len(first) > 1 and all(set(first).isdisjoint(row) for _, row in others[:SAMPLE])
    is_header = not any(map(is_numeric, first)) and (over_numbers or apart)
    return [rows[0], *others] if is_header and others else rows


def _typed(column: pd.Series, mark: str) -> pd.Series:
    """Numbers if every cell is one and no two `PADDED` and plain spellings would merge."""
    codes, distinct = pd.factorize(column.mask(column.isin([*MISSING, "", "."])))
    kinds, numbers = zip(*(parse(cell, mark) for cell in distinct), (NUMBER, np.nan), strict=True)
    is_padded = any(isinstance(cell, str) and PADDED.fullmatch(cell) for cell in distinct)
    if (
        set(kinds) != {NUMBER}
        or (is_padded and len(set(numbers)) < len(numbers))
        or any("/" in str(cell) for cell in distinct)
    ):
        return pd.Series(np.array([*distinct, np.nan], dtype=object)[codes], column.index).infer_objects()
    whole = all(number.is_integer() and abs(number) < 2**53 for number in numbers[:-1])
    return pd.Series(np.array(numbers)[codes], column.index).astype("Int64" if whole else float)
