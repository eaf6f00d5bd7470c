"""The totals that tables carry, and the gains, losses and sample sizes beside them."""

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.tables.headings import ANNOTATION, DERIVED, STATISTIC, TOTAL


class Margin(NamedTuple):
    """A row or column that may be no state."""

    axis: str
    place: int
    label: str
    #: Whether its label calls it a total, whether its numbers bear that out, and whether one axis lacks it.
    named: bool
    adds_up: bool
    lone: bool
    #: Where a total that adds up elsewhere does not.
    slip: str = ""

    def __str__(self) -> str:
        return f"the {self.axis} {self.label!r}" if self.label else f"the last {self.axis}"


def margins(axis: str, values: Floats, labels: Sequence[str], others: Sequence[str]) -> Iterator[Margin]:
    """The rows of `values` that may be margins. `labels` are theirs, and `others` the columns'."""
    line = np.arange(len(values))
    totals, derived, sizes = (_matching(labels, kind) for kind in (TOTAL, DERIVED, ANNOTATION))
    # Without labels on the other axis, a first column of ids suggests records, and is no margin.
    sizes &= ~np.isin(labels, others) & (any(others) | (line > 0) | (np.char.lower(labels) == "n"))
    derived &= ~np.isin(labels, others) | (line > line[totals].min(initial=len(line)))
    states = ~(totals | derived | sizes)
    # Where two margins meet, the cell is often blank or holds something else.
    compared = ~_matching(others, DERIVED, ANNOTATION)
    of_states = ~_matching(others, TOTAL)[compared]
    last_total = len(values)
    for at in line[totals | derived | sizes | (line > line[totals].min(initial=len(line)))].tolist():
        before = states & (line < at)
        section = before & (line > line[totals & (line < at)].max(initial=-1))
        parts = [values[rows][:, compared] for rows in (states, before, section, line < at) if rows.any()]
        adds_up = any(_is_total(values[at, compared], part) for part in parts)
        square = values[before][:, : before.sum()]
        size = min(square.shape)
        is_change = size > 1 and _agree(values[at, :size], (square.sum(axis=0) - square.diagonal())) == 1
        lone = labels[at] not in others
        if totals[at] and (adds_up or lone or labels[at].casefold() in ("total", "totals")):
            # What follows a total is computed from the table, unless the total stands first.
            last_total = at if adds_up and before.any() else last_total
            slips = [_slips(values[at, compared], part) & of_states for part in parts]
            places = np.flatnonzero(compared)[min(slips, key=np.sum)].tolist() if adds_up else []
            slip = f" for {others[places[0]] or places[0] + 1!r}" if len(places) else ""
            yield Margin(axis, at, labels[at], True, adds_up, lone, slip)
        elif derived[at] and (is_change or at > last_total):
            yield Margin(axis, at, labels[at], True, True, lone)
        elif sizes[at] or (at > last_total and (lone or is_change)):
            yield Margin(axis, at, labels[at], adds_up or is_change, adds_up or is_change, lone)
    # A total may have no label, or one in any language.
    if not totals.any() and states.sum() > 2 and compared.any():
        last = int(line[states][-1])
        given, sums = values[last, compared], ((states & (line < last)) @ values)[compared]
        share = _agree(given, np.append(sums[:-1], sums[-1] * (given[-1] > 0)))
        if share == 1 or (share >= 0.75 and given.sum() >= 100):
            # A few small counts often add up by chance.
            is_likely = not labels[last] or given.sum() >= 30 or bool((values[:30] % 1).any())
            yield Margin(axis, last, labels[last], False, is_likely, is_likely and labels[last] not in others)


def summary_rows(labels: Sequence[object]) -> int:
    """How many of a list's last rows are named Total, Mean or the like, and so are no observations."""

    def is_summary(label: object) -> bool:
        # SUM_12 is the name of an individual, and a label that repeats is that of a population.
        is_named = isinstance(label, str) and (TOTAL.fullmatch(label) or STATISTIC.fullmatch(label))
        return bool(is_named) and not re.search(r"\d", str(label)) and labels.count(label) == 1

    return len(list(takewhile(is_summary, reversed(labels[1:]))))


def _matching(labels: Sequence[str], *patterns: re.Pattern[str]) -> Mask:
    return np.any([list(map(bool, map(pattern.fullmatch, labels))) for pattern in patterns], axis=0)


def _agree(given: Floats, computed: Floats) -> float:
    """The share of the entries that are the same, give or take rounding."""
    filled = (given > 0) | (computed > 0)
    return float(np.isclose(given, computed, rtol=0.03, atol=0)[filled].mean()) if filled.any() else 0.0


def _is_total(line: Floats, rows: Floats) -> bool:
    return _is_mean(line, rows) or _agree(line, rows.sum(axis=0)) > 0.5


def _is_mean(line: Floats, rows: Floats) -> bool:
    """Whether a line may be the rows' weighted mean, as in a normalised cross-table."""
    between = (rows.min(axis=0) - 1e-9 <= line) & (line <= rows.max(axis=0) + 1e-9)
    return bool(between.all()) and _agree(rows.sum(axis=1), np.full(len(rows), line.sum())) == 1


def _slips(totals: Floats, rows: Floats) -> Mask:
    """The totals that miss the rows' sums by more than the rounding of both can explain."""
    entry_unit, total_unit = (
        next(
            (unit for unit in 0.1 ** np.arange(5) if np.allclose(part / unit, np.round(part / unit), 0)), 1e-5
        )
        for part in (rows[:30], totals)
    )
    room = 0.5 * (len(rows) * entry_unit + total_unit)
    return (np.abs(totals - rows.sum(axis=0)) > room) & (totals > 0) & (not _is_mean(totals, rows))
