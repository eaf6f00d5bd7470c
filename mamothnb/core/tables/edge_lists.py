"""The ways in which a grid may hold one transition a row: from, to, and a probability or count."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError
from mamothnb.core.tables.alignment import counts_up, lookalikes
from mamothnb.core.tables.cells import BLANK, NUMBER, TEXT, parse
from mamothnb.core.tables.grid import Grid, column_letters
from mamothnb.core.tables.headings import (
    NO_WEIGHT,
    RECORD_WORDS,
    TIMES,
    TOTAL,
    UNITS,
    WEIGHTS,
    direction,
    words,
)
from mamothnb.core.tables.labels import typed
from mamothnb.core.tables.reading import Reading, account_for_rows, entries, note_printing
from mamothnb.core.validation.questions import Choice, ask, refuse_records
from mamothnb.core.validation.sums import sums_fit
from mamothnb.core.validation.table import (
    Table,
    first_invalid,
    plain,
    refuse_entry,
    require_square,
    without_negatives,
)

#: How many rows are enough to tell what a column holds.
SAMPLE = 2000


class Roles(NamedTuple):
    """The columns that the user has named, by heading or by place from 0."""

    source: Hashable = None
    target: Hashable = None
    weight: Hashable = None


def from_edges(
    sources: Sequence[Hashable], targets: Sequence[Hashable], weights: Floats, states: Iterable[Hashable] = ()
) -> Table:
    """A sparse table of `states`, then of any others in the order in which the edges name them."""
    place = {label: at for at, label in enumerate(dict.fromkeys([*states, *sources, *targets]))}
    require_square((len(place), len(place)))

    def name(edge: int) -> str:
        return f"the edge from {plain(sources[edge])!r} to {plain(targets[edge])!r}"

    if invalid := first_invalid(weights):
        raise refuse_entry(weights[invalid], name(*invalid))
    rows, columns = (
        np.array([place[label] for label in ends], dtype=np.int32) for ends in (sources, targets)
    )
    weights = without_negatives(weights, name, lines=(rows, columns))
    values = sparse.csr_array((weights, (rows, columns)), shape=(len(place), len(place)))
    return Table(values, list(place), named_axis="rows", from_edges=True, disposable=True)


def find_header(grid: Grid) -> tuple[list[str], Integers]:
    """The heading of each column of a long table, or none at all, and the rows below the header."""
    filled = np.count_nonzero(grid.kinds, axis=1)
    usual = np.median(filled[filled >= min(filled.max(), 2)]) if np.mean(filled > 1) > 0.3 else 1
    full = int(np.argmax(filled >= usual))
    for top in (full, full - 1):
        if 0 <= top < len(grid) - 1 and filled[top] >= max(usual - 1, min(usual, 2)):
            rows = np.arange(top + 1, len(grid))
            # R's write.table and pandas' printing give the row names no heading.
            shift = int(top < full and grid.delimiter is not None and grid.lengths[top] < grid.lengths[full])
            names = [grid.cell(top, column - shift) for column in range(grid.width)]
            if _is_header(names, grid, rows[:SAMPLE]):
                return list(map(str, names)), rows
    return [], np.arange(full, len(grid))


def _is_header(names: list[object], grid: Grid, rows: Integers) -> bool:
    """Words head their columns unless they recur as states. Numbers do only if they are times."""
    columns = [set(map(str, grid.column(column, rows))) for column in range(min(grid.width, 50))]
    texts = {at: str(name) for at, name in enumerate(names[:50]) if parse(name)[0] == TEXT}
    if any(name in columns[at] for at, name in texts.items()):
        return False
    if numbers := [value for kind, value in map(parse, names) if kind >= NUMBER]:
        is_introduced = names[0] == "" or direction(names[0]) or RECORD_WORDS.intersection(words(names[0]))
        steps, are_years = np.diff(numbers), min(numbers) > 1500
        is_in_order = (steps > 0).all() or ((steps < 0).all() and are_years and max(numbers) < 2200)
        # Years such as 99 and 01, or 2001/02, are not in order as numbers.
        is_beside_units = str(names[0]).casefold() in UNITS and len(set(numbers)) == len(numbers)
        return len(numbers) > 1 and bool(is_beside_units or (is_in_order and (is_introduced or are_years)))
    over_numbers = any(np.mean(grid.kinds[rows, at] >= NUMBER) > 0.5 for at in texts)
    return over_numbers or set().union(*columns).isdisjoint(texts.values())


def edge_readings(grid: Grid, roles: Roles) -> Iterator[Reading]:
    """The reading as an edge list, if headings or shared labels single out two columns of states."""
    if roles == Roles() and not 2 <= grid.width < 50:
        return
    names, below = find_header(grid)
    rows = below[np.count_nonzero(grid.kinds[below], axis=1) > 1]
    given = [_place(grid, names, *role) for role in roles._asdict().items()]
    # "yearFrom" holds no states.
    signs = [direction(name) * TIMES.isdisjoint(set(words(name)) - {"t"}) for name in names]
    if {"from", "to"} <= set(folded := [name.casefold() for name in names]):  # a "source" is then a citation
        signs = [sign * (name in ("from", "to")) for sign, name in zip(signs, folded, strict=True)]
    earliest, latest = min(signs, default=0), max(signs, default=0)
    by_heading = signs.index(earliest) if earliest < 0 else None, signs.index(latest) if latest > 0 else None
    pair = [heard if own is None else own for own, heard in zip(given, by_heading, strict=False)]
    ends = _state_columns(grid, names, rows[:SAMPLE], pair, given[2]) if len(rows) else None
    if ends is None and roles != Roles():
        raise InputError("No two columns hold the same states. Name both, with source= and target=.")
    if ends is not None:
        is_directed = None not in pair or given[:2] != [None, None] or latest - earliest > 1
        is_plain = None not in pair or np.median(grid.kinds[rows[:SAMPLE], ends[1]]) == TEXT
        is_hinted = is_directed or any(set(words(name)) & known for name in names for known in WEIGHTS)
        sources, targets = (set(map(str, grid.column(end, rows[:SAMPLE]))) for end in ends)
        if len(rows) == len(names) and TEXT not in grid.kinds[rows] and sources != targets:
            is_plain = is_hinted = False  # a square of numbers under a header is far likelier a matrix
        reading = Reading(latest - earliest == 4, 3 if is_plain else 1 if is_hinted else -1, 3 * len(rows))
        reading.attempt(lambda: _table(grid, names, below, rows, ends, given[2], is_directed))
        yield reading


def _place(grid: Grid, names: list[str], role: str, column: Hashable) -> int | None:
    folded = [name.casefold().rstrip("*") for name in names]
    if column is None or (type(column) is int and 0 <= column < grid.width and str(column) not in names):
        return column
    if str(column) in names or str(column).casefold() in folded:
        return names.index(str(column)) if str(column) in names else folded.index(str(column).casefold())
    known = ", ".join(repr(name) for name in names[:20] if name) or "none"
    raise InputError(
        f"{role}={column!r} is no column. The headings are: {known}. A place from 0 will do too."
    )


def _state_columns(
    grid: Grid, names: list[str], rows: Integers, pair: list[int | None], weight: int | None
) -> tuple[int, int] | None:
    """The named pair of columns, or else the first that shares its labels."""
    if pair[0] is not None and pair[1] is not None:
        return pair[0], pair[1]
    labels = {}
    for column in range(grid.width):
        cells = list(map(str, grid.column(column, rows)))
        is_whole = not (np.nan_to_num(grid.values[rows, column], posinf=0.5) % 1).any()
        heard = set(words(names[column] if names else ""))
        # Under "year" stand times, but under "year2000" or "t+1" stand the states at one time.
        is_time = (
            heard & TIMES and not re.search(r"\d", names[column]) and TEXT not in grid.kinds[rows, column]
        )
        # Under "site" stand units, but "site1" and "site2" are the ends of an edge.
        is_record = is_time or (
            heard & UNITS and sum(bool(heard & UNITS & set(words(n))) for n in names) != 2
        )
        is_index = column == 0 and grid.width > 3 and counts_up(cells)
        if column in pair or (is_whole and column != weight and not (is_record or is_index)):
            labels[column] = set(cells) - {""}
    for one, other in combinations(labels, 2):
        overlap = 2 * len(labels[one] & labels[other]) >= max(min(len(labels[one]), len(labels[other])), 1)
        # Among more than three columns of bare numbers, two may well overlap by chance.
        stands_out = names or grid.kinds[rows].any(axis=0).sum() <= 3 or TEXT in grid.kinds[rows, other]
        if overlap and stands_out and set(pair) - {None} <= {one, other}:
            first, second = (
                [*map(int, re.findall(r"\d+", names[at]))] if names else [] for at in (one, other)
            )
            # Of "lc2020" and "lc1990", or of "t+1" and "t", the first is the later.
            is_later = first > second and (bool(second) or "+" in names[one])
            is_reversed = pair[0] == other or pair[1] == one or (pair == [None, None] and is_later)
            return (other, one) if is_reversed else (one, other)
    return None


def _table(
    grid: Grid,
    names: list[str],
    below: Integers,
    rows: Integers,
    ends: tuple[int, int],
    weight: int | None,
    directed: bool,
) -> Table:
    def title(column: int) -> str:
        return repr(names[column]) if names and names[column] else column_letters(grid.offset + column)

    if grid.delimiter == " ":
        _require_even_lines(grid, rows)
    numeric = [
        at for at in range(grid.width) if at not in ends and np.mean(grid.kinds[rows, at] >= NUMBER) > 0.5
    ]
    guess = None
    if weight is None:
        weight, guess = _weight_column(grid, names or [""] * grid.width, rows[:SAMPLE], ends, numeric)
    # Without telling headings, `orientation` speaks of the columns in the order of the file.
    axis, ends = ("rows", ends) if directed or ends[0] < ends[1] else ("columns", ends[::-1])
    # Notes and a total may follow the last edge.
    whole = (grid.kinds[:, [*ends, weight]][rows] != BLANK).all(axis=1)
    rows = rows[: np.flatnonzero(whole)[-1] + 1 if whole.any() else None]
    for row, _ in np.argwhere(grid.kinds[:, list(ends)][rows] == BLANK)[:1]:
        raise InputError(f"The edge list lacks a state at line {grid.lines[rows[row]]}. Fill it in.")
    cells = [grid.column(end, rows) for end in ends]
    distinct = list(dict.fromkeys(cells[0] + cells[1]))
    label = dict(zip(distinct, typed(distinct, grid.delimiter), strict=True))
    sources, targets = ([label[cell] for cell in column] for column in cells)

    def name(edge: int, _: int) -> str:
        return f"the edge from {sources[edge]!r} to {targets[edge]!r}{grid.address(rows[edge], weight)}"

    weights = entries(grid, rows, np.array([weight]), name)
    table = from_edges(sources, targets, weights.ravel())
    if table.values.nnz < len(rows):
        again = int(pd.Series(zip(sources, targets, strict=True)).duplicated().argmax())
        raise refuse_records(
            f"The list has the edge from {sources[again]!r} to {targets[again]!r} twice, again on line "
            f"{grid.lines[rows[again]]}. Give each transition once, unless the rows are observations."
        )
    table.named_axis, table.likely_axis = (axis, None) if directed else (None, axis)
    if names and weights.max() > 1 and set(words(names[weight])).isdisjoint(WEIGHTS[0] | WEIGHTS[1]):
        table.counts = True
    table.origin = f"{len(rows):,} edges between {title(ends[0])} and {title(ends[1])}, by {title(weight)}"
    table.left_out += [f"column {title(at)}" for at in numeric if at != weight]
    span = grid.span([below[0] - bool(names), rows[-1]], [*ends, weight])
    table.guesses += [guess] if guess and not sums_fit(table) else []
    worded = [state for state in label.values() if isinstance(state, str) and not grid.chosen]
    for total in list(filter(TOTAL.fullmatch, worded))[:4]:
        if not _drop_total(table, total):
            keep = Choice("if it is one", {"cells": span})
            table.guesses.append(
                ask(f"{total!r} was taken for a state, since it is not the others' sum.", keep)
            )
    for row in rows[grid.kinds[rows, weight] == BLANK][:1]:
        table.repairs.append(f"The edge on line {grid.lines[row]} has no weight, which was taken as 0.")
    if twins := lookalikes(distinct[:SAMPLE], set(cells[0]) ^ set(cells[1])):
        table.repairs.append(
            "{!r} and {!r} were kept as two states. If they are one, spell them alike.".format(*twins)
        )
    note_printing(table, grid, rows, np.array([weight]))
    account_for_rows(table, grid, np.append(below[0] - 1, rows) if names else rows, span)
    return table


def _drop_total(table: Table, label: Hashable) -> bool:
    """Leave a state out if its edges are the sums of the others, as R's `addmargins` makes them."""
    states = list(table.labels or ())
    at = states.index(label)
    others = np.delete(np.arange(len(states)), at)
    rest = table.values[others][:, others]
    into, out = (values[[at]].toarray()[0, others] for values in (table.values.T, table.values))
    totals = ((into, rest.sum(axis=1)), (out, rest.sum(axis=0)), (table.values[at, at], rest.sum()))
    stated = [np.allclose(given, sums, rtol=1e-3) for given, sums in totals if np.any(given)]
    if not (stated and all(stated)):
        return False
    table.values, table.labels = rest, states[:at] + states[at + 1 :]
    table.left_out.append(f"the edges of {label!r} (computed from the rest)")
    return True


