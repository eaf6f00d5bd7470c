"""Random chains, written in random mixtures of the forms in which people save tables."""

import csv
import io
import random
from typing import NamedTuple

import numpy as np
import openpyxl

LABELS = [
    ["Bare", "Grass", "Shrub", "Wood", "Marsh", "Dune"],
    ["low shrub", "Red maple", "bare", "Grey birch", "open water", "fen"],
    ["Stage 1", "Stage 2", "Stage 3", "Stage 4", "Stage 5", "Stage 6"],
    ["aa", "aA", "AA", "ab", "Ab", "bb"],
    ["A", "R", "N", "P", "Y", "T"],
    ["0-49", "50-74", "75+", "<10", ">99", "1-2"],
    ["start", "source", "end", "Loss", "year", "new"],
    [1, 2, 3, 4, 5, 6],
    [0, 1, 2, 3, 4, 5],
    [11, 21, 41, 31, 82, 90],
]
TITLES = [["Transition matrix"], ["Table 2"], ["Heath plots in 2019"], ["Year", 2020], ["# 40 plots"], [2010]]
NOTES = [["Source: survey of 2019"], ["n = 40"], ["Year", 2020], ["Note: 3 plots burnt"]]
CORNERS = {
    "rows": [
        "From",
        "from\\to",
        "From/To",
        "To →",
        "From ↓ To →",
        "To → / From ↓",
        "      To\nFrom",
        "To",
        "To:",
    ],
    "columns": ["to\\from", "From →", "From (columns) / To (rows)", "To", "To ↓", "     From\nTo"],
}
HEADINGS = [("from", "to"), ("Source", "Target"), ("stage", "fate"), ("current", "next"), ("Var1", "Var2")]
HEADINGS += [("state_from", "state_to"), ("before", "after"), ("lc2000", "lc2010"), ("i", "j"), None]


class Saved(NamedTuple):
    """A file, and the chain in it, with rows as the source states. Unlabelled states are None."""

    content: bytes
    states: list | None
    rows: np.ndarray


def saved(seed):
    """The file with this number."""
    rng = random.Random(seed)
    size = rng.choice([2, 3, 3, 3, 4, 4, 5, 6])
    states = rng.choice(LABELS)[:size]
    counts = np.array([[rng.choice([0, 1, 1, 1]) * rng.randint(1, 60) for _ in states] for _ in states])
    counts += np.diag([rng.randint(1, 90) for _ in states])
    rows = counts / counts.sum(axis=1, keepdims=True)
    values = rng.choice([counts, counts, rows, rows, 100 * rows])
    form = _edge_list if rng.random() < 0.3 else _matrix
    cells, labelled = form(rng, states, values)
    above = [rng.choice(TITLES), *[[]] * rng.randint(0, 1)] if rng.random() < 0.3 else []
    below = [*[[]] * rng.randint(0, 1), rng.choice(NOTES)] if rng.random() < 0.2 else []
    write = rng.choice([_delimited] * 6 + [_spaced, _spaced, _aligned, _aligned, _markdown, _sheet])
    return Saved(write(rng, above, cells, below), states if labelled else None, rows)


def _matrix(rng, states, values):
    axis = rng.choice(["rows", "rows", "columns"])
    values = values if axis == "rows" else values.T
    has_header, has_labels = rng.choice([(True, True)] * 6 + [(True, False), (False, True), (False, False)])
    order = rng.sample(range(len(states)), len(states))
    order = order if has_header and has_labels and rng.random() < 0.2 else sorted(order)
    down, across, body = list(states), [states[at] for at in order], values[:, order].tolist()
    if has_header and has_labels:
        total = rng.choice(["Total", "Sum", "All", "Gesamt", "Celkem"])
        if rng.random() < 0.3:
            across, body = [*across, total], [[*row, sum(row)] for row in body]
            if rng.random() < 0.3 and order == sorted(order) and "Loss" not in states:
                across, body = [*across, "Loss"], [[*row, row[-1] - row[at]] for at, row in enumerate(body)]
        if rng.random() < 0.3:
            down, body = [*down, total], [*body, [sum(column) for column in zip(*body, strict=True)]]
        if isinstance(states[0], int) and rng.random() < 0.3:
            stem = rng.choice(["VALUE_", "X"])
            across = [stem + str(label) if label in states else label for label in across]
    cells = [[label, *row] for label, row in zip(down, body, strict=True)] if has_labels else body
    if not has_header:
        return cells, has_labels
    corner = rng.choice([[""], [""], ["state"], [], [rng.choice(CORNERS[axis])], [rng.choice(CORNERS[axis])]])
    cells = [corner * has_labels + across, *cells]
    if corner and has_labels and rng.random() < 0.15:
        cells = [[at or rng.choice(["", "OBJECTID"]), *row] for at, row in enumerate(cells)]
    return cells, True


