"""Tables with one row a unit and one column a time, and plain sequences."""

import datetime
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.core.tables.margins import summary_rows
from mamothnb.inference.observed.headings import listed, name_columns, role_of, with_role
from mamothnb.inference.observed.records import Records

NAME_THE_COLUMNS = (
    "Pass unit=, time= and state= for records; source= and target= for pairs; state= alone for one "
    "sequence; or, if each column is a time, time= with the list of them."
)
#: The names that programs give to the first of several columns which have none.
UNNAMED = re.compile(r"(V|X|Column ?|Col|Unnamed: )?[01]", re.IGNORECASE)
NAMED_MONTH = re.compile(
    r"(\d+\W)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W(\d+\W+)?\d{4}", re.IGNORECASE
)


def from_wide(
    frame: pd.DataFrame, units: list[Hashable], times: list[Hashable], weight: Hashable | None
) -> Records:
    """One row a unit. `times` are the columns of states, if the user named them."""
    others = [heading for heading in frame.columns if heading not in (*units, weight)]
    columns = times or _time_columns(frame[others])
    unused = [heading for heading in others if heading not in columns]
    names = (frame.index if frame.columns[0] in columns else frame.iloc[:, 0]).tolist()
    if summaries := summary_rows(names):
        frame = frame.iloc[:-summaries]
        warn(
            f"Left out as summaries of the table: {listed(names[-summaries:])}. Delete such rows, or rename "
            "any that is a unit.",
            GuessWarning,
        )
    if weight is None and len(frequencies := with_role(unused, "weight")) == 1:
        unused.remove(weight := frequencies[0])
        warn(
            f"The column {weight!r} was taken for the number of units with each history. Pass "
            f"weight={weight!r} to confirm it, or drop the column.",
            GuessWarning,
        )
    if not units and (names := with_role(unused, "unit")) and frame.duplicated(names).any():
        warn(
            f"Each row was taken for a unit of its own, though the names in {listed(names)} repeat. If such "
            f"rows are duplicated visits, pass unit={names!r}; if not, drop the column.",
            GuessWarning,
        )
    rows = np.tile(np.arange(len(frame)), len(columns))
    dated = _dates_of(columns)
    return Records(
        f"one row a unit, at the times {columns[0]!r} to {columns[-1]!r}",
        _joined([frame[heading] for heading in columns]),
        units=[frame[heading].iloc[rows] for heading in units] or [pd.Series(rows)],
        times=None if dated is None else dated.repeat(len(frame)),
        weights=None if weight is None else frame[weight].iloc[rows],
        left_out=name_columns(unused),
    )


def from_runs(frame: pd.DataFrame, times: pd.Series) -> Records:
    """One row a time and one column a unit, as `simulate` gives."""
    records = from_sequences({heading: frame[heading] for heading in frame.columns})
    rows = np.tile(np.arange(len(frame)), frame.shape[1])
    return replace(records, reading="one row a time, one column a unit", times=times.iloc[rows])


def from_sequences(sequences: Mapping[Hashable, Iterable[Hashable]]) -> Records:
    """Sequences by the names of their units. Each is in order, with one step between its items."""
    parts = [part if isinstance(part, pd.Series) else list(part) for part in sequences.values()]
    if all(isinstance(part, pd.Series) for part in parts):
        states = _joined(parts)
    else:
        states = pd.Series([state for part in parts for state in part], dtype=object)
    if len(parts) == 1:
        return Records("one sequence", states)
    units = pd.Series(np.repeat(np.arange(len(parts)), list(map(len, parts))))
    return Records(f"{len(parts):,} sequences", states, units=[units])


def require_shared_states(frame: pd.DataFrame) -> None:
    """Refuse records that have no telling headings: they show by columns with values of their own."""
    if len(frame) >= 4 and (apart := _apart(frame)):
        raise InputError(
            f"These do not look like sequences of states: column {apart[0]!r} "
            f"({listed(frame[apart[0]].dropna().drop_duplicates().tolist(), 3)}) has values that the others "
            f"lack. Say what the columns {listed(frame.columns)} hold. {NAME_THE_COLUMNS}"
        )


def _apart(frame: pd.DataFrame) -> list[Hashable]:
    """The columns of which most entries occur in no other column."""
    tallies = {heading: frame[heading].value_counts() for heading in frame.columns}
    spread: dict[Hashable, int] = defaultdict(int)
    for tally in tallies.values():
        for label in tally.index:
            spread[label] += 1
    return [
        heading
        for heading, tally in tallies.items()
        if np.count_nonzero(tally) > 1
        and tally[[spread[label] == 1 for label in tally.index]].sum() > tally.sum() / 2
    ]


