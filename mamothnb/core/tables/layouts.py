"""The places where a matrix may stand in a grid: with or without a header, row labels, titles and notes."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, product
from typing import Any

import numpy as np

from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.tables.cells import NUMBER, TEXT
from mamothnb.core.tables.grid import TEXT_COLUMNS, Grid, block
from mamothnb.core.tables.headings import CAPTION, direction, words
from mamothnb.core.tables.labels import typed


@dataclass
class Layout:
    """Where the labels and the entries of a matrix stand."""

    grid: Grid
    #: The row above the entries and the column beside them that hold labels, if any do.
    header: int | None
    label: int | None
    #: How far the header must move to the right, as when it lacks the corner cell.
    shift: int
    rows: Integers
    columns: Integers
    #: How many rows, and columns, the labels take. More than one make tuples.
    depth: int = 1

    @property
    def kinds(self) -> Integers:
        return block(self.grid.kinds, self.rows, self.columns)

    def down(self, level: int = 0) -> list[Any]:
        return [] if self.label is None else self.grid.column(self.label - level, self.rows)

    def across(self, level: int = 0) -> list[Any]:
        return [] if self.header is None else [self.heading(column, level) for column in self.columns]

    def heading(self, column: int | None, level: int = 0) -> Any:
        if self.header is None or column is None:
            return ""
        return self.grid.cell(self.header - level, column - self.shift)

    def labels(self) -> tuple[list[Hashable], list[Hashable]]:
        """The labels of the rows and of the columns. An outer label holds until the next one."""

        def held(old: object, new: object) -> object:
            return old if new == "" else new

        def joined(levels: list[list[Any]]) -> list[Hashable]:
            outer = [list(accumulate(cells, held)) for cells in levels[:-1]]
            parts = [typed(cells, self.grid.delimiter) for cells in (*outer, levels[-1])]
            return list(zip(*parts, strict=True)) if outer else parts[0]

        levels = range(self.depth)[::-1]
        return joined(list(map(self.down, levels))), joined(list(map(self.across, levels)))

    def used(self) -> tuple[Integers, Integers]:
        """The rows and the columns of the entries and their labels."""
        above, beside = (() if at is None else at - np.arange(self.depth) for at in (self.header, self.label))
        return np.array([*above, *self.rows], int), np.array([*beside, *self.columns], int)

    def span(self) -> str:
        return self.grid.span(*self.used())


def layouts(grid: Grid) -> Iterator[Layout]:
    """The places where the header and the row labels may be, each with all cells below and beside them."""
    numeric: Mask = grid.kinds >= NUMBER
    counts = numeric.sum(axis=1)
    if not 0 < np.count_nonzero(counts) <= 3 * grid.width + 30:
        return
    # The table starts near the first number, or, after titles with numbers, near the first full row.
    first, full = int(np.argmax(counts > 0)), int(np.argmax(counts >= np.median(counts[counts > 0])))
    starts = sorted({*range(first - 3, first + 3), *range(full - 4, full + 2)} & set(range(len(grid))))
    for start, has_header in product(starts, (True, False)):
        top, header = start + has_header, start if has_header else None
        if not counts[top:].any() or not (has_header or counts[top]) or (counts[:start] > 2).sum() > 3:
            continue
        if has_header and not _could_be_labels(grid.values[start], grid.values[top:, :TEXT_COLUMNS]):
            continue
        headings = grid.values[start] if has_header else grid.values[:0]
        rows, holds_numbers = np.arange(top, len(grid)), np.asarray(numeric[top:].any(axis=0))
        worded = 2 * (grid.kinds[rows[counts[top:] > 0]] == TEXT).sum(axis=0) > np.count_nonzero(counts[top:])
        labels = {*np.flatnonzero(grid.kinds[top:].any(axis=0))[:3], *np.flatnonzero(worded)[:6]}
        # Words before the numbers are labels, and so are words after them that repeat the header.
        after = {str(cell) for at in np.flatnonzero(worded).tolist() for cell in grid.column(at, rows)} - {""}
        repeats_header = has_header and not after.isdisjoint(map(str, grid.rows[start]))
        may_lack_labels = not (repeats_header or worded[: np.argmax(holds_numbers) + 1].any())
        fullest = top + int(np.argmax(counts[top:]))
        ends = [np.flatnonzero(grid.kinds[row])[-1] for row in (fullest, start)]
        gap = int(max(ends[0] - ends[1], grid.lengths[fullest] - grid.lengths[start]))
        shifts = {0, gap} if has_header and (gap == 1 or (gap <= 2 and grid.delimiter == " ")) else {0}
        if {-2, 2} <= set(map(direction, words(grid.cell(start, 0)))):
            # "from/to" is the corner, so the header does not lack one.
            shifts = {shift for shift in shifts if shift <= 0}
        for label, shift in product([None] * may_lack_labels + sorted(labels), shifts):
            layout = Layout(grid, header, label, shift, rows, np.arange(grid.width))
            if label is None and shift >= 0:
                yield layout
            elif label is not None and (
                worded[label]
                or (holds_numbers[label + 1 :].any() and _could_be_labels(grid.values[top:, label], headings))
            ):
                layout = _beside_labels(layout, label, holds_numbers, worded)
                if not _has_entries_in_corner(layout):
                    yield layout


def _could_be_labels(numbers: Floats, others: Floats) -> bool:
    """Whether numbers are mostly whole or repeat those on the other axis. This spares most of the work."""
    return 2 * int(np.count_nonzero((numbers % 1 > 0) & ~np.isin(numbers, others))) < len(numbers)


def _beside_labels(layout: Layout, label: int, holds_numbers: Mask, worded: Mask) -> Layout:
    """The layout with only the columns on the entries' side of the row labels, and with the labels' depth."""
    down = set(map(str, layout.down())) - {""}
    left = [at for at in range(label) if str(layout.heading(at)) in down and holds_numbers[at] > worded[at]]
    has_right = holds_numbers[label + 1 :].any()
    layout.columns = np.array([*left, *layout.columns[label + 1 :]] if has_right else range(label), int)
    body = replace(layout, rows=layout.rows[(layout.kinds >= NUMBER).any(axis=1)])
    for depth in range(1, min(layout.header or 0, label) + 1):
        beside, above = (set(map(str, cells)) - {""} for cells in (body.down(depth), body.across(depth)))
        if not beside or beside != above:
            break
        layout.depth += 1
    return layout


def _has_entries_in_corner(layout: Layout) -> bool:
    """Whether numbers stand where no labels would, as they do if a symmetric table's entries are taken."""
    if layout.header is None or layout.label is None or TEXT in layout.grid.kinds[layout.rows, layout.label]:
        return False
    if layout.shift:
        return layout.depth > 1  # Only a header of one row may lack its corner.
    corner = layout.grid.kinds[layout.header - layout.depth + 1 : layout.header + 1, : layout.label + 1]
    return corner.size > 1 and bool((corner >= NUMBER).any())


