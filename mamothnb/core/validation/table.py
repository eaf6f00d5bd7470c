"""A square table of numbers with what its source says about it, before its sums are judged."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError

OTHER_AXIS = {"rows": "columns", "columns": "rows"}
EPSILON = float(np.finfo(float).eps)
Labels: TypeAlias = Sequence[Hashable]


@dataclass
class Table:
    """What every kind of input is turned into."""

    #: A float64 array or compressed sparse array.
    values: Any
    labels: Labels | None = None
    #: The axis that the source names as holding the source states, or else the one that it hints at.
    named_axis: str | None = None
    likely_axis: str | None = None
    #: Whether it was made from edges. Its rows are then their first states.
    from_edges: bool = False
    #: The precision of the floats it came in.
    epsilon: float = EPSILON
    #: The most decimals printed in a cell, trailing zeros included.
    decimals: int = 0
    #: Whether the entries are counts or areas, if the source says. Otherwise whole numbers are.
    counts: bool | None = None
    #: Whether the chain may keep `values` without copying them.
    disposable: bool = False
    #: For each axis, the states that it lacked and that were filled in with zeros.
    lacking: dict[str, list[Hashable]] = field(default_factory=dict)
    #: The error for a DataFrame's NaN, which stands for a blank cell only if the sums agree.
    missing: InputError | None = None
    #: Where it was read from, what was left out there, and the warnings that are due if it is used.
    origin: str = ""
    left_out: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    repairs: list[str] = field(default_factory=list)


def require_square(shape: tuple[int, ...]) -> None:
    """Refuse any shape but that of a square matrix with at least one state."""
    if 0 in shape:
        raise InputError("The matrix is empty. A chain needs at least one state.")
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(
            f"The matrix must be square, with a row and a column for each state, but its shape is {shape}."
        )


def name_cell(row: int, column: int, down: Labels | None = None, across: Labels | None = None) -> str:
    """A cell's place, by label where there are labels, and else counted from 1."""

    def name(place: int, labels: Labels | None) -> str:
        return str(place + 1) if labels is None else repr(plain(labels[place]))

    counted = " (counting from 1)" if down is None or across is None else ""
    return f"row {name(row, down)}, column {name(column, across)}{counted}"


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that reads well in a message."""
    return value.item() if isinstance(value, np.number | np.str_ | np.bool_) else value


def refuse_entry(value: object, place: str) -> InputError:
    """The error for an entry that is not a finite number of at least zero."""
    value = plain(value)
    if isinstance(value, int | float) and value < 0:
        cause = "is negative. Give probabilities or counts, not rates or logarithms"
    elif value is None or (isinstance(value, float) and np.isnan(value)):
        cause = "is missing. Put 0 where a transition never happens"
    elif isinstance(value, float):
        cause = "is not finite. Replace it with a probability or a count"
    else:
        cause = "is not a real number. Replace it with a probability or a count"
    return InputError(f"The entry {'NaN' if value != value else repr(value)} at {place} {cause}.")


def first_invalid(values: Floats) -> tuple[int, ...] | None:
    """The index of the first entry that is not finite. Needs no array of the same size."""
    if values.size == 0 or np.isfinite([values.min(), values.max()]).all():
        return None
    if values.ndim == 1:
        return (int(np.argmin(np.isfinite(values))),)
    return next((row, *found) for row, line in enumerate(values) if (found := first_invalid(line)))


def without_negatives(
    values: Floats, name: Callable[..., str], epsilon: float = EPSILON, lines: Sequence[Integers] = ()
) -> Floats:
    """The values with 0 for negative round-off. Of a list of entries, `lines` are the rows and columns."""
    if values.size == 0 or values.min() >= 0:
        return values
    for first in map(tuple, np.argwhere(values < -64 * epsilon * values.max())[:1]):
        sums = [np.bincount(line, values) for line in lines] or [values.sum(axis=0), values.sum(axis=1)]
        if all(np.abs(line).max() > 0.03 * np.abs(values).max() for line in sums):
            raise refuse_entry(values[first], name(*first))
        raise InputError(
            f"The entry at {name(*first)} is negative, and each state's entries sum to 0: these are rates. "
            "Pass them, as an array or a DataFrame, to mm.MarkovChain.from_rates."
        )
    return np.maximum(values, 0)
