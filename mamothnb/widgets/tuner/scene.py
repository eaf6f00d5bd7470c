"""The picture of a `Tuner`, which grows as its figures come in."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from mamothnb.approximation.bias import limiting_values
from mamothnb.approximation.density import explain_column
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import PrecisionWarning, warn
from mamothnb.genetics.model import GenotypeModel
from mamothnb.widgets.base.memory import recent
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.render.ticks import number
from mamothnb.widgets.tuner.bias_panel import BiasPlot
from mamothnb.widgets.tuner.column_panel import ColumnPlot
from mamothnb.widgets.tuner.density_panel import density_part
from mamothnb.widgets.tuner.fis_panel import Pair, differences_part, distributions_part
from mamothnb.widgets.tuner.layout import HEIGHT, HEIGHT_ALONE, Part
from mamothnb.widgets.tuner.study import Choice, Study, clonality

PANELS = ("bias", "column", "fis", "difference")
#: With more states than this, even the density is worth a picture without it.
SLOW_STATES = 20_000
#: Points that arrive faster than this are drawn together.
FRAME_SECONDS = 0.3


def panels_for(chain: MarkovChain) -> tuple[str, ...]:
    """F_IS needs genotypes, and its difference a model that can be made with another c."""
    if not isinstance(chain.model, GenotypeModel):
        return PANELS[:2]
    return PANELS[:3] if clonality(chain) is None else PANELS


def compared_c(chain: MarkovChain, other_c: float | None) -> float:
    """By default, pure sex is compared with a little cloning, and any cloning with pure sex."""
    return (0.0 if clonality(chain) else 0.1) if other_c is None else other_c


class TunerPicture:
    """Works out the scenes for one snapshot of the settings."""

    def __init__(self, study: Study, settings: Any) -> None:
        self.study, self.settings, self.chain = study, settings, study.chain
        self.choice = Choice(settings.s, settings.method)
        self.measure = settings.measure or study.default_measure
        self.panels = settings.panels
        self.studies = [study]
        if "difference" in self.panels or ("fis" in self.panels and settings.other_c is not None):
            self.studies.append(study.at_clonality(compared_c(self.chain, settings.other_c)))
        self.obstacle = ""

    def scenes(self) -> Iterator[Scene]:
        """Density comes first, then the bias of the present s, then the rest of the curves."""
        if self.choice not in self.study.sizes and len(self.chain) > SLOW_STATES:
            yield self.scene("counting…")
        self.obstacle = self.study.obstacle(self.choice)
        drawn = -FRAME_SECONDS
        for step, curves_only in self._steps():
            if not curves_only or time.monotonic() - drawn > FRAME_SECONDS:
                yield self.scene("measuring…")
                drawn = time.monotonic()
            step()
        found = [study.measurements.get(self.choice) for study in self.studies]
        for note in [self.obstacle, *(note for each in found if each for note in each.notes)]:
            if note:
                warn(note, PrecisionWarning)
        yield self.scene("not measured")

    def _steps(self) -> Iterator[tuple[Callable[[], Any], bool]]:
        """The work that is left, and whether it only adds to the curves."""
        study, choice = self.study, self.choice
        if not self.obstacle and self.panels != ("column",):
            for each in self.studies:
                if choice not in each.measurements:
                    yield partial(self._measure_present, each), False
        found = study.measurements.get(choice)
        # Only the sparse chain itself tells which entries were restored.
        possible = not self.obstacle and (found is None or found.report is not None)
        if "column" in self.panels and possible and study.kept(choice) is None:
            yield partial(study.sparse, choice), False
        if "bias" in self.panels and not self.obstacle:
            missing = [point for point in study.curve(choice.method) if point not in study.measurements]
            for place, point in enumerate(missing):
                yield partial(study.measure, point), place > 0

    def _measure_present(self, study: Study) -> None:
        limiting_values(study.chain)  # a failure to solve the exact chain is no fault of this s
        study.measure(self.choice, keep=study is self.study)

    def scene(self, missing: str) -> Scene:
        """What is known now. `missing` is shown in a panel that has nothing yet."""
        height = HEIGHT_ALONE if len(self.panels) == 1 else HEIGHT
        parts = [self._part(name, height, missing) for name in self.panels]
        return Scene(
            [part.panel for part in parts],
            parts[0].table,
            " ".join(part.caption for part in parts if part.caption),
            columns=2 if len(parts) == 4 else 1,
            facts={"measure": self.measure, "obstacle": self.obstacle},
        )

    def _part(self, name: str, height: int, missing: str) -> Part:
        if name == "bias" and self.obstacle and not self.study.measurements:
            return density_part(self.study, self.choice, height)
        if name == "bias":
            plot = BiasPlot(self.study, self.choice, self.measure, self.settings.tolerance)
            return plot.part(height, missing)
        if name == "column":
            return self._column(height)
        pairs = [
            self._pair(study) for study in sorted(self.studies, key=lambda each: clonality(each.chain) or 0)
        ]
        found = self.study.measurements.get(self.choice)
        if found and found.report and self.study.exact_fis is None:
            missing = "undefined: in the long run an allele is fixed"
        if name == "fis":
            return distributions_part(pairs, self.settings.log, height, missing)
        return differences_part(pairs, self.settings.log, height, missing)

    def _column(self, height: int) -> Part:
        state, (s, method) = self.settings.selected, self.choice
        state = self.chain.space.label(len(self.chain) // 2) if state is None else state
        approximate = self.study.kept(self.choice)

        def part() -> Part:
            column = explain_column(self.chain, state, s, method=method, approximate=approximate)
            return ColumnPlot(column, state, s).part(height, len(self.chain))

        return recent(self.chain, "column", (state, self.choice, approximate is None, height), part, kept=1)

    def _pair(self, study: Study) -> Pair:
        c, found = clonality(study.chain), study.measurements.get(self.choice)
        # The exact chain has been solved once anything has been measured.
        exact = study.exact_fis if study.measurements else None
        return Pair("" if c is None else f"c = {number(c, 6)}", exact, found.fis if found else None)
