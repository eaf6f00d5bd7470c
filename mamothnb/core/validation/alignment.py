"""Matching the labels of a table's rows with those of its columns."""

import re
from collections.abc import Hashable

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError, RepairWarning, warn
from mamothnb.core.validation.table import Labels, Table, plain

FROM_WORDS = frozenset({"from", "source", "origin", "von"})
TO_WORDS = frozenset({"to", "target", "destination", "nach"})


def direction(name: object) -> str | None:
    """Whether a heading such as "From state" stands for "from", "to", or neither or both (None)."""
    words = re.findall(r"[^\W\d_]+", name.casefold()) if isinstance(name, str) else []
    # "Changes from 1990" is a title, not the name of an axis.
    if not words or (FROM_WORDS.intersection(words) and TO_WORDS.intersection(words)):
        return None
    return "from" if words[0] in FROM_WORDS else "to" if words[0] in TO_WORDS else None


def named_axis(down: object, across: object) -> str | None:
    """The axis of the source states, going by the names of the two axes."""
    names = direction(down), direction(across)
    if names[0] == names[1]:
        return None
    return "rows" if names[0] == "from" or names[1] == "to" else "columns"


def aligned(values: Floats, down: Labels | None, across: Labels | None) -> Table:
    """A square table whose rows and columns are the same states in the same order."""
    for axis, labels in (("row", down), ("column", across)):
        _require_distinct(axis, labels)
    if down is None or across is None:
        require_square(values.shape)
        return Table(values, across if down is None else down)
    rows, columns = _keys(down, across)
    if rows == columns:
        return Table(values, down)
    if set(rows) >= set(columns):
        return _spread(values, down, rows, columns, "columns")
    if set(columns) > set(rows):
        table = _spread(values.T, across, columns, rows, "rows")
        table.values = table.values.T
        return table
    return _by_position(values, down, across, rows, columns)


def require_square(shape: tuple[int, ...]) -> None:
    """Refuse any shape but that of a square matrix with at least one state."""
    if 0 in shape:
        raise InputError("The matrix is empty. A chain needs at least one state.")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix must be square, with a row and a column for each state, but its shape is {shape}."
        )


def _require_distinct(axis: str, labels: Labels | None) -> None:
    seen: dict[Hashable, int] = {}
    for place, label in enumerate(() if labels is None else labels, start=1):
        if seen.setdefault(label, place) != place:
            raise InputError(
                f"The label {plain(label)!r} is used twice, for {axis} {seen[label]} and {axis} {place} of "
                "the matrix. Give every state a label of its own."
            )


def _keys(down: Labels, across: Labels) -> tuple[list[Hashable], list[Hashable]]:
    """The labels in the form that matches most of them, without merging any two on one axis."""

    def as_text(label: Hashable) -> str:
        return re.sub(r"^(-?\d+)\.0+$", r"\1", " ".join(str(label).split()))

    def as_letters(label: Hashable) -> str:
        # R turns "Red maple" into "Red.maple" and 1 into "X1" in a header.
        return re.sub(r"^(from|to)[\W_]+|^x(?=\d)|[\W_]+", "", as_text(label).casefold())

    def without_year(label: Hashable) -> str:
        # Maps of land cover give "forest_2000" beside and "forest_2010" above.
        return re.sub(r"(19|20)\d\d", "", as_letters(label))

    best = list(down), list(across)
    for form in (as_text, as_letters, without_year):
        shared = len(set(best[0]) & set(best[1]))
        if shared == min(len(down), len(across)):
            break
        rows, columns = set(map(form, down)), set(map(form, across))
        if (len(rows), len(columns)) == (len(down), len(across)) and len(rows & columns) > shared:
            best = list(map(form, down)), list(map(form, across))
    return best


def _spread(values: Floats, labels: Labels, full: list[Hashable], part: list[Hashable], axis: str) -> Table:
    """Put the columns in the order of the rows, with zeros for those that are missing."""
    place = {key: at for at, key in enumerate(full)}
    if len(full) > 2 * len(part) + 1:
        require_square(values.shape)
    square = np.zeros((len(full), len(full)))
    square[:, [place[key] for key in part]] = values
    present = set(part)
    missing = [plain(label) for label, key in zip(labels, full, strict=True) if key not in present]
    return Table(square, labels, disposable=True, padded=(axis, missing) if missing else None)


def _by_position(
    values: Floats, down: Labels, across: Labels, rows: list[Hashable], columns: list[Hashable]
) -> Table:
    """Take differing labels, such as names and their abbreviations, to be the same states in turn."""
    row_set, column_set = set(rows), set(columns)
    only_row = next(plain(label) for label, key in zip(down, rows, strict=True) if key not in column_set)
    only_column = next(plain(label) for label, key in zip(across, columns, strict=True) if key not in row_set)
    difference = f"{only_row!r} labels only a row and {only_column!r} only a column"
    shared = row_set & column_set
    in_place = sum(row == column for row, column in zip(rows, columns, strict=False))
    # Abbreviations in another order give themselves away by their initials.
    beside, above = ([str(label)[:1].casefold() for label in labels] for labels in (down, across))
    shuffled = beside != above and sorted(beside) == sorted(above)
    if len(rows) != len(columns) or in_place != len(shared) or shuffled:
        raise InputError(
            f"The {len(rows):,} rows and {len(columns):,} columns cannot be matched: {difference}. "
            "Give both the same labels, with a line of zeros for a state that one of them lacks."
        )
    if 2 * len(shared) >= len(rows):
        warn(f"{difference}; they were matched by position, as one state.", RepairWarning)
    # R numbers the rows 1, 2, ... and calls the columns V1, V2, ... where it has no names.
    numbered = list(down) in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    return Table(values, across if numbered and only_column != "V1" else down)
