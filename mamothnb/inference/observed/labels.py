"""The states and units that a table of observations names."""

import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Integers, Positions
from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.core.states import LabelledStates
from mamothnb.inference.observed.headings import listed

#: What people write where they saw nothing.
MISSING = re.compile(
    r"n[/.]?a\.?|n\.d\.|nan|null|missing|[?.–—-]|-9{2,4}|#(n/a|value!|ref!|div/0!)|no[ _]?data"
    r"|(not[ _]?|un)(surveyed|visited|recorded|sampled|measured|censused)"
)
#: So many Python objects stay in the processor's cache.
PIECE = 8192


def code_states(
    columns: Sequence[pd.Series],
    states: Iterable[Hashable] | None,
    missing: Sequence[Hashable] | None,
    *,
    are_counted: bool,
) -> tuple[list[Positions], LabelledStates]:
    """Each column as positions among the states, with -1 for a missing observation; and the states."""
    try:
        factors = list(map(_factorize, columns))
    except TypeError as error:
        raise InputError(
            f"A state must be text, a number or a tuple of them ({error}). Give records as a DataFrame, "
            "or name their columns with unit=, time= and state=."
        ) from None
    distinct = [[_plain(label) for label in labels.tolist()] for _, labels in factors]
    seen = [label for label in dict.fromkeys(itertools.chain(*distinct)) if str(label).strip()]
    space = None if states is None else LabelledStates(states)
    named = set() if space is None else set(space.index.tolist())
    absent = _guess_missing(seen, named) if missing is None else _as_written(seen, missing)
    seen = [label for label in seen if label not in absent]
    if space is None:
        if not are_counted:
            _require_few(seen, sum(map(len, columns)))
        way_out = "Correct the data, or list the states in states= if both are meant."
        _warn_of_twins(seen, _without_case_or_spaces(seen), "states", way_out)
        space = LabelledStates(_in_order(seen, columns))
    elif unknown := [label for label in seen if label not in named]:
        raise InputError(
            f"The data hold {listed(unknown)}, which states= lacks. Add them to states=, or pass them as "
            "missing= if they stand for no observation."
        )
    place = {label: space.position(label) for label in seen}
    return [
        np.array([*(place.get(label, -1) for label in labels), -1])[codes]
        for (codes, _), labels in zip(factors, distinct, strict=True)
    ], space


def code_units(keys: Sequence[pd.Series]) -> Integers:
    """A number for each combination of the keys, from 0 up, and -1 where one is missing."""
    combined = None
    for key in keys:
        codes, labels = pd.factorize(key)
        if labels.dtype.kind not in "biufMm":
            names = labels.tolist()
            bare = _without_case_or_spaces(names)
            _warn_of_twins(names, bare, "units", "Correct the data, or number the units if both are meant.")
            if "" in bare:
                codes[np.isin(codes, np.flatnonzero(np.array(bare) == ""))] = -1
        if combined is not None:
            known = (combined >= 0) & (codes >= 0)
            codes[known] = pd.factorize((combined * len(labels) + codes)[known])[0]
            codes[~known] = -1
        combined = codes
    return np.asarray(combined)


def _factorize(column: pd.Series) -> tuple[Integers, pd.Index | np.ndarray]:
    """`pandas.factorize` for few distinct values. It reads objects several times, so pieces are quicker."""
    if column.dtype != object and getattr(column.dtype, "storage", None) != "python":
        return pd.factorize(column)
    values = np.asarray(column)
    pieces = [pd.factorize(values[start : start + PIECE].copy()) for start in range(0, len(values), PIECE)]
    merged, labels = pd.factorize(np.concatenate([labels for _, labels in pieces]))
    places = np.split(merged, np.cumsum([len(labels) for _, labels in pieces[:-1]], dtype=int))
    codes = [np.append(place, -1)[own] for place, (own, _) in zip(places, pieces, strict=True)]
    return np.concatenate(codes), labels


def _plain(label: Hashable) -> Hashable:
    """One missing value turns a column of whole numbers into floats. This turns them back."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _as_written(seen: list[Hashable], missing: Sequence[Hashable]) -> set[Hashable]:
    """The labels that `missing` names. In a file, -999 may have been read as a number or as text."""
    texts = {str(_plain(label)) for label in missing}
    return {label for label in seen if str(label) in texts}


def _guess_missing(seen: list[Hashable], named: set[Hashable]) -> set[Hashable]:
    found = [label for label in seen if MISSING.fullmatch(str(label).strip().casefold())]
    found = [label for label in found if label not in named]
    if "+" in seen and "-" in found:
        found.remove("-")
    if found:
        warn(
            f"{listed(found)} was taken for a missing observation. Pass missing={found!r} to confirm it, or "
            "missing=[] if it is a state.",
            GuessWarning,
        )
    return set(found)


def _require_few(seen: list[Hashable], observations: int) -> None:
    measured = any(isinstance(label, float) for label in seen)
    if len(seen) > max(observations / 2, 3 if measured else 30):
        raise InputError(
            f"{observations:,} observations have {len(seen):,} different values ({listed(seen, 3)}), which "
            "look like measurements or names, not states. Group measurements into classes with pandas.cut, "
            "or list the states in states=."
        )


def _without_case_or_spaces(labels: list[Hashable]) -> list[str]:
    # As one text, the names of a hundred thousand units take milliseconds.
    text = unicodedata.normalize("NFKC", "\0".join(map(str, labels))).casefold()
    return re.sub(r"0(?<![\d.]0)0*(?=\d)", "", "".join(text.split())).split("\0")


def _warn_of_twins(labels: list[Hashable], keys: list[str], kind: str, way_out: str) -> None:
    if len(set(keys)) == len(keys):
        return
    first: dict[str, Hashable] = {}
    twins = [
        f"{first[key]!r} and {label!r}"
        for key, label in zip(keys, labels, strict=False)
        if key and first.setdefault(key, label) != label
    ]
    if twins:
        more = f", and {len(twins) - 5:,} more" * (len(twins) > 5)
        warn(
            f"Kept as separate {kind}, though they differ only in case, spaces, type or leading zeros: "
            f"{'; '.join(twins[:5])}{more}. {way_out}",
            GuessWarning,
        )


def _in_order(seen: list[Hashable], columns: Sequence[pd.Series]) -> list[Hashable]:
    """A categorical column's own order, and otherwise one that does not depend on the order of the rows."""
    categories = [
        label for column in columns if column.dtype == "category" for label in column.cat.categories
    ]
    rank = {label: place for place, label in enumerate(dict.fromkeys(categories))}

    def naturally(label: Hashable) -> tuple[list[str | int], str]:
        parts = re.split(r"(\d+)", str(label).casefold())
        return [int(part) if place % 2 else part for place, part in enumerate(parts)], repr(label)

    ordered: list[Any] = sorted(seen, key=naturally)
    if not any(isinstance(label, str) for label in seen):
        with suppress(TypeError):
            ordered.sort()
    return sorted(ordered, key=lambda label: rank.get(label, len(rank)))
