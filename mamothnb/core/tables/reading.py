"""One way to read a grid: the evidence for it, and what it does with the numbers outside its table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError
from mamothnb.core.tables.cells import NUMBER, TEXT, parse, printed_decimals
from mamothnb.core.tables.grid import Grid, block
from mamothnb.core.tables.headings import CAPTION, TOTAL
from mamothnb.core.validation.questions import Choice, ask
from mamothnb.core.validation.sums import sums_fit
from mamothnb.core.validation.table import Table, first_invalid, refuse_entry

NO_TABLE = "No table of numbers was found. Expected a square matrix, or columns from, to, probability."


@dataclass
class Reading:
    """The table that a layout gives, or the reason why it gives none."""

    #: How many words support the layout: labels that stand on both axes, or the headings "from" and "to".
    named: int
    #: Weaker support, from numbers that match as labels do. Negative where they may well match by chance.
    matched: int
    #: How many cells it uses.
    size: int
    #: How many margins it leaves out although they do not add up, or keeps although they do.
    strain: int = 0
    table: Table | None = None
    error: InputError | None = None
    fits: bool = False

    def attempt(self, build: Callable[[], Table]) -> None:
        """Build the table, and see whether its sums are those of probabilities."""
        try:
            self.table = build()
            self.fits = sums_fit(self.table)
        except InputError as error:
            self.table, self.error = None, error

    @property
    def evidence(self) -> tuple[int, ...]:
        """Higher is better. A reading that fails may be the best, and then its fault is the file's."""
        if self.table is None:
            return self.named, False, self.matched if self.matched > 0 else -2, False
        lone = sum(map(len, self.table.lacking.values()))
        return (
            self.named,
            self.fits,
            self.matched,
            True,
            -self.strain,
            -len(self.table.guesses + self.table.repairs),
            -lone,
        )


def entries(grid: Grid, rows: Integers, columns: Integers, name: Callable[[int, int], str]) -> Floats:
    """The numbers in these rows and columns, or an error for the first cell that holds none."""
    values = block(grid.values, rows, columns)
    if (invalid := first_invalid(values)) is None:
        return values
    row, column = invalid
    cell = grid.cell(rows[row], columns[column])
    place = name(row, column)
    if str(cell).startswith("=") and grid.delimiter is None:
        raise InputError(
            f"The formula {cell!r} at {place} has no stored result. Open the file in a spreadsheet "
            "program and save it again."
        )
    if cell in ("...", "…"):
        raise InputError(f"The table was printed in part: {place} is {cell!r}. Save all of it as a file.")
    if hasattr(cell, "isoformat"):
        raise InputError(
            f"The entry at {place} is the date {cell}. Spreadsheets turn fractions such as 1/3 into "
            "dates: type =1/3 instead."
        )
    raise refuse_entry(values[row, column] if parse(cell)[0] == NUMBER else cell, place)


def note_printing(table: Table, grid: Grid, rows: Integers, columns: Integers) -> None:
    """Record how a sample of the entries was printed, which tells what rounding can explain."""
    sample = [grid.cell(row, column) for row in rows[:30] for column in columns[:30]]
    table.counts = False if any(isinstance(cell, str) and "%" in cell for cell in sample) else table.counts
    if (block(grid.values, rows[:30], columns[:30]) % 1).any():
        table.decimals = max(map(printed_decimals, sample))


def account_for_rows(table: Table, grid: Grid, used: Integers, span: str) -> None:
    """Explain each row outside the table as a title or a note. Other numbers are a guess or an error."""
    for row in np.delete(np.arange(len(grid)), used).tolist():
        numbers, words = grid.values[row, grid.kinds[row] >= NUMBER], (grid.kinds[row] == TEXT).sum()
        cells = grid.filled(row)[:8]
        text = f"line {grid.lines[row]} ({' '.join(map(str, cells))[:40]!r})"
        table.left_out.append(text)
        adjoins = row == used[-1] + 1 and grid.lines[row] == grid.lines[row - 1] + 1
        are_years = ((numbers >= 1900) & (numbers <= 2200)).all()
        is_size = row < used[0] and (numbers == table.values.shape[0]).all()
        is_caption = CAPTION.match(str(cells[0])) or TOTAL.fullmatch(str(cells[0]))
        if len(numbers) <= 2 and (are_years or is_size):
            continue
        is_like_entries = (grid.kinds[row] == grid.kinds[used[-1]]).all()
        is_note = (is_caption and len(numbers) <= 2) or len(numbers) < words + (not adjoins)
        if is_like_entries or not is_note:
            unexplained(table, text, span, serious=is_like_entries or len(numbers) > 1)


def unexplained(table: Table, what: str, span: str, *, serious: bool) -> None:
    """Refuse numbers that a reading cannot explain, or record leaving them out as a guess."""
    choice = Choice("to read only that table", {"cells": span})
    if serious:
        raise InputError(
            ask(f"The numbers in {what} are no part of the table in {span}, and no total.", choice)
        )
    table.guesses.append(
        ask(f"The numbers in {what} were left out, as no part of the table in {span}.", choice)
    )
