"""Finding the rows of a table among titles and notes, and its header."""

import re
from typing import Any, NamedTuple

import numpy as np

from mamothnb.core.arrays import Integers
from mamothnb.core.errors import InputError
from mamothnb.io.tables.cells import BLANK, NUMBER, TEXT, to_number
from mamothnb.io.tables.grid import Grid

CAPTION = re.compile(r"(table|tab\.|notes?|fig\w*|source|date|year)\b|.*[:=](\s|$)|[#*]", re.IGNORECASE)


class Bounds(NamedTuple):
    """Row numbers in a grid."""

    header: int | None
    top: int
    #: One past the last row of numbers.
    bottom: int
    #: Whether the header was known by repeating the first column, which therefore holds labels too.
    repeated: bool = False


def key(cell: Any) -> Any:
    """The form in which cells are compared to see whether they name the same state."""
    number = to_number(cell) if cell != "" else None
    return " ".join(str(cell).casefold().split()) if number is None or number != number else number


def find_bounds(grid: Grid) -> Bounds:
    """Where the table is."""
    top, bottom = _numeric_rows(grid)
    first = int(np.argmax((grid.kinds[top:bottom] != BLANK).any(axis=0)))
    header = _header_above(grid, top, bottom)
    if header is not None and grid.delimiter != " " and len(grid.filled(header)) >= len(grid.filled(top)):
        return Bounds(header, top, bottom)
    block = grid.rows(slice(top, bottom)).columns(slice(first, None))
    block = block.columns(slice(int(np.flatnonzero((block.kinds != BLANK).any(axis=0))[-1]) + 1))
    if len(block) > 1 and block.width > 1:
        if _repeats_first_column(block):
            return Bounds(top, top + 1, bottom, repeated=True)
        if header is None and _is_numeric_header(block):
            return Bounds(top, top + 1, bottom)
    return Bounds(header, top, bottom)


def could_be_labels(cells: Any, rest: Grid) -> bool:
    """Whether a spare line of numbers counts the states, or is whole numbers beside a stochastic matrix."""
    numbers = [to_number(cell) if cell != "" else None for cell in cells]
    whole = [int(number) for number in numbers if number is not None and number.is_integer()]
    if len(set(whole)) < len(numbers):
        return False
    return whole in (list(range(len(whole))), list(range(1, len(whole) + 1))) or rest.is_stochastic()


def _numeric_rows(grid: Grid) -> tuple[int, int]:
    numbers, texts = (grid.kinds == NUMBER).sum(axis=1), (grid.kinds == TEXT).sum(axis=1)
    numeric = (numbers > 0) & (texts <= numbers + 2)
    if not numeric.any():
        raise InputError(
            "No table of numbers was found. Expected a square matrix, or columns from, to, probability."
        )
    usual_numbers = np.median(np.repeat(numbers[numeric], numbers[numeric].clip(max=50)))
    usual_length = np.median(grid.lengths[numeric & (numbers >= usual_numbers)])
    gaps = np.diff(grid.lines) > 1
    gaps &= gaps.sum() <= max(2, len(gaps) / 2)  # not in a double-spaced file
    early = np.flatnonzero(numeric & (numbers >= usual_numbers))[0]
    headings = {key(cell) for row in range(max(early - 3, 0), early + 1) for cell in grid.filled(row)[1:]}

    def total(row: int) -> float:
        cells = grid.cells[row, grid.kinds[row] == NUMBER]
        return sum(to_number(str(cell).replace(",", ".")) or 0 for cell in cells)

    def fills_square(row: int, inward: int) -> bool:
        """Whether a labelled row adjoins a table that would have more columns than rows without it."""
        start = int(np.argmax(grid.kinds[row] == TEXT))
        adjoins = numeric[inward] and grid.kinds[inward, start] == TEXT and not gaps[min(row, inward)]
        if grid.delimiter == " " or not adjoins:
            return False
        if numbers[row] == 1 and total(row) > 1 and BLANK not in grid.kinds[row, start : start + 2]:
            return False  # such as "Year, 2020" under a table with a column of totals
        labelled = grid.kinds[numeric & (grid.kinds[:, start] == TEXT)]
        return bool(len(labelled) <= (labelled == NUMBER).any(axis=0).sum())

    def is_state(row: int, inward: int) -> bool:
        """Whether a row with few numbers has a state's label, fills the square, or sums like the next."""
        label = str(grid.filled(row)[0])
        if key(label) in headings or (texts[row] == 1 and key(label.strip("*:")) in headings - {""}):
            return True
        if texts[row] != 1:
            return False
        sums_alike = numbers[row] > 1 and np.isclose(total(row), total(inward), rtol=0.02)
        return bool(sums_alike) or fills_square(row, inward)

    def is_note(row: int, inward: int) -> bool:
        """Whether a row at the edge is a title or a note, though it may hold a number such as a year."""
        if not numeric[row]:
            return True
        start = grid.filled(row)[0]
        if grid.delimiter == " " and texts[row] > 1 and grid.lengths[row] > usual_length + 1:
            return True
        if numbers[row] >= usual_numbers or (texts[row] and is_state(row, inward)):
            return False
        if not texts[row]:
            return bool(numbers[row] == 1 and inward > row and usual_length > 2 and grid.lengths[row] == 1)
        apart = gaps[min(row, inward)] or not numeric[inward]
        above_corner = inward > row and grid.kinds[inward, 0] == BLANK != grid.kinds[row, 0]
        cut = grid.delimiter == " " and grid.lengths[row] != usual_length
        return bool(
            apart or above_corner or cut or CAPTION.match(str(start)) or texts[row] > numbers[row] + 1
        )

    top, last = 0, len(grid) - 1
    while top < last and is_note(top, top + 1):
        top += 1
    while top < last and is_note(last, last - 1):
        last -= 1
    return top, last + 1