def _joined(columns: Sequence[pd.Series]) -> pd.Series:
    """The columns end to end. Where their types differ, every value keeps its own."""
    mixed = any(column.dtype != columns[0].dtype for column in columns)
    return pd.concat([column.astype(object) if mixed else column for column in columns], ignore_index=True)


def _pattern(heading: Hashable) -> str | None:
    """A heading with "#" for its number or date, which the headings of all times share."""
    if is_number(heading) or isinstance(heading, datetime.date | datetime.timedelta | pd.Period):
        return "#"
    if NAMED_MONTH.fullmatch(str(heading).strip()):
        return "#"
    pattern, count = re.subn(r"(^-)?\d+([-./ :T]\d+)*", "#", str(heading).strip())
    return pattern if count == 1 else None


def _dates_of(columns: list[Hashable]) -> pd.Series | None:
    """The times that the headings state, if they do."""
    patterns = {_pattern(heading) for heading in columns}
    if len(patterns) > 1 or (pattern := patterns.pop()) is None:
        return None
    if not any(isinstance(heading, str) for heading in columns):
        return pd.Series(columns)
    before, _, after = pattern.partition("#")
    return pd.Series([str(heading).strip().removeprefix(before).removesuffix(after) for heading in columns])


def _time_columns(frame: pd.DataFrame) -> list[Hashable]:
    """The columns that hold states: those whose headings differ only in a number, or else all but names."""
    families = defaultdict(list)
    for heading in frame.columns:
        families[_pattern(heading)].append(heading)
    series = {pattern: family for pattern, family in families.items() if pattern and len(family) > 1}
    if len(series) > 1:
        firsts = listed(family[0] for family in series.values())
        raise InputError(f"There are several series of columns ({firsts}). Pass the list of one as time=.")
    if series:
        (columns,) = series.values()
        _require_no_more_states(frame, columns)
        _require_times_across(frame, columns)
        if UNNAMED.fullmatch(str(columns[0])):
            require_shared_states(frame[columns])
        return columns
    columns = [heading for heading in frame.columns if role_of(heading) not in ("unit", "weight")]
    if len(columns) > 2 and frame[columns[0]].is_unique and _apart(frame[columns]) == columns[:1]:
        columns = columns[1:]
    if len(columns) < 2 or with_role(columns, "time") or _apart(frame[columns]):
        raise InputError(
            f"It is not clear which of the columns {listed(frame.columns)} hold states. {NAME_THE_COLUMNS}"
        )
    warn(
        f"The columns {listed(columns)} were taken for successive times, one step apart, and each row for a "
        f"unit. {NAME_THE_COLUMNS}",
        GuessWarning,
    )
    return columns


def _require_times_across(frame: pd.DataFrame, columns: list[Hashable]) -> None:
    """Numbered columns such as P1 and P2 may be units, if the times run down the side."""
    side = frame.columns[0]
    if side in columns or role_of(side) == "unit" or not frame[side].is_unique or len(frame) < 2:
        return
    are_times = _all_have_years(columns) or role_of(re.sub(r"\d", "", str(columns[0]))) in ("time", "state")
    if not are_times and (role_of(side) == "time" or _all_have_years(frame[side])):
        raise InputError(
            f"The times may run down the column {side!r}, or across the columns {listed(columns, 3)}. Pass "
            f"time={side!r} if each row is a time, or else time= with the list of the columns."
        )


def _all_have_years(labels: Iterable[Hashable]) -> bool:
    return all(re.search(r"(?<!\d)(18|19|20)\d\d(?!\d)", str(label)) for label in labels)


def _require_no_more_states(frame: pd.DataFrame, columns: list[Hashable]) -> None:
    """Refuse to leave out a column, such as "baseline", that holds the same states as the dated ones."""
    others = [heading for heading in frame.columns if heading not in columns]
    for heading in others:
        values = frame[heading].dropna()
        is_name = role_of(heading) in ("unit", "weight") or (heading == frame.columns[0] and values.is_unique)
        if len(values) and not is_name and values.isin(_joined([frame[c] for c in columns]).unique()).all():
            raise InputError(
                f"The column {heading!r} holds the same values as {listed(columns, 3)}, but its heading "
                "gives no time like theirs. Pass the columns of states, in their order, as a list in time=."
            )
