"""Records of observations, and the pairs of successive ones among them."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.errors import GuessWarning, InputError, RepairWarning, warn
from mamothnb.core.observations import Pairs
from mamothnb.inference.observed.labels import code_units
from mamothnb.inference.observed.times import StepLength, Timeline, equal_gaps, gaps_in_steps, timeline


@dataclass(frozen=True)
class Records:
    """What every layout is turned into: one row an observation, or with `fates` one row a transition."""

    #: How the data were understood, for the chain's summary.
    reading: str
    states: pd.Series
    fates: pd.Series | None = None
    #: The columns that together tell the units apart.
    units: list[pd.Series] = field(default_factory=list)
    #: Without them, each unit's rows follow each other one step apart.
    times: pd.Series | None = None
    weights: pd.Series | None = None
    #: What of the table was not used, in words.
    left_out: list[str] = field(default_factory=list)

    def visit(self, row: int) -> str:
        """A row's unit and time, for a message."""
        unit = ", ".join(repr(key.iloc[[row]].tolist()[0]) for key in self.units)
        time = "" if self.times is None else f"time {self.times.iloc[row]}"
        return f"unit {unit} at {time}" if unit and time else time or f"unit {unit}"


@dataclass(frozen=True)
class Pairing:
    """The pairs in some records, with what the summary is to say of them."""

    pairs: Pairs
    left_out: list[str]
    step: str | None = None


def pair_visits(records: Records, states: Positions, step: StepLength | None, rule: str) -> Pairing:
    """Join each observation to the next one of its unit."""
    if records.times is None and step not in (None, 1):
        raise InputError(
            f"step={step!r} needs times, and these observations have only their order. Pass time=, or leave "
            "step= out: a step is then the time between two observations, which mm.power can change."
        )
    units, line, weights = _units(records), _timeline(records), _weights(records)
    _require_placed(states >= 0, units, line)
    rows, left_out = _in_order(units, line), []
    if records.times is not None:
        rows, repeats = _without_repeats(records, rows, units, line, states)
        left_out += [f"repeated visits ({repeats:,})"] * bool(repeats)
    path, owner, moment = states[rows], units[rows], line.codes[rows]
    gone = np.count_nonzero(path < 0)
    if gone and step is not None:
        rows, owner, moment, path = (values[path >= 0] for values in (rows, owner, moment, path))
    joined = (owner[1:] == owner[:-1]) & (path[1:] >= 0) & (path[:-1] >= 0)
    if weights is not None:
        _require_one_weight(rows, owner, weights)
        joined &= weights[rows[1:]] > 0
    if gone:
        across = " and the pairs across them, which step= would use" * (step is None)
        left_out.append(f"missing observations ({gone:,}){across}")
    first = np.flatnonzero(joined)
    if not len(first):
        hint = " To use observations with missing ones between them, pass step=." * bool(gone and not step)
        raise InputError(f"No unit has two successive observations, so no transition was seen.{hint}")
    earlier, later = moment[first], moment[first + 1]
    if step is None:
        gaps, length = np.ones(len(first)), equal_gaps(line, earlier, later)
    else:
        gaps, length = gaps_in_steps(line, earlier, later, step, rule)
    counts = np.ones(len(first)) if weights is None else weights[rows[first]]
    begins = np.append(True, np.diff(owner[first]) != 0)
    several = begins[1:].any()
    pairs = Pairs(
        path[first],
        path[first + 1],
        counts,
        gaps,
        units=np.cumsum(begins) - 1 if several else None,
        copies=counts[begins] if several and weights is not None else None,
        times=line.numbers[earlier],
        previous=np.where(np.append(False, joined)[first], path[first - 1], -1),
    )
    return Pairing(pairs, left_out, None if records.times is None and step is None else length)


def pair_fates(records: Records, sources: Positions, targets: Positions) -> Pairing:
    """Take each row as one transition."""
    units, weights = _units(records), _weights(records)
    complete = (sources >= 0) & (targets >= 0)
    rows = np.flatnonzero(complete if weights is None else complete & (weights > 0))
    if not len(rows):
        raise InputError("No row has both a state and its fate, so no transition was seen.")
    line = None if records.times is None else timeline(records.times)
    _require_placed(complete, units, line)
    previous = None
    if line is not None and records.units and weights is None:
        rows = rows[np.argsort(units[rows] * len(line.labels) + line.codes[rows])]
        previous = _previous_sources(records, rows, units, line, sources, targets)
    owners, distinct = pd.factorize(units[rows])
    pairs = Pairs(
        sources[rows],
        targets[rows],
        np.ones(len(rows)) if weights is None else weights[rows],
        np.ones(len(rows)),
        units=owners if len(distinct) > 1 else None,
        times=None if line is None else line.numbers[line.codes[rows]],
        previous=previous,
    )
    incomplete = np.count_nonzero(~complete)
    return Pairing(pairs, [f"rows that lack a state or fate ({incomplete:,})"] * bool(incomplete))


