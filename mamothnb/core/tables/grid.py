"""The cells of a text file, a sheet or a DataFrame as a rectangle."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.tables.cells import BLANK, GROUPED, NUMBER, NUMERIC, parse

#: A line's number, counted from 1, and its cells. A blank cell is the empty string.
Row: TypeAlias = tuple[int, list[Any]]
SMALLER_FILE = "Save the matrix as .npy, which is mapped instead of loaded, or as a sparse .npz or .mtx."
#: What a cell takes as a Python object, and as a number with the copies that make it a chain.
CELL_BYTES, NUMBER_BYTES = 130, 25
#: In a table wider than this, only the first rows and columns keep their text, since labels stand there.
WIDE, TEXT_ROWS, TEXT_COLUMNS = 30, 3, 4


@dataclass
class Grid:
    """The rows that are not empty, with the kind and the value of each cell."""

    #: The cells as they were given, less the plain numbers at the end of a long row.
    rows: list[list[Any]]
    kinds: Integers
    values: Floats
    #: Each row's line in the file, and the number of cells that it had there.
    lines: Integers
    lengths: Integers
    #: What separated the cells; None where they have types of their own.
    delimiter: str | None
    #: The decimal mark, followed by the other one if the first may separate thousands instead.
    marks: str
    #: The file's columns to the left of the grid, and whether the user chose its cells.
    offset: int = 0
    chosen: bool = False
    #: Whether cells have addresses that the user can look up, as those of a DataFrame have not.
    is_file: bool = True

    @classmethod
    def of(cls, rows: Iterable[Row], delimiter: str | None = None, decimal: str | None = None) -> Self:
        """The grid of these rows. A row may end in an array of numbers, in which NaN is a blank."""
        lines, texts, tails = _packed(rows, decimal)
        heads = np.fromiter(map(len, texts), dtype=int)
        lengths = heads.copy()
        lengths[list(tails)] += np.fromiter(map(len, tails.values()), dtype=int)
        shape = len(texts), lengths.max(initial=0)
        require_memory(9 * shape[0] * shape[1], f"A table of {shape[0]:,} by {shape[1]:,}", SMALLER_FILE)
        kinds, values = np.zeros(shape, np.uint8), np.zeros(shape)
        marks = decimal or _marks(chain.from_iterable(texts), delimiter)
        as_text = np.arange(shape[1]) < heads[:, None]
        parsed = np.fromiter(map(parse, chain.from_iterable(texts), repeat(marks[0])), dtype="u1,f8")
        kinds[as_text], values[as_text] = parsed["f0"], parsed["f1"]
        for row, tail in tails.items():
            place = slice(heads[row], lengths[row])
            kinds[row, place], values[row, place] = NUMBER, tail
            blanks = heads[row] + np.flatnonzero(np.isnan(tail))
            kinds[row, blanks], values[row, blanks] = BLANK, 0
        return cls(texts, kinds, values, np.array(lines, dtype=int), lengths, delimiter, marks)

    def extended(self, frame: pd.DataFrame, line: int) -> Self:
        """The grid followed by a frame's rows, from this line on. A long table is read faster by columns."""
        columns = (_parsed_column(column, self.marks[0]) for _, column in frame.items())
        cells, kinds, values = map(np.column_stack, zip(*columns, strict=True))
        kept = np.flatnonzero(kinds.any(axis=1))
        return replace(
            self,
            rows=self.rows + cells[kept].tolist(),
            kinds=np.vstack([self.kinds, kinds[kept]]),
            values=np.vstack([self.values, values[kept]]),
            lines=np.append(self.lines, line + kept),
            lengths=np.append(self.lengths, np.full(len(kept), self.width)),
        )

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return self.kinds.shape[1]

    def cell(self, row: int, column: int) -> Any:
        """One cell. Outside the grid they are blank."""
        if 0 <= column < len(self.rows[row]):
            return self.rows[row][column]
        return float(self.values[row, column]) if 0 <= column < self.width and self.kinds[row, column] else ""

    def column(self, column: int, rows: Integers) -> list[Any]:
        """The cells of one column in these rows."""
        try:
            return [self.rows[row][column] for row in rows.tolist()]
        except IndexError:
            return [self.cell(row, column) for row in rows.tolist()]

    def filled(self, row: int) -> list[Any]:
        """The cells of a row that are not blank."""
        return [self.cell(row, column) for column in np.flatnonzero(self.kinds[row]).tolist()]

    def address(self, row: int, column: int) -> str:
        """Where the user finds a cell, as a remark in brackets."""
        if self.delimiter is None:
            return f" (cell {column_letters(self.offset + column)}{self.lines[row]})" * self.is_file
        return f" (line {self.lines[row]}, field {self.offset + column + 1})"

    def span(self, rows: Sequence[int] | Integers, columns: Sequence[int] | Integers) -> str:
        """The range around these rows and columns, as `cells=` takes it."""
        first, last = (
            column_letters(self.offset + end(columns)) + str(self.lines[end(rows)]) for end in (min, max)
        )
        return f"{first}:{last}"

    def within(self, cells: str) -> Self:
        """The part in a range such as "B3:F7"."""
        match = re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", re.sub(r"[$\s]", "", str(cells).upper()))
        if not match:
            raise InputError(f'cells must be a range such as "B3:F7", not {cells!r}.')
        left, right = sorted(map(column_number, match.group(1, 3)))
        top, bottom = sorted(map(int, match.group(2, 4)))
        part = slice(left - self.offset, right - self.offset + 1)
        rows = np.flatnonzero((self.lines >= top) & (self.lines <= bottom) & self.kinds[:, part].any(axis=1))
        if not len(rows):
            whole = self.span([0, len(self) - 1], [0, self.width - 1])
            raise InputError(f"The cells {cells} are empty. Choose a range within {whole}.")
        kinds, values = self.kinds[rows, part], self.values[rows, part]
        lengths = (self.lengths[rows] - part.start).clip(0, kinds.shape[1])
        texts = [self.rows[row][part] for row in rows]
        grid = replace(self, rows=texts, kinds=kinds, values=values, lengths=lengths, lines=self.lines[rows])
        return replace(grid, offset=left, chosen=True)

    def with_other_mark(self) -> Self:
        """The same cells, with what was taken as the decimal mark between the thousands."""
        values = self.values.copy()
        for place, row in enumerate(self.rows):
            values[place, : len(row)] = [parse(cell, self.marks[1])[1] for cell in row]
        return replace(self, values=values, marks=self.marks[1])