def _edge_list(rng, states, values):
    headings = rng.choice(HEADINGS)
    weight = rng.choice(["n", "count", "Freq", "x"] if values.dtype.kind == "i" else ["p", "weight", "x"])
    columns = {
        0: [headings and headings[0], *(states[row] for row, _ in np.argwhere(values))],
        1: [headings and headings[1], *(states[column] for _, column in np.argwhere(values))],
        2: [weight, *values[values > 0].tolist()],
    }
    count = len(columns[0])
    if headings and rng.random() < 0.3:
        columns[3] = rng.choice([["id", *range(1, count)], ["year", *[2010] * (count - 1)]])
    order = rng.sample(list(columns), len(columns)) if headings and rng.random() < 0.4 else columns
    cells = [list(row) for row in zip(*(columns[at] for at in order), strict=True)]
    if headings and rng.random() < 0.3:  # R's row names, with or without a heading
        cells = [rng.choice([[], [""]]) + cells[0], *([at, *row] for at, row in enumerate(cells[1:], 1))]
    return cells if headings else cells[1:], True


def _delimited(rng, above, cells, below):
    delimiter, file = rng.choice(",,,;\t"), io.StringIO()
    zero, mark = rng.choice([0, 0, 0, "", "-"]), rng.choice(".,") if delimiter != "," else "."

    def text(cell, column):
        cell = zero if cell == 0 and column > 1 and isinstance(cell, float) else cell
        return str(cell).replace(".", mark) if isinstance(cell, float) else cell

    cells = [[text(cell, column) for column, cell in enumerate(row)] for row in cells]
    padding = max(map(len, cells)) * (rng.random() < 0.3)
    rows = [row + [""] * (padding - len(row)) for row in above] + cells + below
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC])
    csv.writer(
        file, delimiter=delimiter, quoting=quoting, lineterminator=rng.choice(["\n", "\r\n"])
    ).writerows(rows)
    return file.getvalue().encode(rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))


def _lines(above, lines, below):
    return "\n".join(
        [*(" ".join(map(str, row)) for row in above), *lines, *(" ".join(map(str, row)) for row in below)]
    ).encode()


def _one_line(cells):
    return [[str(cell) if "\n" not in str(cell) else "" for cell in row] for row in cells]


def _spaced(rng, above, cells, below):
    quote = rng.random() < 0.5
    rows = [
        [f'"{cell}"' if quote and not cell[:1].isdigit() else cell for cell in row]
        for row in _one_line(cells)
    ]
    return _lines(above, map(" ".join, rows), below)


def _aligned(rng, above, cells, below):
    cells, gap = _one_line(cells), " " * rng.randint(1, 3)
    cells[0] = [""] * (len(cells[-1]) - len(cells[0])) + cells[0]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return _lines(above, [gap.join(map(str.rjust, row, widths)) for row in cells], below)


def _markdown(rng, above, cells, below):
    cells = _one_line(cells)
    cells[0] = [""] * (len(cells[-1]) - len(cells[0])) + cells[0]
    lines = ["| " + " | ".join(row) + " |" for row in cells]
    return _lines(above, [lines[0], "|" + rng.choice(["-|", ":---|"]) * len(cells[0]), *lines[1:]], below)


def _sheet(rng, above, cells, below):
    book, file, margin = openpyxl.Workbook(), io.BytesIO(), [None] * rng.randint(0, 2)
    cells[0] = [""] * (len(cells[-1]) - len(cells[0])) + cells[0]
    for row in (*above, *cells, *below):
        book.active.append(margin + [None if cell == "" else cell for cell in row])
    book.save(file)
    return file.getvalue()


def is_the_same(chain, file):
    """Whether a chain is the one in the file. Numbered states may be numbered otherwise."""
    found = chain.states.tolist()
    if len(found) != len(file.rows):
        return False
    if file.states is not None and set(map(str, found)) == set(map(str, file.states)):
        order = [list(map(str, found)).index(str(state)) for state in file.states]
    elif file.states is None:
        order = list(range(len(found)))
    else:
        return False
    return np.allclose(chain.to_numpy("rows")[np.ix_(order, order)], file.rows, atol=1e-9)
