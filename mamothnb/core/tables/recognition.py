"""Choosing among the readings of a grid, and naming the cause where none will do."""

import re
from contextlib import suppress
from itertools import pairwise, product

import numpy as np

from mamothnb.core.errors import InputError
from mamothnb.core.tables.alignment import counts_up
from mamothnb.core.tables.cells import BLANK, GROUPED, NUMBER, TEXT
from mamothnb.core.tables.edge_lists import SAMPLE, Roles, edge_readings, find_header
from mamothnb.core.tables.grid import Grid
from mamothnb.core.tables.headings import RECORD_WORDS, TOTAL, words
from mamothnb.core.tables.labels import CORNERS, from_text
from mamothnb.core.tables.matrices import matrix_readings
from mamothnb.core.tables.reading import NO_TABLE, Reading, entries
from mamothnb.core.validation.questions import Choice, ask, refuse_records
from mamothnb.core.validation.table import Table, name_cell, without_negatives

NO_ROLES = Roles()


def recognise(grid: Grid, cells: str | None = None, roles: Roles = NO_ROLES) -> Table:
    """The table that the evidence supports best, or an error that says why there is none."""
    if len(grid) == 0:
        raise InputError("The table is empty. Expected a square matrix or an edge list.")
    grid = grid if cells is None else grid.within(cells)
    if table := _as_written(grid):
        return table
    best = _best(grid, roles)
    if best.table is not None and len(grid.marks) == 2 and not best.fits:
        return _with_thousands(grid, roles)
    if best.table is not None:
        if not best.fits and _has_open_corner(grid):
            best.table.guesses.append(
                "The table is symmetric and its corner is blank, so its first numbers may be labels or "
                f"entries; it was read as {best.table.values.shape[0]} states. Put a word in the corner if "
                "they are labels, or 0 if they are entries."
            )
        return best.table
    if len(spans := _separate_tables(grid)) > 1:
        choices = (Choice(f"for table {number}", {"cells": span}) for number, span in enumerate(spans[:8], 1))
        raise InputError(ask(f"There are {len(spans)} tables, and a chain is read from one.", *choices))
    if best.named == 0 and best.matched <= 0 and (kind := _kind_of_records(grid)):
        raise refuse_records(f"These are observations ({kind}), not a matrix.")
    raise best.error or InputError(NO_TABLE)


def _best(grid: Grid, roles: Roles) -> Reading:
    with np.errstate(all="ignore"):
        readings = [*edge_readings(grid, roles), *(matrix_readings(grid) if roles == NO_ROLES else ())]
    best = max(readings, key=lambda each: (each.evidence, each.size), default=Reading(0, 0, 0))
    sizes = sorted(
        {each.table.values.shape[0] for each in readings if each.table and each.evidence == best.evidence}
    )
    if len(sizes) > 1 and not grid.chosen:
        fact = f"The table may have {sizes[0]} or {sizes[-1]} states. Labels need a word in the corner."
        whole = Choice(
            "if all numbers are entries", {"cells": grid.span([0, len(grid) - 1], [0, grid.width - 1])}
        )
        return Reading(best.named, 1, 0, error=InputError(ask(fact, whole)))
    return best


def _has_open_corner(grid: Grid) -> bool:
    """Whether the numbers are symmetric about a blank first cell, as labels on both axes also make them."""
    top = int(np.argmax((grid.kinds >= NUMBER).any(axis=1)))
    if len(grid) - top != grid.width or grid.kinds[top, 0] != BLANK or (grid.kinds[top, 1:] != NUMBER).any():
        return False
    first, values = grid.values[top, 1:], grid.values[top:]
    could_be_labels = not (first % 1).any() and len(set(first)) == len(first)
    return could_be_labels and not counts_up(first.tolist()) and np.array_equal(values, values.T)


def _with_thousands(grid: Grid, roles: Roles) -> Table:
    """The table in which "1,250" is a count, since as 1.25 it gives no probabilities."""
    table, mark, other = recognise(grid.with_other_mark(), roles=roles), grid.marks[0], grid.marks[1]
    if grid.delimiter != ",":
        example = next(cell for row in grid.rows for cell in row if GROUPED[mark].fullmatch(str(cell)))
        fact = f"{example!r} was read as a whole number, with {mark!r} between the thousands."
        table.guesses.append(
            ask(fact, Choice("to confirm it", {"decimal": other}), Choice("if it is not", {"decimal": mark}))
        )
    return table


