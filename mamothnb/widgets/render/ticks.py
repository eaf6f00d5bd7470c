"""Round numbers for axes and colour bars, and numbers and states as text."""

import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator


class Ticks(NamedTuple):
    """Places on an axis, and the words at them."""

    values: Sequence[float]
    texts: Sequence[str]


def number(value: float, digits: int = 3) -> str:
    """A short form such as 0.25, 12,000 or 1e−6."""
    if math.isnan(value):
        return "undefined"
    if abs(float(f"{value:.{digits}g}")) >= 1000 and abs(value) < 999_999.5:
        text = f"{value:,.{max(digits, len(f'{abs(value):.0f}'))}g}"
    elif 1000 < abs(value) < math.inf:
        text = np.format_float_scientific(float(f"{value:.{digits}g}"), trim="-", exp_digits=1).replace(
            "+", ""
        )
    else:
        text = f"{value + 0.0:.{digits}g}".replace("e-0", "e-")
    return text.replace("-", "−").replace("inf", "∞")


def power_of_ten(exponent: float, digits: int = 3) -> str:
    """`number` of 10 ** exponent, also where that is too small for a float."""
    if exponent > -300 or math.isinf(exponent):
        return number(10.0**exponent, digits)
    whole = math.floor(exponent)
    leading = number(10 ** (exponent - whole), digits)
    return f"1e−{-whole - 1}" if leading == "10" else f"{leading}e−{-whole}"


def round_values(low: float, high: float, count: int, *, whole: bool = False) -> list[float]:
    """At most about `count` round numbers between the two."""
    low, high = sorted((low, high))
    locator = MaxNLocator(max(count, 2), steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 2)
    values, slack = np.asarray(locator.tick_values(low, high)), 1e-9 * (high - low)
    values[np.abs(values) < slack] = 0
    return values[(values >= low - slack) & (values <= high + slack)].tolist()


def round_ticks(start: float, end: float, count: int, *, log: bool = False) -> Ticks:
    """Ticks at round numbers, with as many digits as tell them apart."""
    low, high = sorted((start, end))
    if log and high / 300 > low:
        values = [10.0**power for power in round_values(math.log10(low), math.log10(high), count, whole=True)]
    elif log and high / 4 > low:
        steps = np.outer(10.0 ** (math.floor(math.log10(low)) + np.arange(4)), [1, 2, 5]).ravel()
        values = steps[(steps >= low) & (steps <= high)].tolist()
    else:
        values = round_values(low, high, count)
    return Ticks(values, [number(value, 9) for value in values])


def share_ticks(start: float, end: float, whole: float = 1) -> Ticks:
    """Round shares between 0 and 1, on an axis where 1 lies at `whole`."""
    ticks = round_ticks(start / whole, end / whole, 7)
    kept = [(share * whole, text) for share, text in zip(*ticks, strict=True) if 0 <= share <= 1 + 1e-9]
    return Ticks([place for place, _ in kept], [text for _, text in kept])


def state_text(state: Hashable, most: int | None = None) -> str:
    """A state's label on one line; or as a figure shows it, in at most so many characters."""
    if most is not None and isinstance(state, tuple):
        state = ",".join(map(str, state))
    text = " ".join(str(state).split())
    return text if most is None or len(text) <= most else text[: most - 1] + "…"
