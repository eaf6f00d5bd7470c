"""Times of observation, as numbers or dates, and the number of steps between them."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.errors import GuessWarning, InputError, warn

StepLength: TypeAlias = float | str | datetime.timedelta | np.timedelta64 | pd.DateOffset

DAY = pd.Timedelta(days=1)
MONTH_DAYS = 365.25 / 12
#: Gaps this close to whole steps are whole (leap days); up to the second figure they are surveys run late.
WHOLE, NEARLY_WHOLE = 0.02, 0.25
_ORDERS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%m-%Y", "%Y-%m")
_NAMED_MONTHS = ("%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d-%b-%y", "%b-%Y", "%B-%Y")
_MONTHS_IN = {"y": 12, "yr": 12, "year": 12, "q": 3, "quarter": 3, "mo": 1, "month": 1}


@dataclass(frozen=True)
class Timeline:
    """The distinct times of a table, in order."""

    #: For each row, the place of its time among the distinct ones; -1 where it is missing.
    codes: Integers
    labels: pd.Index
    #: The times as plain numbers; dates and durations in days.
    numbers: Floats

    @property
    def has_units(self) -> bool:
        """Whether the times are dates or durations, so that a step must be a duration too."""
        return self.labels.dtype.kind in "Mm"

    def scales(self) -> dict[str, Floats]:
        """The ways to measure these times. In a calendar, months and summer time make equal gaps unequal."""
        if not isinstance(self.labels, pd.DatetimeIndex):
            return {"day" if self.has_units else "": self.numbers}
        local, scales = self.labels.tz_localize(None), {}
        if local.day.nunique() == 1 or local.is_month_end.all():
            months = (12 * local.year + local.month).to_numpy(float)
            if (np.diff(months) > 0).all():
                scales["month"] = months
        if self.labels.tz is not None and len(set(local.time)) == 1:
            return scales | {"day": _days(local)}
        return scales | {"day": self.numbers}


def timeline(times: pd.Series) -> Timeline:
    """Numbers, dates, durations, text that spells one of them, or ordered categories."""
    codes, distinct = pd.factorize(times)
    labels = _interpret(pd.Index(distinct))
    places, ordered = pd.factorize(labels, sort=True)
    ordered = pd.Index(ordered)
    if ordered.dtype.kind == "f" and np.isinf(ordered).any():
        raise InputError("A time is infinite. Correct it, or remove its row.")
    if ordered.dtype.kind in "Mm":
        numbers = _days(ordered)
    else:  # Whole numbers, such as nanoseconds, can be too large for a float to tell them apart.
        numbers = (ordered - ordered.min() if ordered.dtype.kind in "iu" else ordered).to_numpy(float)
    return Timeline(np.append(places, -1)[codes], ordered, numbers)


def _days(times: pd.Index) -> Floats:
    return np.asarray((times - times.min()) / DAY, dtype=float)


def _interpret(values: pd.Index) -> pd.Index:
    """The distinct values of a column of times as numbers, dates or durations."""
    if isinstance(values, pd.CategoricalIndex):
        plain = pd.Index(values.tolist())
        by_order = values.ordered and pd.api.types.is_string_dtype(plain)
        return pd.Index(values.codes) if by_order else _interpret(plain)
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if values.dtype.kind in "Mm":
        return values
    if len(values) and all(isinstance(value, datetime.timedelta) for value in values[:100]):
        return pd.to_timedelta(values)
    numbers = pd.to_numeric(values, errors="coerce")
    if not numbers.isna().any():
        return _from_whole_numbers(numbers) if len(numbers) and (numbers % 1 == 0).all() else numbers
    return _from_text(values.map(str).str.strip())


def _from_whole_numbers(numbers: pd.Index) -> pd.Index:
    """Dates written as 20011231 or 200112 jump at the turn of a year, and 99 does at that of a century."""
    least, most = numbers.min(), numbers.max()
    for year, form in ((10_000, "%Y%m%d"), (100, "%Y%m")):
        # Months within one year are as good as plain numbers.
        if 1800 * year < least and most < 2100 * year and (year > 100 or least // year < most // year):
            dates = pd.to_datetime(numbers.astype(int).astype(str), format=form, errors="coerce")
            return numbers if dates.hasnans or not (numbers % 100).all() else dates
    early, late = numbers[numbers <= 30], numbers[numbers >= 80]
    if least >= 0 and most < 100 and len(early) and len(late) > 1 and len(early) + len(late) == len(numbers):
        warn(
            f"The times were taken as plain numbers, so that {least:g} comes before {most:g}. If they are "
            "years, write them with four digits. If not, add 100 to each to confirm it.",
            GuessWarning,
        )
    return numbers


def _from_text(texts: pd.Index) -> pd.Index:
    if texts.str.fullmatch(r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?").all():
        return pd.to_timedelta(texts.where(texts.str.count(":") == 2, texts + ":00"))
    if texts.str.fullmatch(r"\d{4}-?Q[1-4]").all():
        return pd.PeriodIndex(texts, freq="Q").to_timestamp()
    years = texts.str.extract(r"^(\d{4})[-/](\d\d|\d{4})$").astype(float)
    if ((years[1] - years[0]) % 100 == 1).all():  # These are winters, such as 2000/01.
        return pd.Index(years[0])
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if not dates.hasnans:
        return dates.tz_localize(None)
    dashed = texts.str.replace(r"[./,\s]+", "-", regex=True)
    readings = [
        pd.to_datetime(dashed, format=order + clock, errors="coerce")
        for order in (*_ORDERS, *_NAMED_MONTHS)
        for clock in ("", "-%H:%M", "-%H:%M:%S")
        if pd.notna(pd.to_datetime(dashed[0], format=order + clock, errors="coerce"))
    ]
    complete = [reading for reading in readings if not reading.hasnans]
    if any(not reading.equals(complete[0]) for reading in complete):
        raise InputError(
            f"Dates such as {texts[0]!r} could have the day or the month first. Write them as 2001-12-31, or "
            "convert them with pandas.to_datetime(column, dayfirst=True) or dayfirst=False."
        )
    if complete:
        return complete[0]
    parts = texts.str.extract(r"^(\D*)(\d+(?:\.\d+)?)(\D*)$")
    if parts[1].notna().all() and len(parts.drop_duplicates([0, 2])) == 1:
        return pd.Index(pd.to_numeric(parts[1]))
    failures = [reading.isna() for reading in (dates, pd.to_numeric(texts, errors="coerce"), *readings)]
    raise InputError(
        f"The time {texts[min(failures, key=np.sum).argmax()]!r} is not a number or a date like the others. "
        "Give numbers, dates such as 2001-12-31, or an ordered pandas.Categorical."
    )


def equal_gaps(line: Timeline, earlier: Positions, later: Positions) -> str:
    """The one gap between all these times, in words. Gaps that differ are refused."""
    for unit, scale in line.scales().items():
        gaps = scale[later] - scale[earlier]
        if np.ptp(gaps) <= 1e-6 * gaps.min() + 4 * np.spacing(np.abs(scale).max()):
            return _duration(gaps[0], unit)
    lengths, counts = np.unique(gaps, return_counts=True)
    usual = lengths[counts.argmax()] if 4 * counts.max() > len(gaps) else np.median(gaps)
    if unit == "day" and usual > 27:
        months = round(usual / MONTH_DAYS)
        example = repr(_duration(12 * round(months / 12) if months > 10 else months, "month"))
    else:
        example = repr(_duration(usual, unit)) if unit else f"{usual:.6g}"
    raise InputError(
        f"The gaps between observations differ, from {_duration(lengths[0], unit)} to "
        f"{_duration(lengths[-1], unit)}, so they cannot all be one step. Pass step= with the time that one "
        f"step of the chain is to take, such as step={example}; each gap then counts for its own length."
    )


def _duration(length: float, unit: str) -> str:
    if unit == "month" and length % 12 == 0:
        length, unit = length / 12, "year"
    for larger, smaller, factor in (("day", "hour", 24), ("hour", "minute", 60), ("minute", "second", 60)):
        if unit == larger and length < 0.999:
            length, unit = length * factor, smaller
    number = f"{length:.6g}"
    return f"{number} {unit}{'s' * (number != '1')}" if unit else number


def gaps_in_steps(
    line: Timeline, earlier: Positions, later: Positions, step: StepLength, rule: str
) -> tuple[Floats, str]:
    """The steps between these times, and the length of a step in words. `rule` is `fit`'s `gaps`."""
    length, unit = _step_length(step, line.has_units)
    scales, words = line.scales(), _duration(length, unit)
    if unit not in scales:
        length, unit = length * MONTH_DAYS, "day"
    gaps = (scales[unit][later] - scales[unit][earlier]) / length
    whole = np.maximum(np.rint(gaps), 1)
    off = np.abs(gaps - whole).max()
    if off < 1e-6 or (rule == "auto" and off <= WHOLE):
        return whole, words
    rounding = rule == "round" or (rule == "auto" and off <= NEARLY_WHOLE)
    if rule == "auto":
        done = "rounded to whole steps" if rounding else "taken exactly, by fitting rates in continuous time"
        warn(
            f"The gaps are up to {off:.2g} of a step from a whole number of steps, and were {done}. Pass "
            'gaps="exact" for a process that can change at any moment, or gaps="round" for one that takes '
            "whole steps.",
            GuessWarning,
        )
    return (whole, f"{words}; gaps were rounded") if rounding else (gaps, f"{words}, of continuous time")