def _header_above(grid: Grid, top: int, bottom: int) -> int | None:
    """The row that names most of the row labels, or else the nearest that is as wide as the table."""
    body = grid.rows(slice(top, bottom))
    used: Integers = np.flatnonzero((body.kinds != BLANK).any(axis=0))
    starts = body.columns(used[:3])
    labels = {key(cell) for cell in starts.cells[starts.kinds == TEXT]}
    columns = int((body.kinds == NUMBER).any(axis=0).sum())
    found = []
    for row in range(max(top - 4, 0), top):
        cells = grid.filled(row)
        shared = len(labels & set(map(key, cells)))
        wide = len(cells) >= max(min(columns, len(body)) - 1, min(columns, 2))
        if grid.delimiter == " ":
            wide = len(used) - 1 <= len(cells) <= len(used) and not CAPTION.match(cells[0])
        if wide or (shared >= 2 and 2 * shared >= len(cells)):
            found.append((shared, row))
    return max(found)[1] if found else None


def _repeats_first_column(block: Grid) -> bool:
    """Whether the first row holds the same numeric labels as the first column."""
    cornerless = block.kinds[0, -1] == BLANK and block.lengths[0] < block.lengths[1]
    across = [key(cell) for cell in block.cells[0, 0 if cornerless else 1 :] if cell != ""]
    down = [key(cell) for cell in block.cells[1:, 0] if cell != ""]
    if 2 * len(set(across) & set(down)) <= min(len(across), len(down)) or len(down) < len(block) - 1:
        return False
    if cornerless or block.kinds[0, 0] == TEXT:
        return True
    if block.kinds[0, 0] == BLANK:  # or a zero on the diagonal
        return not block.is_stochastic()
    inner = block.rows(slice(1, None)).columns(slice(1, None))
    return (
        across == down and len(set(down)) == len(down) > 1 and inner.is_stochastic() > block.is_stochastic()
    )


def _is_numeric_header(block: Grid) -> bool:
    """Whether a first row of numbers is a header, over row labels that differ from it or over none."""
    labelled = bool((block.kinds[1:, 0] == TEXT).all())
    if labelled and block.kinds[0, 0] != TEXT:
        return True
    block = block.columns(slice(int(labelled), None))
    if len(block) != block.width + 1:
        return False
    mostly_text = 2 * (block.kinds[0] == TEXT).sum() >= block.width
    return bool(mostly_text) or could_be_labels(block.cells[0], block.rows(slice(1, None)))
