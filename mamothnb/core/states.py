"""State spaces: the one place where labels and positions are turned into each other."""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, KeysView
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from mamothnb.core.arrays import Positions
from mamothnb.core.errors import InputError, UnknownStateError
from mamothnb.core.runtime.lazy import lazy

SEVERAL = (list, set, frozenset, range, np.ndarray, pd.Index, pd.Series, ExtensionArray, KeysView)


class StateSpace(ABC):
    """The ordered states of a chain."""

    size: int
    has_boolean_labels = False

    @property
    @abstractmethod
    def index(self) -> pd.Index:
        """All labels, in order."""

    @abstractmethod
    def position(self, state: Any) -> int:
        """The position of one state, or `UnknownStateError`."""

    @abstractmethod
    def labels(self, positions: Positions) -> list[Hashable]:
        """The labels at these positions, as plain Python values."""

    def label(self, position: Any) -> Hashable:
        """The label at one position."""
        return self.labels(np.array([position]))[0]

    def positions(self, states: Any) -> Positions:
        """The sorted positions of one state, of a list or set of them, or of those that a mask selects."""
        if self.is_mask(states):
            return self._selected(states)
        several = states if isinstance(states, SEVERAL) else [states]
        return np.unique(np.array([self.position(state) for state in several], dtype=np.intp))

    def is_mask(self, states: Any) -> bool:
        """Whether these are truth values that select states, as ``mm.p_stay(chain) > 0.99`` gives."""
        if not isinstance(states, list | np.ndarray | pd.Series | pd.Index | ExtensionArray):
            return False
        if getattr(states, "ndim", 1) != 1 or pd.api.types.infer_dtype(states) != "boolean":
            return False
        # Where True or False is itself a state, only a Series, which has labels of its own, is a mask.
        return isinstance(states, pd.Series) or not self.has_boolean_labels

    def _selected(self, mask: Any) -> Positions:
        if pd.isna(mask).any():
            raise InputError("The mask has missing values. Fill them in, as with mask.fillna(False).")
        truth = np.asarray(mask, dtype=bool)
        if isinstance(mask, pd.Series) and not mask.index.equals(self.index):
            return self.positions(list(mask.index[truth]))
        if len(truth) != self.size:
            raise InputError(
                f"A mask needs True or False for each of the {self.size:,} states, and this one has "
                f"{len(truth):,} values. Give a Series by label, or a list of the states themselves."
            )
        return np.flatnonzero(truth)

    def describe(self, positions: Positions, most: int = 4) -> str:
        """A few labels, for a message."""
        text = ", ".join(map(repr, self.labels(np.asarray(positions[:most]))))
        return text + (f" and {len(positions) - most:,} more" if len(positions) > most else "")


class LabelledStates(StateSpace):
    """States with any hashable labels."""

    def __init__(self, labels: Iterable[Hashable]) -> None:
        self._index = as_index(labels)
        self.size = len(self._index)
        if not self._index.is_unique:
            again = int(np.argmax(self._index.duplicated()))
            raise InputError(
                f"The label {self.label(again)!r} is used twice, again for state number {again + 1}. "
                "Give every state a label of its own."
            )

    @property
    def index(self) -> pd.Index:
        return self._index

    @lazy
    def _lookup(self) -> dict[Hashable, int]:
        # Not Index.get_loc, which also takes slices, partial tuples and partial dates.
        return {label: position for position, label in enumerate(self._index.tolist())}

    @lazy
    def has_boolean_labels(self) -> bool:
        return self._index.dtype.kind in "bO" and any(
            isinstance(label, bool | np.bool_) for label in self._index
        )

    def position(self, state: Any) -> int:
        # Python takes True for 1, but nobody means the state 1 by it.
        if isinstance(state, bool | np.bool_) and not self.has_boolean_labels:
            raise UnknownStateError(
                f"{state} is not a state of this chain. Give a label, or a mask with a value for each state."
            )
        if isinstance(self._index, pd.RangeIndex) and type(state) is int and state in self._index:
            return self._index.get_loc(state)
        try:
            return self._lookup[state]
        except (KeyError, TypeError):
            pass
        by_text = {str(label): label for label in self._index[:2000].tolist()}
        close = difflib.get_close_matches(str(state), by_text, 1) if isinstance(state, str | int) else []
        hint = f" Did you mean {by_text[close[0]]!r}?" if close else ""
        if isinstance(state, tuple) and not isinstance(self._index, pd.MultiIndex):
            hint = " A tuple names one state; several go in a list."
        raise UnknownStateError(
            f"{state!r} is not a state of this chain.{hint} "
            f"Its states (chain.states) are {self.describe(np.arange(self.size))}."
        )

    def labels(self, positions: Positions) -> list[Hashable]:
        return self._index[positions].tolist()


def as_index(labels: Iterable[Hashable]) -> pd.Index:
    """An index in which every label keeps its type."""
    if isinstance(labels, str | set | frozenset) or not isinstance(labels, Iterable):
        raise InputError(f"states must be a list of labels in the order of the matrix, not {labels!r}.")
    if isinstance(labels, pd.MultiIndex):
        return labels.copy()
    if isinstance(labels, range | pd.RangeIndex):
        return pd.RangeIndex(labels.start, labels.stop, labels.step, name="state")
    plain: list[Any] = [label.item() if isinstance(label, np.number | np.str_) else label for label in labels]
    for number, label in enumerate(plain, start=1):
        if not pd.api.types.is_hashable(label) or (pd.api.types.is_scalar(label) and pd.isna(label)):
            raise InputError(
                f"State number {number} has the label {label!r}. Use text, a number or a tuple of them."
            )
    kinds = {type(label) for label in plain}
    if kinds == {tuple} and len({len(label) for label in plain}) == 1 and len(plain[0]) > 1:
        return pd.MultiIndex.from_arrays([pd.Index(part, dtype=object) for part in zip(*plain, strict=True)])
    return pd.Index(plain, dtype=None if len(kinds) == 1 else object, name="state", tupleize_cols=False)