def _step_length(step: StepLength, has_units: bool) -> tuple[float, str]:
    """A step as a plain number, or in months or days."""
    # NumPy counts its durations among the integers.
    if (is_number(step) and not isinstance(step, np.timedelta64)) == has_units:
        kind = 'dates or durations, so give one such as "1 year" or "7 days"' if has_units else "numbers"
        raise InputError(f"step={step!r} does not suit the times: they are {kind}.")
    try:
        length, unit = _parse_duration(step) if has_units else (float(step), "")  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        length, unit = math.nan, ""
    if not 0 < length < math.inf:
        example = 'duration such as "1 year", "6 months", "7 days" or "30 min"' if has_units else "number"
        raise InputError(f"step must be a positive {example}, not {step!r}.")
    return length, unit


def _parse_duration(step: StepLength) -> tuple[float, str]:
    if isinstance(step, np.timedelta64):
        step = str(step)
    if isinstance(step, pd.DateOffset):
        # From the first day of a year, or the first date that the offset can reach, all offsets are whole.
        start = step.rollforward(pd.Timestamp("2001-01-01"))
        days = (start + step - start) / DAY
        by_calendar = days >= 28 and not isinstance(step, pd.offsets.Tick | pd.offsets.Day | pd.offsets.Week)
        by_calendar = by_calendar and not {"days", "weeks", "hours"} & set(step.kwds)
        return (round(days / MONTH_DAYS), "month") if by_calendar else (days, "day")
    if isinstance(step, str):
        found = re.fullmatch(r"\s*([\d.]*)\s*([A-Za-z]+)\s*", step)
        if found:
            count, word = float(found[1] or 1), found[2]
            if word == "m":
                raise ValueError("it could be months or minutes")
            word = {"M": "month", "MS": "month", "ME": "month", "YS": "y", "YE": "y"}.get(word, word).lower()
            if word.removesuffix("s") in _MONTHS_IN:
                return count * _MONTHS_IN[word.removesuffix("s")], "month"
            days = {"w": 7, "week": 7, "weeks": 7, "d": 1}.get(word) or pd.Timedelta(f"1 {word}") / DAY
            return count * days, "day"
        if re.fullmatch(r"[\s\d.]*", step):
            raise ValueError("pandas would take a bare number for nanoseconds")
    return pd.Timedelta(step) / DAY, "day"
