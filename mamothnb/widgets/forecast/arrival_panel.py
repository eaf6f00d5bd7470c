"""The panel of a `Forecast` on the time that it takes to reach a target."""

import numpy as np
import pandas as pd

from mamothnb.widgets.forecast.outlook import Interval, Outlook
from mamothnb.widgets.render.charts import (
    EXACT,
    Part,
    Size,
    chart,
    fitting,
    message,
    percent,
    percent_axis,
    time_axis,
)
from mamothnb.widgets.render.colors import INK
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, band, ghost
from mamothnb.widgets.render.ticks import Ticks, number


def arrival_part(outlook: Outlook, pinned: Outlook | None, interval: Interval | None, size: Size) -> Part:
    """The chance of having arrived by each time, and the mean time."""
    times, reached, (chance, mean) = outlook.arrival_times, outlook.reached(), outlook.arrival()
    layers: list[Layer] = []
    highest = reached.max()
    if interval:
        layers.append(band(times, interval.low[:-2], interval.high[:-2], EXACT))
        highest = max(highest, interval.high[:-2].max())
    if pinned:
        earlier = pinned.reached()
        layers.append(ghost(Lines(times, earlier, EXACT, 2), f"pinned: mean {number(pinned.arrival().mean)}"))
        highest = max(highest, earlier.max())
    # Below this, a chance may be rounding error, which must not be magnified into a curve.
    x, y = (
        time_axis(times[-1] or 1, outlook.unit, size[0]),
        percent_axis(max(highest, 1e-6), "arrived", size[1] - 70),
    )
    if len(times) == 1:
        x, y, layers = Axis(0, 1, ticks=Ticks([], [])), Axis(0, 1, ticks=Ticks([], [])), []
        layers.append(
            message(x, y, fitting(["too far ahead to draw the curve", "too far ahead"], size[0] - 90, 7))
        )
    layers += [
        Lines(times, reached, EXACT, 2.5, label="arrived by then" * (len(times) > 1)),
        Lines([mean, mean], [y.start, y.end], INK, 1, label="mean" * bool(mean <= times[-1])),
    ]

    def probe(at: float, _: float) -> Hit:
        row = int(np.abs(times - at).argmin())
        words = f"by {outlook.unit} {times[row]:,}: {percent(round(reached[row], 9))} have arrived"
        return Hit(words, None, (times[row], [y.start, y.end]))

    def table() -> pd.DataFrame:
        ends = {end: values[:-2] for end, values in interval._asdict().items()} if interval else {}
        frame = pd.DataFrame({"reached": reached, **ends}, pd.Index(times, name=outlook.unit))
        frame.attrs.update(chance=chance, mean=mean)
        return frame

    wait = f"{number(mean)} {outlook.unit}{'s' * (number(mean) != '1')}" if chance else "never"
    sure = chance > 1 - 1e-9
    ending = " on average" * bool(chance) + ", if ever" * (chance > 0 and not sure)
    titles = [f"Time to {outlook.goal_words(most)}: {wait}{ending}" for most in (80, 24)]
    titles += [f"To {outlook.goal_words(most)}: {wait}" for most in (24, 12)] + [f"Mean: {wait}"]
    spread = f" ({number(interval.low[-1])} to {number(interval.high[-1])})" if interval else ""
    goal = outlook.goal_words(80)
    if not chance:
        caption = f"From this start there is no way to {goal}."
    elif sure:
        caption = f"Reaching {goal} takes {wait}{spread} on average."
    else:
        odds = "nearly 100%" if percent(chance) == "100%" else percent(chance)
        caption = (
            f"The chance of ever reaching {goal} is {odds}; those that do take {wait}{spread} on average."
        )
    return Part(chart(x, y, layers, size, titles, probe, left=66), caption, table)
