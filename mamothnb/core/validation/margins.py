"""Recognising the row and the column of totals that tables often carry."""

import re

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import RepairWarning, warn
from mamothnb.core.validation.table import Labels, plain

TOTAL = re.compile(
    r"((row|col|column|grand)[ _.]?)?(totals?|sums?)\b.*|all|[σ∑]|totale|totaal|totaux|summe|gesamt|somme"
    r"|suma|soma|итого|всего|合计|总计|合計",
    re.IGNORECASE,
)
SAMPLE_SIZE = ("n", "count", "sample size")


def without_totals(
    values: Floats, down: Labels | None, across: Labels | None
) -> tuple[Floats, Labels | None, Labels | None]:
    """The table and its row and column labels, less any totals."""
    row, column = _total_line(values, down, across), _total_line(values.T, across, down)
    if row is None and column is None and _has_both_margins(values):
        row, column = len(values) - 1, values.shape[1] - 1
    if row is not None:
        values, down = np.delete(values, row, axis=0), _without(down, row)
    if column is not None:
        values, across = np.delete(values, column, axis=1), _without(across, column)
    if (row, column) != (None, None) and any(
        labels is not None and is_total(labels[-1]) for labels in (down, across)
    ):
        return without_totals(values, down, across)  # a total may follow a subtotal
    return values, down, across


def is_total(label: object) -> bool:
    """Whether a label is a word for a total."""
    return isinstance(label, str) and TOTAL.fullmatch(label.strip()) is not None


def _without(labels: Labels | None, place: int) -> Labels | None:
    return None if labels is None else [label for at, label in enumerate(labels) if at != place]


def _adds_up(values: Floats, row: int) -> float:
    """The share of a row's entries that are the sum of the rest of their column, give or take rounding."""
    rest = values.sum(axis=0) - values[row]
    filled = (rest > 0) | (values[row] > 0)
    return float(np.isclose(values[row], rest, rtol=0.03, atol=0)[filled].mean()) if filled.any() else 0.0


def is_stochastic(values: Floats) -> bool:
    """Whether the rows or the columns sum to about 1 or 100."""
    sums = values.sum(axis=0), values.sum(axis=1)
    return any(np.allclose(line, total, rtol=0.03) for line in sums for total in (1, 100))


def _total_line(values: Floats, own: Labels | None, other: Labels | None) -> int | None:
    """The row of totals or sample sizes, known by its label or by being one row too many."""
    last = len(values) - 1
    if last < 1:
        return None
    for row in (last, 0) if own is not None else ():
        label = own[row]  # type: ignore[index]
        if not is_total(label):
            continue
        square = values.shape[0] == values.shape[1]
        if square and is_stochastic(values) and (other is None or label in list(other)):
            continue  # a state that happens to have such a name
        if _adds_up(values, row) > 0.5:
            return row
        if other is None or label not in list(other) or str(label).strip().casefold() in ("total", "totals"):
            if values[row].any():
                warn(
                    f"{plain(label)!r} was left out as a total, but it is not the sum of the other entries. "
                    "Check the table for a typing error.",
                    RepairWarning,
                )
            return row
    spare = len(values) == values.shape[1] + 1 and (
        own is None or other is None or own[last] not in list(other)
    )
    sample_sizes = own is not None and str(own[last]).casefold() in SAMPLE_SIZE
    if spare and sample_sizes and is_stochastic(values[:last]) and not is_stochastic(values):
        return last
    if spare and _adds_up(values, last) == 1 and (own is None or not is_stochastic(values)):
        return last
    return None


def _has_both_margins(values: Floats) -> bool:
    """Whether the last row and column are totals, whatever their labels. Their corner may be blank."""
    if min(values.shape) < 3 or not np.allclose(values[-1, 0], values[:-1, 0].sum(), rtol=0.03, atol=0):
        return False
    if np.count_nonzero(values[-1, :-1]) < 2 or np.count_nonzero(values[:-1, -1]) < 2:
        return False
    return _adds_up(values[:, :-1], -1) == _adds_up(values[:-1].T, -1) == 1 and not is_stochastic(values)
