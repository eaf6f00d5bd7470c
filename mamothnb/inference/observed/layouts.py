"""Telling how observations are laid out: as sequences, a wide table, records, pairs or counts."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.core.errors import GuessWarning, InputError, warn
from mamothnb.inference.observed.counts import from_counts, has_states_on_both_axes, without_totals
from mamothnb.inference.observed.headings import (
    as_arguments,
    is_place,
    listed,
    name_columns,
    propose,
    role_of,
    with_role,
)
from mamothnb.inference.observed.records import Records
from mamothnb.inference.observed.wide import from_runs, from_sequences, from_wide, require_shared_states

#: The columns that were named, by the argument of `fit`.
Roles: TypeAlias = dict[str, Hashable | list[Hashable]]
SEQUENCES = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.Categorical)


def as_records(
    data: object, roles: Roles, orientation: str, states: Iterable[Hashable] | None, *, has_step: bool
) -> Records:
    """The data in one form. A step rules out a table of counts, and an orientation all else."""
    if isinstance(data, pd.Series) and len(data) and isinstance(data.iloc[0], list | np.ndarray):
        return _from_several(dict(enumerate(data)), is_sequential=True)
    if isinstance(data, pd.Series) and (
        roles or data.index.nlevels > 1 or role_of(data.index.name) == "unit"
    ):
        data = frame = _as_frame(data)
        roles = {"state": frame.columns[-1]} | roles
    if orientation != "auto" or sparse.issparse(data):
        if roles:
            raise InputError(f"orientation= is for a table of counts, and {as_arguments(roles)} for records.")
        return from_counts(data, orientation, states)
    if roles and isinstance(data, Mapping | list | tuple | np.ndarray):
        data = _as_frame(data)
    if isinstance(data, pd.DataFrame):
        if not roles and not has_step and has_states_on_both_axes(data):
            return from_counts(data, orientation, states)
        if not roles and not has_step and list(data.columns) == list(range(len(data))):
            _require_sequences(data, of_tuples=False)
        return _from_frame(data, roles)
    if isinstance(data, pd.Series):
        return _from_series(data, has_step)
    if isinstance(data, set | frozenset) or not isinstance(data, Iterable) or getattr(data, "ndim", 1) < 1:
        raise InputError(
            f"Expected observed states as a sequence, a DataFrame or a file, not a {type(data).__name__}."
        )
    if isinstance(data, Mapping):
        if any(isinstance(part, Mapping) for part in data.values()) or propose(pd.DataFrame(columns=[*data])):
            raise InputError("This dict looks like a table. Pass pandas.DataFrame(data).")
        return _from_several(dict(data), is_sequential=True)
    if isinstance(data, pd.Categorical | pd.Index | np.ndarray) and data.ndim == 1 and data.dtype != object:
        return Records("one sequence", pd.Series(data))
    items = data.tolist() if isinstance(data, np.ndarray) else list(data)
    if any(issubclass(kind, SEQUENCES) for kind in set(map(type, items))):
        return _from_several(dict(enumerate(items)), is_sequential=has_step)
    return from_sequences({0: items})


def _as_frame(data: Mapping[Hashable, object] | Iterable[object]) -> pd.DataFrame:
    try:
        if isinstance(data, pd.Series):
            return data.to_frame("state" if data.name is None else data.name).reset_index()
        return pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"Columns were named, but the data are not a table: {error}.") from None


def _index_times(index: pd.Index) -> pd.Series | None:
    """The index, if it says that it holds times."""
    dated = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex)
    return index.to_series() if dated or role_of(index.name) == "time" else None


def _from_series(series: pd.Series, has_step: bool) -> Records:
    times = _index_times(series.index)
    if times is None and has_step and series.index.dtype.kind in "iuf":
        times = series.index.to_series()
    elif times is None:
        _warn_of_lost_rows(series.index)
    return Records("one sequence", series, times=times)


def _warn_of_lost_rows(index: pd.Index) -> None:
    """`dropna` and `concat` leave a trace in the index of a sequence."""
    if index.dtype.kind in "iuf" and len(np.unique(np.diff(index).round(9))) > 1:
        warn(
            "The index is uneven, as if observations were left out or units joined, but the rows were taken "
            "to be one step apart. Keep missing observations, and pass time= or unit= if there are any; "
            "use reset_index(drop=True) if the index means nothing.",
            GuessWarning,
        )


def _from_several(sequences: dict[Hashable, object], *, is_sequential: bool) -> Records:
    parts = {name: part for name, part in sequences.items() if isinstance(part, SEQUENCES)}
    for name in sequences.keys() - parts.keys():
        raise InputError(
            f"Item {name!r} of the data is {sequences[name]!r}, where a sequence of states was expected. "
            "Give each unit's states as a list, or one sequence of tuples as a pandas.Series."
        )
    if parts and all(isinstance(part, pd.Series) for part in parts.values()):
        times = [_from_series(part, False).times for part in parts.values()]
        if all(moments is not None for moments in times):
            return replace(from_sequences(parts), times=pd.concat(times))
    lengths = set(map(len, parts.values()))
    if len(lengths) == 1 and not is_sequential and (max(lengths) <= 5 or max(lengths) == len(parts)):
        _require_sequences(pd.DataFrame(map(list, parts.values())), isinstance(parts[0], tuple))
    return from_sequences(parts)


def _require_sequences(grid: pd.DataFrame, of_tuples: bool) -> None:
    """Sequences of one length may be something else: a matrix, states that are tuples, or records."""
    if grid.empty or not all(map(pd.api.types.is_hashable, grid.iloc[0])):
        return
    if all(dtype.kind in "iuf" for dtype in grid.dtypes):
        values, size = grid.to_numpy(float), len(grid)
        if size == grid.shape[1] and (np.nanmax(values, initial=0) > size or (values % 1 > 0).any()):
            raise InputError(
                f"These {size} by {size} numbers could be counts or sequences. For counts, pass "
                'orientation="rows" if each row holds the moves from one state, or "columns". For sequences, '
                "pass step=1. For probabilities, use mm.MarkovChain."
            )
        if of_tuples and size > 2 and np.ptp(values.sum(axis=1)) == 0:
            raise InputError(
                f"Tuples such as {tuple(grid.iloc[0].tolist())} could be states or short sequences. Pass "
                "pandas.Series(data) if each is a state, or step=1 if each is a sequence."
            )
    # Units, times or both are numbers in records. Words alone may well be stages that follow each other.
    if grid.shape[1] > 2 and pd.to_numeric(grid.iloc[-1], errors="coerce").notna().any():
        require_shared_states(grid)


def _from_frame(frame: pd.DataFrame, roles: Roles) -> Records:
    if frame.empty:
        raise InputError("The table is empty, so no transition was seen.")
    if not frame.columns.is_unique:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"Two columns are headed {twice!r}. Give each column a heading of its own.")
    times = _index_times(frame.index)
    is_runs = frame.columns.name == "run" or (times is not None and not roles and not propose(frame))
    if is_runs and times is not None and not roles:
        return _runs(frame, times)
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    _require_columns(frame, roles)
    if not {"state", "source"} & roles.keys() and not isinstance(roles.get("time"), list):
        roles = _with_guessed_states(frame, roles)
    if {"state", "source"} & roles.keys():
        return _from_long(frame, roles, times)
    units = _several(roles.get("unit"))
    if "time" in roles and not isinstance(roles["time"], list):
        if units:
            raise InputError(f"Pass state= too: which of {listed(frame.columns)} holds the states?")
        return _runs(frame.drop(columns=[roles["time"]]), frame[roles["time"]])
    (weight,) = _several(roles.get("weight")) or [None]
    return from_wide(frame, units, _several(roles.get("time")), weight)


def _runs(frame: pd.DataFrame, times: pd.Series) -> Records:
    if frame.shape[1] > 1 and frame.columns.name != "run":
        if with_role(frame.columns, "unit") or times.duplicated().any():
            raise InputError(f"Pass state= and unit=: the columns are {listed(frame.columns)}.")
        require_shared_states(frame)
    return from_runs(frame, times)


def _several(headings: Hashable | list[Hashable] | None) -> list[Hashable]:
    return [] if headings is None else headings if isinstance(headings, list) else [headings]


def _require_columns(frame: pd.DataFrame, roles: Roles) -> None:
    if ("source" in roles) != ("target" in roles) or {"source", "state"} <= roles.keys():
        raise InputError("Pass either state=, or both source= and target=.")
    used: dict[object, str] = {}
    for role, headings in roles.items():
        several = role == "unit" or (role == "time" and not {"state", "source"} & roles.keys())
        for heading in _several(headings) if several else [headings]:
            if not pd.api.types.is_hashable(heading) or heading not in frame.columns:
                shown = repr(heading) if pd.api.types.is_hashable(heading) else f"<{type(heading).__name__}>"
                raise InputError(
                    f"{role}={shown} is not the heading of a column. They are {listed(frame.columns, 20)}."
                )
            if used.setdefault(heading, role) != role:
                raise InputError(f"The column {heading!r} is given as both {used[heading]}= and {role}=.")


def _with_guessed_states(frame: pd.DataFrame, roles: Roles) -> Roles:
    """The roles, with those that the headings suggest if they suggest a column of states."""
    taken = [heading for headings in roles.values() for heading in _several(headings)]
    rest = frame.drop(columns=taken)
    if rest.shape[1] == 1:
        return roles | {"state": rest.columns[0]}
    guessed = {role: heading for role, heading in propose(rest).items() if role not in roles}
    spelled_out = [str(guessed.get(role)).casefold() for role in ("source", "target")] == ["from", "to"]
    if guessed and not (spelled_out and len(guessed) == rest.shape[1]):
        warn(
            f"Going by the headings, the table was read with {as_arguments(guessed)}. Pass these arguments "
            "to confirm them, or others.",
            GuessWarning,
        )
    return roles | guessed


def _from_long(frame: pd.DataFrame, roles: Roles, index_times: pd.Series | None) -> Records:
    """One row an observation, or one row a transition."""
    taken = [heading for headings in roles.values() for heading in _several(headings)]
    unused = [heading for heading in frame.columns if heading not in taken]
    times = frame[roles["time"]] if "time" in roles else index_times
    if "state" in roles and "unit" not in roles:
        units = [name for name in with_role(unused, "unit") if 1 < frame[name].nunique() < len(frame)]
        if units:
            unit = units if len(units) > 1 else units[0]
            warn(
                f"The column {listed(units)} was taken to tell units apart. Pass unit={unit!r} to confirm "
                "it, or drop the column if all rows are one sequence.",
                GuessWarning,
            )
            return _from_long(frame, roles | {"unit": unit}, index_times)
    if "state" in roles and "unit" in roles:
        _warn_of_shared_names(frame, _several(roles["unit"]), unused)
    if "state" in roles and times is None:
        _warn_of_structure(frame[unused], "unit" in roles)
        if "unit" not in roles:
            _warn_of_lost_rows(frame.index)
    if "source" in roles and "weight" not in roles and (counts := with_role(unused, "weight")):
        warn(
            f"Each row was counted once, though there is a column {counts[0]!r}. Pass weight={counts[0]!r} "
            "if it says how often a transition was seen, or else drop it.",
            GuessWarning,
        )
    records = Records(
        as_arguments(roles),
        frame[roles.get("state", roles.get("source"))],
        fates=frame[roles["target"]] if "target" in roles else None,
        units=[frame[heading] for heading in _several(roles.get("unit"))],
        times=times,
        weights=frame[roles["weight"]] if "weight" in roles else None,
        left_out=name_columns(unused),
    )
    return without_totals(records) if {"source", "weight"} <= roles.keys() else records


def _warn_of_shared_names(frame: pd.DataFrame, units: list[Hashable], unused: list[Hashable]) -> None:
    """Plot 1 of one site is about to be joined to plot 1 of another, unless it is an animal that moved."""
    places = list(filter(is_place, unused))
    if not places:
        return
    keys = [frame[heading] for heading in units]
    visited = frame[places].groupby(keys, sort=False, observed=True).nunique()
    if shared := [heading for heading in places if (visited[heading] > 1).any()]:
        warn(
            f"Rows with the same {listed(units)} were joined as one unit, though their {listed(shared)} "
            f"differs. Pass unit={shared + units!r} if names repeat from place to place, or drop the column "
            "if the units move.",
            GuessWarning,
        )


def _warn_of_structure(unused: pd.DataFrame, has_units: bool) -> None:
    """Rows are about to be joined in their order. Point out a column which speaks against that."""
    suspects = [("time", heading) for heading in with_role(unused.columns, "time")]
    for heading in () if has_units else unused.columns:
        codes, labels = pd.factorize(unused[heading].astype(str))
        if 1 < len(labels) <= len(codes) / 2 and (np.diff(codes) >= 0).all():
            suspects.append(("unit", heading))
    for role, heading in suspects[:1]:
        warn(
            f"The rows were taken in their order, one step apart, though {heading!r} looks like a column of "
            f"{role}s. Pass {role}={heading!r}, or drop the column.",
            GuessWarning,
        )
