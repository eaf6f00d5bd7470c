"""A matrix whose columns come from a user's function."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.errors import InputError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.snapshot import snapshot
from mamothnb.core.states import StateSpace


class ColumnMatrix(Matrix):
    """Calls ``column(state)`` whenever a column is needed, and checks what it returns."""

    def __init__(self, space: StateSpace, column: Callable[[Any], Any]) -> None:
        if not callable(column):
            raise InputError(f"column must be a function from a state to probabilities, not {column!r}.")
        if space.size == 0:
            raise InputError("A chain needs at least one state, and states is empty.")
        self.space, self.function, self.size = space, snapshot(column), space.size
        self.user_function = self.function
        # Trying a column shows a faulty function at once; a second try, now warm, shows its cost.
        self.column(0)
        began = time.perf_counter()
        self.column(0)
        entry = (time.perf_counter() - began) / self.size
        self._cost = replace(Cost.by_entries(self.size, entry), whole_columns=True)

    @property
    def cost(self) -> Cost:
        return self._cost

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        result = np.empty((self.size if targets is None else len(targets), len(sources)), order="F")
        for place, state in enumerate(self.space.labels(sources)):
            column = as_distribution(self.space, self.function(state), f"column({state!r})")
            result[:, place] = column if targets is None else column[targets]
        return result


def as_distribution(space: StateSpace, values: Any, name: str) -> Floats:
    """Probabilities in the order of the states, from a sequence, or from a Series or dict by label."""
    try:
        if isinstance(values, pd.Series) and values.index.equals(space.index):
            values = values.to_numpy()
        if isinstance(values, pd.Series | dict):
            by_label, values = values, np.zeros(space.size)
            for state, value in by_label.items():
                values[space.position(state)] += value
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        vector = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers, one for each state: {error}.") from None
    if vector.shape != (space.size,):
        raise InputError(
            f"{name} must hold one probability for each of the {space.size:,} states, but has the shape "
            f"{vector.shape}."
        )
    invalid = np.flatnonzero(~((vector >= 0) & np.isfinite(vector)))
    if len(invalid):
        raise InputError(
            f"{name} gives state {space.label(invalid[0])!r} the probability {vector[invalid[0]]}. "
            "Probabilities must be finite and not negative."
        )
    if abs(vector.sum() - 1) > 1e-8:
        raise InputError(f"{name} sums to {vector.sum():.10g}, not 1. Divide it by its sum.")
    return vector / vector.sum()
