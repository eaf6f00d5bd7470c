"""Counts of transitions: a table with the states along both axes, or a list of pairs."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.errors import GuessWarning, InputError, RepairWarning, warn
from mamothnb.core.states import LabelledStates
from mamothnb.core.tables.headings import TOTAL
from mamothnb.core.validation.conversion import as_table
from mamothnb.core.validation.table import Table
from mamothnb.inference.observed.headings import listed, role_of
from mamothnb.inference.observed.records import Records


def has_states_on_both_axes(frame: pd.DataFrame) -> bool:
    """Whether most labels of the rows, in the index or the first column, also head columns of numbers."""
    if frame.empty or len(frame) > 2 * frame.shape[1] + 1:
        return False

    def keys(labels: Iterable[Hashable]) -> set[str]:
        # R writes the heading "0-49" as "X0.49".
        return {"".join(filter(str.isalnum, str(label).casefold())).removeprefix("x") for label in labels}

    def match(down: pd.Index | pd.Series, body: pd.DataFrame) -> bool:
        is_numeric = all(pd.api.types.is_numeric_dtype(dtype) for dtype in body.infer_objects().dtypes)
        shared = len(keys(down) & keys(body.columns))
        return is_numeric and role_of(down.name) not in ("unit", "time") and 2 * shared >= len(down) > 0

    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        return match(frame.index, frame)
    is_headed = list(frame.columns) != list(range(frame.shape[1]))
    return is_headed and frame.iloc[:, 0].is_unique and match(frame.iloc[:, 0], frame.iloc[:, 1:])


def from_counts(counts: object, orientation: str, states: Iterable[Hashable] | None) -> Records:
    """One record for each cell that is not 0. `states` name those of a table without labels."""
    table = as_table(counts)
    cells, size = sparse.coo_array(table.values), table.values.shape[0]
    for totals in (cells.sum(axis=0), cells.sum(axis=1)):
        if (cells.data % 1).any() and (totals.max() < 1.05 or np.allclose(totals, 100, rtol=0.005)):
            raise InputError(
                "The table holds probabilities, which do not say how much was observed. Pass the counts, or "
                "make a chain of it with mm.read or mm.MarkovChain."
            )
    axis = _source_axis(table, orientation)
    facts = [getattr(guess, "fact", guess) for guess in dict.fromkeys(table.guesses)]
    for fact in facts + ["Blank cells were read as 0."] * (table.missing is not None):
        warn(f"{fact} To settle it, pass only the counts, with the same labels on both axes.", GuessWarning)
    for repair in table.repairs:
        warn(repair, RepairWarning)
    labels = table.labels if table.labels is not None else range(size) if states is None else states
    index = LabelledStates(labels).index.to_flat_index()
    if len(index) != size:
        raise InputError(f"The counts have {size:,} states, but states has {len(index):,} labels.")
    down, across = (pd.Series(pd.Categorical.from_codes(codes, index)) for codes in (cells.row, cells.col))
    sources, targets = (down, across) if axis == "rows" else (across, down)
    reading = f"counts, whose {axis} are 'from'"
    return Records(reading, sources, fates=targets, weights=pd.Series(cells.data), left_out=table.left_out)


def without_totals(pairs: Records) -> Records:
    """Counted pairs without those of a "Total" that is the sum of the others, as R's `addmargins` makes."""
    assert pairs.fates is not None and pairs.weights is not None
    ends = pairs.states.to_numpy(object), pairs.fates.to_numpy(object)
    texts = {label for end in ends for label in end if isinstance(label, str)}
    totals = sorted(filter(TOTAL.fullmatch, texts))
    if not totals:
        return pairs
    marked = [pd.Series(end).isin(totals).to_numpy() for end in ends]
    kept, weights = ~np.logical_or(*marked), pd.to_numeric(pairs.weights, errors="coerce").to_numpy(float)
    # The totals of several years or sites may each have a row, so equal pairs are summed first.
    stated = pd.Series(weights[~kept]).groupby([end[~kept] for end in ends], sort=False).sum()
    for pair, total in stated.items():
        among = [end == label for end, label in zip(ends, pair, strict=True) if label not in totals]
        if not np.isclose(total, weights[np.all([kept, *among], axis=0)].sum(), rtol=1e-3):
            warn(
                f"{listed(totals)} was taken for a state, since its counts are not the others' sums. Delete "
                "its rows if it is a total, or else rename it.",
                GuessWarning,
            )
            return pairs
    return replace(
        pairs,
        states=pairs.states[kept],
        fates=pairs.fates[kept],
        units=[key[kept] for key in pairs.units],
        times=None if pairs.times is None else pairs.times[kept],
        weights=pairs.weights[kept],
        left_out=[*pairs.left_out, f"the rows of {listed(totals)} (computed from the rest)"],
    )


def _source_axis(table: Table, orientation: str) -> str:
    axis = table.named_axis if orientation == "auto" else orientation
    if axis is not None:
        return axis
    way_out = 'Pass orientation="rows" if each row holds the moves from one state, or else "columns".'
    if table.likely_axis is None:
        raise InputError(f"This table of counts does not say which way it runs. {way_out}")
    warn(f"The {table.likely_axis} were taken for the source states. {way_out}", GuessWarning)
    return table.likely_axis