def _as_written(grid: Grid) -> Table | None:
    """A table just as `write` made it, whose labels may be anything and need no guesses."""
    axis = next((axis for axis, corner in CORNERS.items() if grid.cell(0, 0) == corner), None)
    if axis is None or grid.chosen:
        return None
    labels = [from_text(cell, numbers=grid.delimiter is not None) for cell in grid.filled(0)[1:]]
    # A sheet keeps the exact type of a number only in its first row.
    sides = [grid.cell(row, 0) for row in range(1, len(grid))], grid.filled(0)[1:]
    down, across = ([float(cell) if isinstance(cell, int) else cell for cell in side] for side in sides)
    short = grid.delimiter is not None and grid.lengths[-1] <= len(across) < grid.lengths[:-1].min(
        initial=2**62
    )
    # The last column may be one of totals or remarks that a user has added.
    added = across[-1:] != down[-1:] and bool(
        TOTAL.fullmatch(str(grid.filled(0)[-1])) or TEXT in grid.kinds[1:-1, -1]
    )
    if not down or (
        down[:-1] == across[: len(down) - 1] and (len(down) < len(across) - added or (short and not added))
    ):
        raise InputError(
            f"This table of {len(across):,} states is truncated on line {grid.lines[-1]}. Save it again."
        )
    if down != across or grid.width != len(across) + 1:
        return None
    places = np.arange(1, len(grid))

    def name(row: int, column: int) -> str:
        return name_cell(row, column, labels, labels) + grid.address(row + 1, column + 1)

    values = without_negatives(entries(grid, places, places, name), name)
    origin = f"a matrix in {grid.span([0, *places], [0, *places])}"
    return Table(values, labels, named_axis=axis, disposable=True, origin=origin)


def _separate_tables(grid: Grid) -> list[str]:
    """The ranges, set apart by blank columns or by lines without numbers, that each give a table."""
    numeric = grid.kinds >= NUMBER
    has_numbers, filled = np.asarray(numeric.any(axis=1)), np.asarray(grid.kinds.any(axis=0))
    repeats = [row for row in range(1, min(len(grid), SAMPLE)) if grid.rows[row] == grid.rows[0]]
    ends = np.flatnonzero(has_numbers[:-1] & (~has_numbers[1:] | (np.diff(grid.lines) > 1))) + 1
    rows = sorted({0, *ends, *repeats, len(grid)})
    columns = [0, *(np.flatnonzero(~filled[:-1] & filled[1:]) + 1), grid.width]
    spans = []
    for (top, bottom), (left, right) in product(pairwise(rows[:30]), pairwise(columns[:10])):
        if len(rows) + len(columns) > 4 and numeric[top:bottom, left:right].sum() >= 4:
            used = left + np.flatnonzero(grid.kinds[top:bottom, left:right].any(axis=0))
            span = grid.span([top, bottom - 1], used)
            with suppress(InputError):
                spans += [span] * (_best(grid.within(span), NO_ROLES).table is not None)
    return spans


def _kind_of_records(grid: Grid) -> str | None:
    """How the grid is laid out, if it holds observed states: a few labels that recur, in a long table."""
    names, rows = find_header(grid)
    headings = [name for name in names if name]
    cells = [str(cell) for row in rows[:SAMPLE] for cell in grid.rows[row] if cell != ""]
    is_long = len(rows) > grid.width + 1 or (len(rows) == 1 and len(cells) > 4)
    recurs = 2 * len(set(cells)) <= len(cells) and not any(
        re.fullmatch(r"\d*\.\d*[1-9]\d*", cell) for cell in cells
    )
    if (is_long and recurs) or sum(
        (name.isdigit() and len(name) == 4) or not RECORD_WORDS.isdisjoint(words(name)) for name in headings
    ) > 1:
        return (
            f"one a row, with the columns {', '.join(map(repr, headings[:6]))}"
            if headings
            else "a sequence of states"
        )
    return None
