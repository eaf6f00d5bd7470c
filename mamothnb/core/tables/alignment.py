"""Matching the labels of a table's rows with those of its columns."""

import re
from collections import Counter
from collections.abc import Container, Hashable, Sequence
from difflib import SequenceMatcher

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.tables.grid import SMALLER_FILE
from mamothnb.core.validation.table import Labels, Table, require_square

WHOLE = re.compile(r"(-?\d+)[.,]0+")


def keys(down: Sequence[object], across: Sequence[object]) -> tuple[list[str], list[str]]:
    """The labels in the form that matches most of them, without merging any two on one axis."""
    texts = ([" ".join(str(label).split()) for label in axis] for axis in (down, across))
    best = forms = [
        [whole[1] if (whole := WHOLE.fullmatch(text)) else text for text in axis] for axis in texts
    ]
    for simplify in (_letters, _without_years, _without_stem):
        shared = len(set(best[0]) & set(best[1]))
        if shared == min(len(down), len(across)):
            break
        forms = list(map(simplify, forms))
        distinct = all(len(set(new)) == len(set(old)) for new, old in zip(forms, best, strict=True))
        if distinct and len(set(forms[0]) & set(forms[1])) > shared:
            best = forms
    return best[0], best[1]


def _letters(labels: list[str]) -> list[str]:
    # R turns "Red maple" into "Red.maple" and 1 into "X1" in a header.
    marks = r"^(from|to)[\W_]+|[\W_]+(from|to)$|^x(?=\d)|\W+n ?= ?\d+\)$|(?<!\d)[\W_]+|[\W_]+(?!\d)"
    return [re.sub(r"[\W_]+", ".", re.sub(marks, "", label.casefold())) or label for label in labels]


def _without_years(labels: list[str]) -> list[str]:
    # Maps of land cover give "forest_2000" beside and "forest_2010" above.
    return [re.sub(r"(19|20)\d\d(?!\d)", "", label) or label for label in labels]


def _without_stem(labels: list[str]) -> list[str]:
    # ArcGIS gives the class 11 the heading "VALUE_11".
    stems = Counter(match[1] for label in labels if (match := re.fullmatch(r"(\D+)\d+", label)))
    return (
        [re.sub(rf"^{re.escape(max(stems, key=stems.__getitem__))}(?=\d)", "", x) for x in labels]
        if stems
        else labels
    )


def lookalikes(labels: Sequence[object], lone: Container[object]) -> tuple[object, object] | None:
    """Two labels that differ only in case or a final point, of which one is among the `lone` ones."""
    first: dict[str, object] = {}
    for label in labels:
        other = first.setdefault(str(label).casefold().rstrip("."), label)
        if other is not label and (label in lone or other in lone):
            return other, label
    return None


def counts_up(labels: Sequence[object]) -> bool:
    """Whether these only number their lines from 0 or 1, as 1, 2, 3 or R's V1, V2, V3 do."""
    texts = [re.sub(r"^[VX]|\.0$", "", str(label)) for label in labels]
    return texts[:1] in (["0"], ["1"]) and all(
        text == str(at) for at, text in enumerate(texts, int(texts[0]))
    )


