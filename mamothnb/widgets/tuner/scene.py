"""The picture of a `Tuner`, which grows as its figures come in."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from mamothnb.approximation.bias import limiting_values
from mamothnb.approximation.density import explain_column
from mamothnb.approximation.report import TIMES
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import PrecisionWarning, warn
from mamothnb.core.runtime import costs
from mamothnb.core.types import State
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.render.charts import Part, Size, divide, scene_of
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.render.ticks import number
from mamothnb.widgets.tuner.bias_panel import BiasPlot
from mamothnb.widgets.tuner.column_panel import ColumnPlot
from mamothnb.widgets.tuner.density_panel import density_part
from mamothnb.widgets.tuner.fis_panel import Pair, differences_part, distributions_part
from mamothnb.widgets.tuner.study import Choice, Study, clonality

PANELS = ("bias", "column", "fis", "difference")
#: With more states than this, even the density is worth a picture without it.
SLOW_STATES = 20_000


def panels_for(chain: MarkovChain) -> tuple[str, ...]:
    """F_IS needs genotypes, and its difference a model that can be made with another c."""
    if genotypes_of(chain) is None:
        return PANELS[:2]
    return PANELS[:3] if clonality(chain) is None else PANELS


def compared_c(chain: MarkovChain, other_c: float | None) -> float:
    """By default, pure sex is compared with a little cloning, and any cloning with pure sex."""
    return (0.0 if clonality(chain) else 0.1) if other_c is None else other_c


class TunerPicture:
    """Works out the scenes for one snapshot of the settings, and for the pinned one within it."""

    def __init__(self, study_for: Callable[[Snapshot], Study], settings: Snapshot) -> None:
        self.study, self.settings, self.chain = study_for(settings), settings, settings.chain
        self.study.forget_if_limits_changed()
        self.choice, self.panels = Choice(settings.s, settings.method), settings.panels
        self.studies = [self.study]
        if "difference" in self.panels or ("fis" in self.panels and settings.other_c is not None):
            self.studies.append(self.study.at_clonality(compared_c(self.chain, settings.other_c)))
        self.obstacle, self.pinned = "", None
        if settings.pinned is not None:
            shared = tuple(name for name in self.panels if name in panels_for(settings.pinned.chain))
            self.pinned = TunerPicture(study_for, settings.pinned.but(panels=shared))

    def scenes(self) -> Iterator[Scene]:
        """Density comes first, then the bias of the present s, then the rest of the curves."""
        if self.choice not in self.study.sizes and len(self.chain) > SLOW_STATES:
            yield self.scene("counting…")
        self.obstacle = self.study.obstacle(self.choice)
        drawn = -math.inf
        for step, curves_only in self._steps():
            if not curves_only or time.monotonic() - drawn > costs.REDRAW_WAIT:
                yield self.scene("measuring…")
                drawn = time.monotonic()
            step()
        found = [study.measurements.get(self.choice) for study in self.studies]
        for note in [self.obstacle, *(note for each in found if each for note in each.notes)]:
            if note:
                warn(note, PrecisionWarning)
        yield self.scene("not measured")

    def _steps(self, *, keep: bool = True) -> Iterator[tuple[Callable[[], object], bool]]:
        """The work that is left, and whether it only adds to the curves."""
        study, choice = self.study, self.choice
        if self.obstacle:
            return
        if self.panels != ("column",):
            for each in self.studies:
                if each.lacks(choice, ()):
                    yield partial(self._measure_present, each, keep), False
        # The curves need only the plotted measure, and the present s all, to find its largest error.
        if "bias" in self.panels and study.lacks(choice, TIMES):
            yield partial(study.measure, choice, TIMES, keep=keep), False
        found = study.measurements.get(choice)
        # Only the sparse chain itself tells which entries were restored.
        possible = keep and (found is None or found.report is not None)
        if "column" in self.panels and possible and study.kept(choice) is None:
            yield partial(study.sparse, choice), False
        if "bias" in self.panels:
            times = {self._measure()} & set(TIMES)
            for place, point in enumerate([at for at in study.curve(choice) if study.lacks(at, times)]):
                yield partial(study.measure, point, times), place > 0
        if self.pinned and not self.pinned.study.obstacle(self.pinned.choice):
            yield from self.pinned._steps(keep=False)

    def _measure_present(self, study: Study, keep: bool) -> None:
        # A failure to solve the exact chain is no fault of this s, and so is raised here.
        limiting_values(study.chain, study.question.start)
        times = {self._measure()} & set(TIMES) if "bias" in self.panels and study is self.study else ()
        study.measure(self.choice, times, keep=keep and study is self.study)

    def _measure(self) -> str:
        return self.settings.measure or self.study.telling_measure()

    def scene(self, missing: str) -> Scene:
        """What is known now. `missing` is shown in a panel that has nothing yet."""
        measure = self._measure()
        columns, sizes = divide(self.settings.room, [math.inf] * len(self.panels))
        parts = [
            self._part(name, size, measure, missing) for name, size in zip(self.panels, sizes, strict=True)
        ]
        return scene_of(parts, columns, measure=measure, obstacle=self.obstacle)

    def _part(self, name: str, size: Size, measure: str, missing: str) -> Part:
        pinned = self.pinned if self.pinned and name in self.pinned.panels else None
        if name == "bias" and self.obstacle and not self.study.measurements:
            return density_part(self.study, self.choice, size)
        if name == "bias":
            plot = partial(BiasPlot, measure=measure, tolerance=self.settings.tolerance)
            earlier = plot(pinned.study, pinned.choice) if pinned else None
            return plot(self.study, self.choice).part(size, missing, earlier)
        if name == "column":
            return self._column_part(size, pinned)
        found = self.study.measurements.get(self.choice)
        if found and found.report and self.study.exact_fis is None:
            missing = "undefined: in the long run an allele is fixed"
        draw = distributions_part if name == "fis" else differences_part
        return draw(self._pairs(), pinned._pairs() if pinned else [], self.settings.log, size, missing)

    def _column_part(self, size: Size, pinned: "TunerPicture | None") -> Part:
        state, column = self._column()

        def draw() -> Part:
            plot = ColumnPlot(column, state, self.choice.s, size)
            return plot.part(len(self.chain), pinned and pinned._column()[1])

        # The same panel is not painted again while the curves grow. It holds the column, so the id is safe.
        return draw() if pinned else recent(self.chain, "column panel", (id(column), size), draw, kept=1)

    def _column(self) -> tuple[State, pd.DataFrame]:
        state, (s, method) = self.settings.selected, self.choice
        state = self.chain.space.label(len(self.chain) // 2) if state is None else state
        approximate = self.study.kept(self.choice)

        def explain() -> pd.DataFrame:
            if approximate is None and method == "balanced":
                # That method decides on all columns together, so nothing is known of one until it is done.
                return explain_column(self.chain, state, s).assign(rule="undecided")
            return explain_column(self.chain, state, s, method=method, approximate=approximate)

        return state, recent(
            self.chain,
            "column",
            (state, self.choice, repr(self.settings.start), approximate is None),
            explain,
        )

    def _pairs(self) -> list[Pair]:
        pairs = []
        for study in sorted(self.studies, key=lambda each: clonality(each.chain) or 0):
            c, found = clonality(study.chain), study.measurements.get(self.choice)
            # The exact chain has been solved once anything has been measured.
            exact = study.exact_fis if study.measurements else None
            pairs.append(
                Pair("" if c is None else f"c = {number(c, 6)}", exact, found.fis if found else None)
            )
        return pairs
