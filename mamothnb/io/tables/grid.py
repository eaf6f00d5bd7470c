"""The cells of a text file or a sheet as a rectangle, and the numbers in a part of it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError, warn
from mamothnb.core.limits import require_memory
from mamothnb.core.validation.margins import is_stochastic
from mamothnb.core.validation.table import first_invalid, refuse_entry
from mamothnb.io.source import SMALLER_FILE
from mamothnb.io.tables.cells import BLANK, GROUPED, NUMBER, TEXT, kinds_of, to_number

#: A cell as a Python object, with its place in the lists and arrays that hold it.
CELL_BYTES = 150


@dataclass
class Grid:
    """The rows that are not empty. A blank cell is the empty string."""

    cells: NDArray[Any]
    kinds: Integers
    #: Each row's line, and each column's place, in the file, from 1.
    lines: Integers
    places: Integers
    #: The number of cells that each row had in the file.
    lengths: Integers
    #: What separated the cells; None in a spreadsheet.
    delimiter: str | None
    #: The decimal mark, if the user has named it.
    decimal: str | None

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[Any]]], delimiter: str | None, decimal: str | None) -> Self:
        """The grid of these numbered rows."""
        kept, width, checked = [], 0, 0
        for line, row in rows:
            kinds = kinds_of(row)
            if any(kinds):
                kept.append((line, row, kinds))
                width = max(width, len(row))
            if len(kept) * width > 1.2 * checked:
                checked = len(kept) * width
                require_memory(CELL_BYTES * checked / 2, f"A table of over {checked:,} cells", SMALLER_FILE)
        cells = np.full((len(kept), width), "", dtype=object)
        for place, (_, row, _) in enumerate(kept):
            cells[place, : len(row)] = row
        packed = b"".join(kinds.ljust(width, bytes([BLANK])) for *_, kinds in kept)
        return cls(
            cells,
            np.frombuffer(packed, np.uint8).reshape(cells.shape),
            np.array([line for line, *_ in kept], dtype=int),
            np.arange(1, width + 1),
            np.array([len(row) for _, row, _ in kept], dtype=int),
            delimiter,
            decimal,
        )

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def rows(self, chosen: Any) -> Self:
        """These rows only."""
        parts = {name: getattr(self, name)[chosen] for name in ("cells", "kinds", "lines", "lengths")}
        return replace(self, **parts)

    def columns(self, chosen: Any) -> Self:
        """These columns only."""
        parts = {name: getattr(self, name)[..., chosen] for name in ("cells", "kinds", "places")}
        return replace(self, **parts)

    def filled(self, row: int) -> list[Any]:
        """The cells of a row that are not blank."""
        return self.cells[row, self.kinds[row] != BLANK].tolist()

    def address(self, row: int, column: int) -> str:
        """Where the user finds a cell."""
        if self.delimiter is not None:
            return f"line {self.lines[row]}, field {self.places[column]}"
        from openpyxl.utils import get_column_letter

        return f"cell {get_column_letter(int(self.places[column]))}{self.lines[row]}"

    def values(self, mark: str) -> Floats:
        """The numbers, with NaN for anything else."""
        values = np.empty(self.cells.shape)
        plain = self.cells.size > 400 and mark == "."
        step = 1000 // max(self.width, 1) + 1
        for start in range(0, len(self), step):
            rows = slice(start, start + step)
            try:
                if plain and TEXT not in self.kinds[rows]:
                    values[rows] = np.where(self.kinds[rows] == BLANK, 0, self.cells[rows])
                    continue
            except (TypeError, ValueError):
                pass
            values[rows] = [[to_number(cell, mark) for cell in cells] for cells in self.cells[rows]]
        return values

    def is_stochastic(self) -> bool:
        """Whether the rows or the columns sum to about 1 or 100."""
        return bool(self.cells.size) and is_stochastic(self.values(self._marks()[0]))

    def numbers(self, name: Callable[[int, int], str]) -> Floats:
        """The numbers, or an error for the first cell that is no probability or count."""
        mark, *alternative = self._marks()
        values = self.values(mark)
        if alternative and not is_stochastic(values):
            values = self.values(alternative[0])
            if self.delimiter != ",":
                example = next(
                    cell for cell in self.cells.flat if mark in str(cell) and isinstance(cell, str)
                )
                warn(
                    f"{example!r} was read as a whole number, with {mark!r} between the thousands. Pass "
                    f"decimal={alternative[0]!r} to confirm it, or decimal={mark!r}.",
                    UserWarning,
                )
        if invalid := first_invalid(values):
            cell, place = self.cells[invalid], f"{name(*invalid)} ({self.address(*invalid)})"
            if isinstance(cell, str) and cell.startswith("=") and self.delimiter is None:
                raise InputError(
                    f"The formula {cell!r} at {place} has no stored result. Open the file in a spreadsheet "
                    "program and save it again."
                )
            if hasattr(cell, "isoformat"):
                raise InputError(
                    f"The entry at {place} is the date {cell}. Spreadsheets turn fractions such as 1/3 into "
                    "dates: type =1/3 instead."
                )
            raise refuse_entry(cell if to_number(cell) is None else values[invalid], place)
        return values

    def _marks(self) -> list[str]:
        """The decimal mark; and the other one too where the first might separate thousands instead."""
        if self.decimal is not None:
            return [self.decimal]
        grouped = set()
        for cell in self.cells[self.kinds == NUMBER]:
            for mark in ",." if isinstance(cell, str) else "":
                if mark in cell and not GROUPED[mark].fullmatch(cell):
                    last = max(",.", key=cell.rfind)
                    return [last]
                if mark in cell:
                    grouped.add(mark)
        if "," in grouped:
            return [",", "."]
        # Where the point separates thousands, the comma marks decimals, and so cannot separate cells.
        return [".", ","] if grouped and self.delimiter in (";", "\t") else ["."]
