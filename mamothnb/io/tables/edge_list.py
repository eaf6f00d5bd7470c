"""Tables with one transition a row: from, to, probability."""

import numpy as np

from mamothnb.core.errors import InputError
from mamothnb.core.validation.conversion import edge_columns, from_edges
from mamothnb.core.validation.margins import is_total
from mamothnb.core.validation.table import Table
from mamothnb.io.tables.bounds import could_be_labels, key
from mamothnb.io.tables.cells import BLANK, NUMBER, TEXT
from mamothnb.io.tables.grid import Grid
from mamothnb.io.tables.labels import typed


def read_edges(grid: Grid) -> Table | None:
    """The table, if the grid is an edge list."""
    body = _below_headings(grid) or _without_headings(grid)
    if body is None:
        return None
    for row, column in np.argwhere(body.kinds[:, :2] == BLANK)[:1]:
        raise InputError(f"The edge list lacks a state at {body.address(row, column)}. Fill it in.")
    ends = body.cells[:, :2].T.ravel().tolist()
    distinct = list(dict.fromkeys(ends))
    label = dict(zip(distinct, typed(distinct, grid.delimiter), strict=True))
    sources, targets = [label[end] for end in ends[: len(body)]], [label[end] for end in ends[len(body) :]]
    weights = body.columns([2])
    numbers = weights.numbers(lambda row, _: f"the edge from {sources[row]!r} to {targets[row]!r}")
    table = from_edges(sources, targets, numbers.ravel().tolist())
    table.may_be_counts = not any("%" in str(cell) for cell in weights.cells[:1000, 0])
    return table


def _without_notes(body: Grid) -> Grid:
    """Less the rows of one cell, a total, and the last rows that have no number."""
    numeric = np.flatnonzero((body.kinds[:, 2] == NUMBER) | (body.kinds != BLANK).all(axis=1))
    body = body.rows(slice(numeric[-1] + 1 if len(numeric) else 0))
    if len(body) and len(body.filled(-1)) == 2 and is_total(body.filled(-1)[0]):
        body = body.rows(slice(-1))
    return body.rows((body.kinds != BLANK).sum(axis=1) > 1)


def _below_headings(grid: Grid) -> Grid | None:
    for row in range(min(len(grid) - 1, 30) if grid.width < 50 else 0):
        columns = edge_columns(grid.cells[row].tolist())
        below = grid.rows(slice(row + 1, None))
        # A matrix may have states that are called "source" and "target".
        if columns is not None and grid.cells[row, columns[1]] not in below.cells[:50, 0].tolist():
            body = _without_notes(below.columns(list(columns)))
            if len(body) and (body.kinds[:, 2] == NUMBER).any():
                return body
    return None


def _without_headings(grid: Grid) -> Grid | None:
    """Three columns of which the first two name the same states."""
    grid = grid.rows((grid.kinds != BLANK).sum(axis=1) == 3) if grid.delimiter == " " else grid
    used = np.flatnonzero((grid.kinds != BLANK).any(axis=0))
    if len(used) != 3:
        return None
    body = _without_notes(grid.columns(used))
    body = body.rows(slice(int(np.argmax(body.kinds[:, 2] == NUMBER)), None)) if len(body) else body
    if len(body) == 0 or (body.kinds[:, :2] == BLANK).any():
        return None
    sources, targets = ({key(cell) for cell in set(body.cells[:, end])} for end in (0, 1))
    if 2 * len(sources & targets) < min(len(sources), len(targets)):
        return None
    if 2 * (body.kinds[:, 1] == TEXT).sum() > len(body):
        return body
    whole = all(isinstance(end, float) and end.is_integer() for end in sources | targets)
    under_header = len(body) == 4 and could_be_labels(body.cells[0], body.rows(slice(1, None)))
    return body if whole and len(body) > 3 and not under_header else None
