"""The picture of a `Forecast`, which grows as its answers come in."""

import math
import time
from collections.abc import Iterator
from functools import partial
from typing import NoReturn

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import PrecisionWarning, warn
from mamothnb.core.runtime import costs
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.base.status import REFUSALS
from mamothnb.widgets.forecast import range_panels, state_panels
from mamothnb.widgets.forecast.arrival_panel import arrival_part
from mamothnb.widgets.forecast.outlook import Interval, Outlook
from mamothnb.widgets.render.charts import (
    Part,
    Size,
    chart,
    divide,
    message,
    percent,
    scene_of,
)
from mamothnb.widgets.render.scene import Axis, Scene
from mamothnb.widgets.render.ticks import Ticks

PANELS = {
    "fis": "F_IS through time",
    "fis_long_run": "F_IS in the long run",
    "shares": "shares through time",
    "long_run": "long run",
    "arrival": "time to arrive",
}
#: The share of a row that bars take beside a chart through time.
BARS_SHARE = 0.42


def panels_for(chain: MarkovChain) -> dict[str, str]:
    """F_IS needs individuals with several copies of a gene."""
    model = genotypes_of(chain)
    has_fis = model is not None and model.genotypes.ploidy > 1
    return {name: words for name, words in PANELS.items() if has_fis or not name.startswith("fis")}


class ForecastPicture:
    """Works out the scenes for one snapshot of the settings."""

    def __init__(self, settings: Snapshot) -> None:
        self.settings, self.outlook = settings, Outlook(settings)
        widest = [
            BARS_SHARE * settings.room.width if "long_run" in at else math.inf for at in settings.panels
        ]
        self.columns, sizes = divide(settings.room, widest)
        self.sizes = dict(zip(settings.panels, sizes, strict=True))
        self.parts = {name: self._blank(name, "working…") for name in self.sizes}
        self.has_lines = self.has_bands = False

    def scenes(self) -> Iterator[Scene]:
        """The estimates come first, and then a fitted chain's intervals."""
        drawn = time.monotonic()
        for name in self.sizes:
            if time.monotonic() - drawn > costs.REDRAW_WAIT:
                yield self._scene()
                drawn = time.monotonic()
            try:
                self.parts[name] = self._part(name, None)
            except REFUSALS as refusal:
                warn(str(refusal), PrecisionWarning)
                self.parts[name] = self._blank(name, "unknown")._replace(table=partial(_refuse, refusal))
        for name in self.sizes if self.outlook.has_intervals else ():
            if not self.has_bands or time.monotonic() - drawn > costs.REDRAW_WAIT:
                yield self._scene()
                drawn = time.monotonic()
            try:
                self.parts[name], self.has_bands = self._part(name, self.outlook.interval(name)), True
            except REFUSALS as refusal:
                warn(str(refusal), PrecisionWarning)
        yield self._scene()

    def _scene(self) -> Scene:
        bands = ""
        if self.has_bands:
            bands = f"Bands and brackets are {percent(self.settings.level)} intervals for the fitted chain."
        facts = {"start": self.outlook.start_words(40), "target": self.outlook.goal_words(40)}
        return scene_of(list(self.parts.values()), self.columns, bands, **facts)

    def _blank(self, name: str, words: str) -> Part:
        axis, title = Axis(0, 1, ticks=Ticks([], [])), PANELS[name][0].upper() + PANELS[name][1:]
        panel = chart(axis, axis, [message(axis, axis, words)], self.sizes[name], [title])
        return Part(panel, "", partial(_refuse, RuntimeError(f"The {PANELS[name]} is not known yet.")))

    def _pinned(self, name: str) -> Outlook | None:
        """The pinned result over the same time, if this panel can show it."""
        outlook, settings = self.outlook, self.settings.pinned
        if settings is None or name not in panels_for(settings.chain):
            return None
        pinned = Outlook(settings, outlook)
        old, new = pinned.classes["shares"], outlook.classes["shares"]
        alike = old.index.equals(new.index) if new.values is None else old.values is not None
        return pinned if name == "arrival" or (alike and old.index.name == new.index.name) else None

    def _part(self, name: str, interval: Interval | None) -> Part:
        outlook, pinned = self.outlook, self._pinned(name)
        size: Size = self.sizes[name]
        classes = "fis" if name.startswith("fis") else "shares"
        has_names = outlook.classes[classes].values is None
        if name == "arrival":
            return arrival_part(outlook, pinned, interval, size)
        if name == classes:
            draw = state_panels.shares_part if has_names else partial(range_panels.course_part, name)
            part, self.has_lines = draw(outlook, pinned, interval, size), True
            return part
        if has_names:
            colors = state_panels.colors_of(outlook, self.sizes["shares"]) if self.has_lines else {}
            return state_panels.long_run_part(outlook, pinned, interval, size, colors)
        return range_panels.long_run_part(classes, outlook, pinned, interval, size)


def _refuse(refusal: Exception) -> NoReturn:
    raise refusal
