"""A square table of numbers with what its source says about it, before its sums are judged."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError

OTHER_AXIS = {"rows": "columns", "columns": "rows"}
Labels = Sequence[Hashable] | Any


@dataclass
class Table:
    """What every kind of input is turned into."""

    #: A float64 array or compressed sparse array.
    values: Any
    labels: Labels | None = None
    #: The axis that the source names as holding the source states.
    named_axis: str | None = None
    #: Whether it was made from edges, whose direction no argument can change.
    from_edges: bool = False
    #: The precision of the floats it came in.
    epsilon: float = float(np.finfo(float).eps)
    #: The most decimals printed in a cell, trailing zeros included.
    decimals: int = 0
    #: Whether whole numbers may be counts. Percentages may not.
    may_be_counts: bool = True
    #: Whether the chain may keep `values` without copying them.
    disposable: bool = False
    #: An axis that lacked some states and was filled with zeros, and those states.
    padded: tuple[str, list[Hashable]] | None = None


def name_cell(row: int, column: int, down: Labels | None = None, across: Labels | None = None) -> str:
    """A cell's place, by label where there are labels, and else counted from 1."""

    def name(place: int, labels: Labels | None) -> str:
        return str(place + 1) if labels is None else repr(plain(labels[place]))

    counted = " (counting from 1)" if down is None or across is None else ""
    return f"row {name(row, down)}, column {name(column, across)}{counted}"


def plain(value: Any) -> Any:
    """A NumPy scalar as the Python value that reads well in a message."""
    return value.item() if isinstance(value, np.number | np.str_ | np.bool_) else value


def refuse_entry(value: Any, place: str) -> InputError:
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
    """The index of the first entry that is negative or not finite. Needs no array of the same size."""
    if values.size == 0 or (values.min() >= 0 and values.max() < np.inf):
        return None
    if values.ndim == 1:
        return (int(np.argmin((values >= 0) & (values < np.inf))),)
    return next((row, *found) for row, line in enumerate(values) if (found := first_invalid(line)))