def _previous_sources(
    records: Records, rows: Positions, units: Integers, line: Timeline, sources: Positions, targets: Positions
) -> Positions | None:
    """The state before each source, where the unit's row of the census before leads to it."""
    same, later = np.diff(units[rows]) == 0, np.diff(line.codes[rows])
    again = np.flatnonzero(same & (later == 0))
    if len(again):
        warn(
            f"{len(again):,} rows repeat a visit, such as that of {records.visit(rows[again[0]])}, and were "
            "all counted. Remove duplicates; if they are different individuals, list all the columns that "
            "tell them apart in unit=, or leave out time=.",
            GuessWarning,
        )
        return None
    follows = same & (later == 1) & (targets[rows[:-1]] == sources[rows[1:]])
    return np.append(-1, np.where(follows, sources[rows[:-1]], -1))


def _units(records: Records) -> Integers:
    return code_units(records.units) if records.units else np.zeros(len(records.states), np.intp)


def _timeline(records: Records) -> Timeline:
    """The records' times, or else each row's place among those of its unit."""
    if records.times is not None:
        return timeline(records.times)
    places = np.arange(len(records.states))
    if records.units:
        keys = [key.to_numpy() for key in records.units]
        places = pd.Series(places).groupby(keys, sort=False, dropna=False).cumcount().to_numpy()
    steps = pd.RangeIndex(places.max() + 1)
    return Timeline(places, steps, steps.to_numpy(float))


def _weights(records: Records) -> Floats | None:
    if records.weights is None:
        return None
    weights = pd.to_numeric(records.weights, errors="coerce").to_numpy(float, na_value=np.nan)
    invalid = np.flatnonzero(~(np.isfinite(weights) & (weights >= 0)))
    if len(invalid):
        raise InputError(
            f"The weight {records.weights.iloc[invalid[:1]].tolist()[0]!r} in row {invalid[0] + 1:,} is not "
            "a number of at least 0. A weight says how many times its row was seen."
        )
    return weights


def _require_placed(observed: Mask, units: Integers, line: Timeline | None) -> None:
    for name, codes in (("unit", units), ("time", None if line is None else line.codes)):
        if codes is not None and len(lost := np.flatnonzero(observed & (codes < 0))):
            raise InputError(
                f"{len(lost):,} observations have no {name}, the first in row {lost[0] + 1:,} of the data. "
                f"Give every row its {name} (DataFrame.ffill fills cells left blank under a first entry), "
                "or remove those rows."
            )


def _in_order(units: Integers, line: Timeline) -> Positions:
    """The rows that have a unit and a time, by unit and then by time."""
    rows = np.flatnonzero((units >= 0) & (line.codes >= 0))
    keys = (units * len(line.labels) + line.codes)[rows]
    return rows if (keys[1:] >= keys[:-1]).all() else rows[np.argsort(keys)]


def _without_repeats(
    records: Records, rows: Positions, units: Integers, line: Timeline, states: Positions
) -> tuple[Positions, int]:
    """One row for each visit, and the number of others. Rows that disagree about a visit are refused."""
    again = np.append(False, np.diff((units * len(line.labels) + line.codes)[rows]) == 0)
    if not again.any():
        return rows, 0
    # Within each visit, the observed states come first and a missing one last.
    rows = rows[np.lexsort((-states[rows], np.cumsum(~again)))]
    path = states[rows]
    clashes = np.flatnonzero(again & (path >= 0) & (path != np.roll(path, 1)))
    if len(clashes):
        both = np.sort(rows[clashes[0] - 1 : clashes[0] + 1])
        one, other = records.states.iloc[both].tolist()
        raise InputError(
            f"A visit is duplicated: {records.visit(both[0])} is recorded as both {one!r} and {other!r} "
            f"({len(clashes):,} such conflicts in all). Keep one row for each visit; if they are different "
            "units, pass the column or the list of columns that tells them apart as unit=."
        )
    warn(
        f"{again.sum():,} duplicated visits were counted once, such as that of "
        f"{records.visit(rows[again.argmax()])}. Remove the repeats, or pass unit= if they are of different "
        "units.",
        RepairWarning,
    )
    return rows[~again], int(again.sum())


def _require_one_weight(rows: Positions, owner: Integers, weights: Floats) -> None:
    changes = np.flatnonzero((np.diff(owner) == 0) & (np.diff(weights[rows]) != 0))
    if len(changes):
        raise InputError(
            f"The weight changes within a sequence, at row {rows[changes[0] + 1] + 1:,} of the data. With "
            "state=, a weight says how many units share a history. To weigh single transitions, give them "
            "as source= and target=."
        )