def block(array: Floats, rows: Integers, columns: Integers) -> Floats:
    """These rows and columns, which are copied only if they do not adjoin."""
    down, across = (
        slice(p[0], p[-1] + 1) if len(p) and (np.diff(p) == 1).all() else p for p in (rows, columns)
    )
    return array[down][:, across]


def column_letters(column: int) -> str:
    """A spreadsheet's name for a column, counted from 0."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(letters: str) -> int:
    """The inverse of `column_letters`."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1])) - 1


def stripped(row: list[Any]) -> list[Any]:
    """The cells less the spaces around them, except in a corner of two lines, where they tell the axes."""
    return [cell.strip() if isinstance(cell, str) and "\n" not in cell.strip() else cell for cell in row]


def _parsed_column(column: pd.Series, mark: str) -> tuple[Any, Integers, Floats]:
    """The cells of a column, with their kinds and values."""
    if column.dtype.kind in "iuf":
        kinds = np.where(column.isna(), BLANK, NUMBER).astype(np.uint8)
        return column.to_numpy(object, na_value=""), kinds, column.to_numpy(float, na_value=0)
    codes, distinct = pd.factorize(column)
    cells = stripped([*distinct.tolist(), ""])  # a missing cell has the code -1
    parsed = np.fromiter((parse(cell, mark) for cell in cells), dtype="u1,f8")[codes]
    return np.fromiter(cells, dtype=object)[codes], parsed["f0"], parsed["f1"]


def _with_array(row: list[Any]) -> tuple[list[Any], Any]:
    """The first cells of a wide row and an array of the rest, if those are all plain numbers."""
    with suppress(TypeError, ValueError):
        numbers = np.array(row[TEXT_COLUMNS:], dtype=float)
        # As text, a number such as 1.250 may have a point between its thousands.
        is_doubtful = isinstance(row[-1], str) and numbers.max() >= 1
        if not (np.isnan(numbers).any() or (is_doubtful and any(map(GROUPED["."].fullmatch, map(str, row))))):
            return row[:TEXT_COLUMNS], numbers
    return row, ()


def _packed(rows: Iterable[Row], decimal: str | None) -> tuple[list[int], list[list[Any]], dict[int, Any]]:
    """The lines and the first cells of the rows that are not empty, and the arrays that end some of them."""
    lines, texts, tails = [], list[list[Any]](), {}
    size = checked = wide_rows = 0
    for line, row in rows:
        tail = row.pop() if row and isinstance(row[-1], np.ndarray) else ()
        if len(row) > WIDE and decimal != ",":
            wide_rows += row.count("") < WIDE
            row, tail = _with_array(row) if wide_rows > TEXT_ROWS else (row, tail)
        row = stripped(row)
        size += CELL_BYTES * (len(row) + 2) + NUMBER_BYTES * len(tail)
        if size > 1.2 * checked:
            require_memory(checked := size, f"Reading the table up to line {line:,}", SMALLER_FILE)
        if len(tail):
            tails[len(texts)] = tail
        if len(tail) or row.count("") < len(row):
            lines.append(line)
            texts.append(row)
    return lines, texts, tails


def _marks(cells: Iterable[object], delimiter: str | None) -> str:
    grouped = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell) and NUMERIC.fullmatch(cell):
            mark = max(",.", key=cell.rfind)
            if not GROUPED[mark].fullmatch(cell):
                return mark
            grouped.add(mark)
    # Where the point separates thousands, the comma marks decimals, and so cannot separate cells.
    return ",." if "," in grouped else ".," if grouped and delimiter in (";", "\t") else "."