def _require_even_lines(grid: Grid, rows: Integers) -> None:
    rows = rows[grid.kinds[rows, grid.lengths[rows] - 1] >= NUMBER]
    usual = np.bincount(grid.lengths[rows], minlength=1).argmax()
    for row in rows[grid.lengths[rows] > usual][:1]:
        raise InputError(
            f"Line {grid.lines[row]} has {grid.lengths[row]} cells where the others have {usual}. If a label "
            "has a space in it, put it in quotes or separate the cells with commas."
        )


def _without_multiples(values: Floats, columns: list[int]) -> list[int]:
    """The columns less those that repeat another in other units, as hectares do pixels. Counts are kept."""
    kept: list[int] = []
    shares = values / values.sum(axis=0)
    for at in sorted(columns, key=lambda at: bool((values[:, at] % 1).any())):
        if not any(np.allclose(shares[:, at], shares[:, other], rtol=1e-3, atol=1e-6) for other in kept):
            kept.append(at)
    return sorted(kept)


def _weight_column(
    grid: Grid, names: list[str], rows: Integers, ends: tuple[int, int], numeric: list[int]
) -> tuple[int, str | None]:
    """The column of probabilities or counts, and the guess that this is unless its sums prove it."""
    sources, targets = (list(map(str, grid.column(end, rows))) for end in ends)
    # Whole numbers without a heading before the states are row numbers.
    numeric = [at for at in numeric if at > min(ends) or names[at] or (grid.values[rows, at] % 1).any()]
    heard = {at: set(words(names[at])) - {"edge", "transition"} for at in numeric}
    heard = {at: heard[at] for at in heard if not NO_WEIGHT.search(" ".join(words(names[at])))}
    known = [at for at in heard if heard[at] & set().union(*WEIGHTS)]
    known = [at for at in known if not (heard[at] & RECORD_WORDS and "number" in heard[at])]
    unknown = [at for at in heard if at not in known and heard[at].isdisjoint(RECORD_WORDS)]
    unknown = [at for at in unknown if not re.search(r"(19|20)\d\d", names[at])]
    # A count that is the same for all edges out of a state is their sample size.
    sizes = {at for at in known if heard[at].isdisjoint(WEIGHTS[0] | WEIGHTS[1])}
    sizes = {
        at for at in sizes if len({*zip(sources, grid.values[rows, at], strict=True)}) == len({*sources})
    }
    if set(known + unknown) - sizes:
        known = [at for at in known if at not in sizes]
    known = _without_multiples(grid.values[rows], known)
    pairs_recur = len(set(zip(sources, targets, strict=True))) < len(rows)
    if not known and (not unknown or (pairs_recur and any(names))):
        cause = next((f"{names[at]!r} is no" for at in numeric if names[at]), "there is no")
        raise refuse_records(f"The rows are observed pairs of states: {cause} probability or count.")
    best = next((found for kind in WEIGHTS if (found := [at for at in known if heard[at] & kind])), unknown)
    exact = [at for at in best if any(heard[at] <= kind for kind in WEIGHTS)]
    best = exact or best
    choices = [Choice("to take that column", {"weight": names[at] or at}) for at in (known or unknown)[:6]]
    if len(best) > 1:
        raise refuse_records("Several columns could hold the probabilities or counts.", *choices)
    # "Pixel count" is a count, but "body weight" is no weight of an edge.
    if len(known) < 2 and (exact or heard[best[0]] & WEIGHTS[2]):
        return best[0], None
    return best[0], ask(f"The column {names[best[0]]!r} was taken for the weights.", *choices)
