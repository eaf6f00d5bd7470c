"""Telling a table's labels from its numbers, as people lay them out."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from mamothnb.core.errors import InputError, RepairWarning, warn
from mamothnb.core.validation.alignment import direction, named_axis
from mamothnb.core.validation.conversion import from_cells
from mamothnb.core.validation.margins import is_total
from mamothnb.core.validation.table import Table, name_cell
from mamothnb.io.source import damaged
from mamothnb.io.tables.bounds import Bounds, could_be_labels, find_bounds, key
from mamothnb.io.tables.cells import BLANK, NUMBER, TEXT, printed_decimals
from mamothnb.io.tables.edge_list import read_edges
from mamothnb.io.tables.grid import Grid
from mamothnb.io.tables.labels import CORNERS, from_text, typed


def to_table(grid: Grid) -> Table:
    """The matrix in a grid."""
    if len(grid) == 0:
        raise InputError("The file is empty. Expected a square matrix or an edge list.")
    return _as_written(grid) or read_edges(grid) or _as_people_save_it(_with_labels_first(grid))


def _as_written(grid: Grid) -> Table | None:
    """A table just as `write` made it, which needs no guesses."""
    axis = next((axis for axis, corner in CORNERS.items() if grid.cells[0, 0] == corner), None)
    if axis is None:
        return None
    down, across = grid.cells[1:, 0].tolist(), grid.filled(0)[1:]
    short = grid.delimiter is not None and grid.lengths[-1] <= len(across) < grid.lengths[:-1].min(
        initial=2**62
    )
    # The last column may be one of totals or remarks that a user has added.
    added = across[-1:] != down[-1:] and (is_total(grid.filled(0)[-1]) or TEXT in grid.kinds[1:-1, -1])
    lacks_rows = len(down) < len(across) - added
    if not down or (down[:-1] == across[: len(down) - 1] and (lacks_rows or (short and not added))):
        raise damaged("table", f"it ends early, on line {grid.lines[-1]}, and has {len(across):,} states")
    if down != across or grid.width != len(across) + 1:
        return None
    labels = [from_text(cell, numbers=grid.delimiter is not None) for cell in down]
    body = grid.rows(slice(1, None)).columns(slice(1, None))
    values = body.numbers(lambda row, column: name_cell(row, column, labels, labels))
    return Table(values, labels, named_axis=axis, disposable=True)


def _as_people_save_it(grid: Grid) -> Table:
    bounds = find_bounds(grid)
    body = grid.rows(slice(bounds.top, bounds.bottom))
    header = _header_cells(grid, bounds, body)
    start, label_column = _label_column(body, header, bounds.repeated)
    if label_column is not None:
        body = _rows_of_states(grid, bounds, header, label_column, start)
    down = None if label_column is None else body.cells[:, label_column].tolist()
    columns = _columns_of_states(body, header, start, down)
    _check_lengths(body, header, columns)
    across = None if header is None else [header[column] for column in columns]
    down, across = (None if cells is None else typed(cells, grid.delimiter) for cells in (down, across))
    numbers = body.columns(columns if columns[-1] - start >= len(columns) else slice(start, columns[-1] + 1))
    values = numbers.numbers(lambda row, column: name_cell(row, column, down, across).split(" (counting")[0])
    table = from_cells(values, down, across)
    if table.labels is not None:
        # Only now that any "Total" is gone does it show whether all labels are numbers.
        table.labels = _require_named(typed(table.labels, grid.delimiter))
    sample = numbers.cells[:50, :50].ravel().tolist()
    table.may_be_counts = not any("%" in str(cell) for cell in sample)
    table.decimals = max(map(printed_decimals, sample)) if (values != np.floor(values)).any() else 0
    table.named_axis = _source_axis(grid, bounds, header, label_column)
    table.disposable = True
    return table


def _with_labels_first(grid: Grid) -> Grid:
    """The grid with its row labels on the left, if they stand among the numbers or to their right."""
    bounds = find_bounds(grid)
    body = grid.rows(slice(bounds.top, bounds.bottom))
    first = int(np.argmax((body.kinds != BLANK).any(axis=0)))
    if bounds.header is None or bounds.repeated or TEXT in body.kinds[:, first]:
        return grid
    headings = set(map(key, grid.filled(bounds.header)))
    for column in np.flatnonzero((body.kinds == TEXT).all(axis=0)):
        labels = set(map(key, body.cells[:, column]))
        # Up to two columns before the labels may be running numbers or codes.
        after_states = column > first + 2 or labels & set(map(key, grid.cells[bounds.header, :column]))
        if after_states and len(labels) == len(body) and labels & headings:
            return grid.columns([column, *(other for other in range(grid.width) if other != column)])
    return grid


def _require_named(labels: list[Hashable]) -> list[Hashable]:
    if "" in labels:
        raise InputError(
            f"State number {labels.index('') + 1} has numbers but no label. Give it one, or remove them."
        )
    return labels


def _header_cells(grid: Grid, bounds: Bounds, body: Grid) -> list[Any] | None:
    """The header, with each label above its column even if the file has no corner cell."""
    if bounds.header is None:
        return None
    header = grid.cells[bounds.header].tolist()
    cells = grid.filled(bounds.header)
    used = np.flatnonzero((body.kinds != BLANK).any(axis=0))
    if grid.delimiter == " ":
        length = int(np.median(body.lengths))
        corner = [" ".join(cells[: len(cells) - length + 1])] if len(cells) >= length else [""]
        return (corner + cells[-(length - 1) :] + [""] * grid.width)[: grid.width] if length > 1 else header
    labels = {key(cell) for cell in body.cells[:, used[0]]}
    shared = labels & set(map(key, cells))
    labelled = bounds.repeated or (body.kinds[:, used[0]] == TEXT).all()
    one_short = len(cells) == len(body) == used[-1] - used[0]
    if header[used[0]] != "" and header[-1] == "" and (one_short or labelled):
        lacks_corner = (
            key(cells[0]) in labels and cells[0] not in cells[1:] if labelled and shared else one_short
        )
        if lacks_corner:
            return ["", *header[:-1]]
    return header


def _label_column(body: Grid, header: list[Any] | None, repeated: bool) -> tuple[int, int | None]:
    """The first column of numbers, and the column of row labels if there is one."""
    filled = (body.kinds != BLANK).any(axis=0)
    if header is None and TEXT not in body.kinds and (body.lengths == len(body)).all():
        return 0, None
    named = np.array([cell != "" for cell in header or [""] * body.width])
    used = np.flatnonzero(filled | named)
    first = int(used[0])
    headings = {key(cell) for cell in (header or [])[first + 1 :]} - {""}
    texts = (body.kinds == TEXT).sum(axis=0)
    # Before the labels there may be a running number, a code, or a lone "From".
    leading = [
        int(column)
        for column in used[: min(3, len(used) - 1)]
        if 2 * texts[column] > len(body) and (column == first or NUMBER not in body.kinds[:, column])
    ]
    if leading and all(texts[column] or column == first for column in used[used <= leading[-1]]):
        best = max(leading, key=lambda column: len(headings & set(map(key, body.cells[:, column]))))
        return leading[-1] + 1, best
    if len(used) > 2 and NUMBER not in body.kinds[:, first] and 0 < texts[first] <= 2 and repeated:
        return int(used[1]) + 1, int(used[1])
    count = int((filled | named).sum()) - bool(header and is_total(header[used[-1]]))
    spare = count == len(body) + 1 - is_total(body.cells[-1, first])
    corner = None if header is None else header[first]
    rest = body.columns(slice(first + 1, used[-1] + 1))
    labelled = (
        repeated
        or corner == ""
        or (
            texts[first]
            and (spare or headings & set(map(key, body.cells[body.kinds[:, first] == TEXT, first])))
        )
        or (spare and (direction(corner) or could_be_labels(body.cells[:, first], rest)))
    )
    return (first + 1, first) if labelled and len(used) > 1 else (first, None)


def _rows_of_states(grid: Grid, bounds: Bounds, header: list[Any] | None, label: int, start: int) -> Grid:
    """The rows of the table. One with a label and nothing else is a state with no exits, or a note."""
    first = bounds.top if bounds.header is None else bounds.header + 1
    rows = np.arange(first, len(grid))
    headings = {key(cell) for cell in (header or [])[start:]} - {""}
    inside = (rows >= bounds.top) & (rows < bounds.bottom)
    bare = (grid.kinds[rows, start:] == BLANK).all(axis=1)
    known = np.array([key(cell) in headings for cell in grid.cells[rows, label]])
    keep = inside & ~bare
    seen = set(grid.cells[rows[keep], label].tolist())
    # Below the table, a legend may start its rows with the labels again.
    keep |= known & np.array([cell not in seen for cell in grid.cells[rows, label]])
    if 2 * (known & keep).sum() <= keep.sum():  # the labels are no guide, but the number of columns is
        columns = len(headings) or int((grid.kinds[rows[keep], start:] == NUMBER).any(axis=0).sum())
        candidates = np.flatnonzero(
            bare & ~keep & (rows <= bounds.bottom) & (grid.kinds[rows, label] != BLANK)
        )
        keep[candidates[: max(columns - int(keep.sum()), 0)]] = True
    return grid.rows(rows[keep])


def _columns_of_states(body: Grid, header: list[Any] | None, start: int, down: list[Any] | None) -> list[int]:
    """The columns of the table, without spacers and remarks."""
    numeric, textual = (body.kinds == NUMBER).any(axis=0), (body.kinds == TEXT).any(axis=0)
    if not numeric[start:].any():
        raise InputError("No table of numbers was found beside the labels. Expected a square matrix.")
    last = int(np.flatnonzero(numeric)[-1])
    if header is None:
        padded = body.delimiter is not None and body.lengths.min() >= start + len(body)
        return list(range(start, max(last + 1, start + len(body) if padded else 0)))
    labels = set(map(key, down or []))
    columns = [
        at
        for at in range(start, body.width)
        if numeric[at] or header[at] != "" or (textual[at] and at < last)
    ]
    by_label = bool(labels & {key(header[at]) for at in columns})
    while columns[-1] > last and key(header[columns[-1]]) not in labels:
        # A last column with no numbers and no row of its name is dropped on two of these three signs.
        if by_label + bool(textual[columns[-1]]) + (len(columns) > len(body)) < 2:
            break
        columns.pop()
    return columns


def _check_lengths(body: Grid, header: list[Any] | None, columns: list[int]) -> None:
    """A row with a cell too few may have lost it anywhere, which moves the rest to the wrong states."""
    if body.delimiter is None:
        return
    usual = columns[-1] + 1
    if header is not None and header[columns[-1]] == "" and (body.lengths < usual).any():
        row = int(np.argmax(body.kinds[:, columns[-1]] != BLANK))
        raise InputError(
            f"Line {body.lines[row]} has more cells than the header has labels. Remove the spare one; if it "
            "comes from a decimal comma, separate the cells with semicolons."
        )
    for row in np.flatnonzero(body.lengths < usual)[:1]:
        problem = f"Line {body.lines[row]} has {body.lengths[row]} cells where the table has {usual}"
        if body.delimiter == " " and not is_total(body.cells[row, 0]):
            raise InputError(f"{problem}. Put 0 or a dash in each empty place.")
        if not is_total(body.cells[row, 0]):
            warn(f"{problem}; its last entries were taken as 0. Check that none is lost.", RepairWarning)


def _source_axis(grid: Grid, bounds: Bounds, header: list[Any] | None, label: int | None) -> str | None:
    """What the corner cell, or a word above or beside the labels, says about the orientation."""
    if bounds.header is None or header is None or label is None:
        return None
    corner = str(header[label])
    both = re.fullmatch(r"([^\\/|→>]+)[\\/|→>]+([^\\/|→>]+)|(from|to)[\W_]+(from|to)", corner, re.IGNORECASE)
    if both:
        return named_axis(both[1] or both[3], both[2] or both[4])

    def word(cells: Any) -> str | None:
        return next((cell for cell in np.ravel(cells) if direction(cell) and len(cell.split()) < 4), None)

    # pandas prints the columns' name in the corner and the rows' name on a line below it.
    below = word(grid.cells[bounds.header + 1 : bounds.top, label])
    if below is not None:
        return named_axis(below, corner)
    beside = word(grid.cells[max(bounds.header - 1, 0) : bounds.bottom, :label])
    above = None
    if bounds.header > 0 and grid.delimiter != " ":
        above = word(grid.cells[bounds.header - 1, label + 1 :])
    return named_axis(corner if direction(corner) else beside, above)