def extents(layout: Layout, down: list[str], across: list[str]) -> Iterator[Layout]:
    """The layout with each choice of the rows and columns that may be the table's."""
    for rows in _lines(layout.kinds, down, across):
        part = replace(layout, rows=layout.rows[rows])
        choices = _lines(part.kinds.T, across, down)
        if layout.header is None and choices:  # without a header, a column of blanks holds zeros
            first, last = choices[-1][[0, -1]]
            has_room = len(rows) == len(layout.columns) or (bool(down) and len(rows) < len(layout.columns))
            is_padded = has_room and last < len(rows)
            choices = [np.arange(len(rows)) if is_padded else np.arange(first, last + 1)]
        yield from (replace(part, columns=layout.columns[columns]) for columns in choices)


def _lines(kinds: Integers, labels: Sequence[str], others: Sequence[str]) -> list[Integers]:
    """The rows that surely belong to the table, with more and more of those that may instead be notes."""
    numbers, texts, line = (kinds >= NUMBER).sum(axis=1), (kinds == TEXT).sum(axis=1), np.arange(len(kinds))
    # Only a label's first use counts, since a legend below the table may repeat it.
    first_use = {label: at for at, label in reversed(list(enumerate(labels))) if label}
    known = np.isin(line, [first_use[label] for label in set(others) if label in first_use])
    sure = known | (numbers >= np.maximum(texts, 2))
    places = np.flatnonzero(sure if sure.any() else numbers)
    if not len(places):
        return []
    taken = sure | ((line <= places[-1]) & ((numbers > 0) | ((texts > 1) & (line > places[0]))))
    # Where the labels are no guide, a label with nothing beside it may be a state with no exits.
    bare = np.isin(line, [at for label, at in first_use.items() if not CAPTION.match(label)]) & (texts == 0)
    optional = np.flatnonzero(~taken & ((numbers > 0) | (bare & (2 * known.sum() <= taken.sum()))))
    counts = sorted({*range(min(len(optional), 3)), len(optional)})
    return [np.union1d(np.flatnonzero(taken), optional[:count]) for count in counts]