def aligned(values: Floats, down: Labels | None, across: Labels | None) -> tuple[Table, str | None]:
    """A square table with the same states along both axes, and what was guessed in matching them."""
    for axis, labels in (("row", down), ("column", across)):
        _require_distinct(axis, labels or ())
    if down is None or across is None:
        require_square(values.shape)
        return Table(values, down or across), None
    rows, columns = keys(down, across)
    if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
        rows, columns = list(map(repr, down)), list(map(repr, across))  # 1 and "1" are both there
    if rows == columns:
        return Table(values, down), None
    row_of, column_of = ({key: at for at, key in enumerate(axis)} for axis in (rows, columns))
    match = {column_of[key]: at for key, at in row_of.items() if key in column_of}
    lone_rows = [at for key, at in row_of.items() if key not in column_of]
    lone_columns = [at for key, at in column_of.items() if key not in row_of]
    alike = _abbreviations(down, across, lone_rows, lone_columns)
    if not match and len(rows) == len(columns):
        if counts_up(down) or counts_up(across):
            return Table(values, across if counts_up(down) and not counts_up(across) else down), None
        if len(alike) < len(rows) or all(row == column for column, row in alike.items()):
            guess = f"The rows ({down[0]!r}, …) and the columns ({across[0]!r}, …) were matched by position."
            return Table(values, down), guess
        alike = {}
    match |= alike
    size = len(rows) + len(columns) - len(match)
    if size > 2 * len(match) + 2 or not match:
        lone = [f"{down[at]!r} labels only a row" for at in lone_rows[:1]]
        lone += [f"{across[at]!r} labels only a column" for at in lone_columns[:1]]
        raise InputError(
            f"The {len(rows):,} rows and {len(columns):,} columns cannot be matched: {' and '.join(lone)}. "
            "Give both the same labels."
        )
    pairs = ", ".join(f"{across[column]!r} for {down[row]!r}" for column, row in list(alike.items())[:4])
    in_order = size == len(rows) == len(columns) and all(row == column for column, row in match.items())
    guess = f"Labels were matched by {'position' if in_order else 'likeness'}, taking {pairs}."
    return _spread(values, down, across, match), guess + " Spell them alike." * (
        not in_order
    ) if alike else None


def _require_distinct(axis: str, labels: Labels) -> None:
    seen: dict[Hashable, int] = {}
    for place, label in enumerate(labels, start=1):
        if label == "":
            raise InputError(
                f"The matrix's {axis} {place} has numbers but no label. Give it one, or remove it."
            )
        if seen.setdefault(label, place) != place:
            raise InputError(
                f"The label {label!r} is used twice, for {axis} {seen[label]} and {axis} {place} of "
                "the matrix. Give every state a label of its own."
            )


def _abbreviations(down: Labels, across: Labels, rows: list[int], columns: list[int]) -> dict[int, int]:
    """For each of these columns, the row that it abbreviates or misspells, if one does."""

    def is_alike(row: int, column: int) -> bool:
        short, long = sorted(_letters([str(down[row]), str(across[column])]), key=len)
        if re.findall(r"\d+", short) != re.findall(r"\d+", long) or short[0] != long[0]:
            return False
        letters = iter(long)
        return (
            all(letter in letters for letter in short) or SequenceMatcher(None, short, long).ratio() >= 0.75
        )

    pairs = {at: at for at in sorted(set(rows) & set(columns)) if is_alike(at, at)}
    for column in columns[:50]:
        free = [] if column in pairs else [row for row in rows[:50] if row not in pairs.values()]
        if len(found := [row for row in free if is_alike(row, column)]) == 1:
            pairs[column] = found[0]
    return pairs


def _spread(values: Floats, down: Labels, across: Labels, match: dict[int, int]) -> Table:
    """The table in which a label on a single axis is a state of its own, with zeros on the other axis."""
    lone_columns = [at for at in range(len(across)) if at not in match]
    lone_rows = sorted(set(range(len(down))) - set(match.values()))
    labels = [*down, *(across[at] for at in lone_columns)]
    place = match | {column: at for at, column in enumerate(lone_columns, len(down))}
    rows, columns = np.arange(len(down)), np.array([place[at] for at in range(len(across))])
    if lone_columns and not lone_rows:  # the axis that has all states gives their order
        labels, rows, columns = list(across), np.argsort(columns)[rows], np.arange(len(across))
    require_memory(8 * len(labels) ** 2, f"A matrix of {len(labels):,} states", SMALLER_FILE)
    square = np.zeros((len(labels), len(labels)))
    square[np.ix_(rows, columns)] = values
    lacking = {"columns": [down[at] for at in lone_rows], "rows": [across[at] for at in lone_columns]}
    return Table(square, labels, lacking=lacking)
