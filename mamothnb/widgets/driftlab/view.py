"""Genetic drift for the classroom."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of, probability, whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.genetics.fixation import state_with
from mamothnb.genetics.life_cycle import checked_fitness
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.parameters import SLIDERS, parameters_of
from mamothnb.widgets.base.settings import Check, Setting, a_chain, a_flag, between, optional
from mamothnb.widgets.base.view import View
from mamothnb.widgets.driftlab.presets import PRESETS, PURE_DRIFT
from mamothnb.widgets.driftlab.scene import PANELS, LabPicture, Run
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene

GENOTYPES = ("aa", "aA", "AA")
#: The settings that make the chain, and those that with N make the starting state.
MODEL, START = ("N", "mu", "c", "selfing", "fitness"), ("frequency", "fis")
MOST_INDIVIDUALS = 1000
FREQUENCIES = sorted({0.01, 0.02, 0.98, 0.99, *(step / 20 for step in range(21))})
FITNESSES = sorted({0.98, 0.99, 1.01, 1.02, 0.85, 0.95, 1.05, 1.15, *(step / 10 for step in range(21))})
GENERATIONS = [10, 20, 50, 100, 200, 300, 500, 1000, 2000, 5000]
RUNS = [1, 2, 5, 10, 20, 40, 100, 200, 500]


def up_to(most: int, advice: str) -> Check:
    """A check for a whole number from 1 to `most`."""

    def check(name: str, value: Any) -> int:
        if whole_number(name, value, 1) > most:
            raise InputError(f"{name} can be at most {most:,} in the lab, not {value!r}. {advice}")
        return int(value)

    return check


a_size = up_to(MOST_INDIVIDUALS, "mm.simulate works at any size.")


def three_fitnesses(name: str, value: Any) -> tuple[float, ...]:
    """Check for the fitnesses of aa, aA and AA; None makes them equal."""
    return checked_fitness(value, GENOTYPES) or PURE_DRIFT["fitness"]


def a_lab_chain(name: str, value: Any) -> MarkovChain:
    """Check for a chain that the sliders can describe."""
    parameters = parameters_of(a_chain(name, value))
    if (parameters.get("ploidy"), parameters.get("alleles")) != (2, 2):
        raise InputError(
            "DriftLab needs a diploid chain with two alleles, straight from mm.stoeckel_masson. "
            "mm.explore shows any chain."
        )
    a_size("N", parameters["N"])
    return value


class DriftLab(View):
    """Random populations over the exact distribution of their allele frequency and F_IS.

    Parameters
    ----------
    preset : {"pure drift", "a favoured allele", "heterozygote advantage", "rare sex", "selfing"}, optional
    **settings
        ``N``, ``mu``, ``c``, ``selfing`` and ``fitness`` as in `stoeckel_masson`, or a ``chain`` from it;
        the starting ``frequency`` of A and ``fis``, or the starting state as ``selected``; ``generations``,
        ``runs``, ``seed``, and the ``run`` that stands out. Like `preset`, each can be set later.

    Examples
    --------
    >>> lab = mm.DriftLab(N=10, frequency=0.2)
    >>> lab.selected
    (6, 4, 0)
    >>> round(float(lab.to_pandas("tally").loc["fixed", "exact"]), 6)
    0.2
    """

    chain = Setting(None, a_lab_chain)
    N = Setting(PURE_DRIFT["N"], a_size)
    mu = Setting(PURE_DRIFT["mu"], probability)
    c = Setting(PURE_DRIFT["c"], probability)
    selfing = Setting(PURE_DRIFT["selfing"], probability)
    fitness = Setting(PURE_DRIFT["fitness"], three_fitnesses)
    frequency = Setting(PURE_DRIFT["frequency"], probability)
    fis = Setting(PURE_DRIFT["fis"], between(-1, 1))
    generations = Setting(200, up_to(10_000, "mm.evolve goes further."))
    runs = Setting(20, up_to(1000, "mm.simulate makes more."))
    seed = Setting(0, lambda name, value: whole_number(name, value, 0))
    run = Setting(1, optional(lambda name, value: whole_number(name, value, 1)))
    hint = "Hover to read · click a run to follow it · click the triangle to start there"

    def __init__(self, preset: str | None = None, **settings: Any) -> None:
        self._following = False
        if isinstance(preset, MarkovChain):  # as every other widget takes it
            preset, settings = None, {"chain": preset, **settings}
        super().__init__(**{"chain": self._model_chain(), "preset": preset, **settings})

    @property
    def preset(self) -> str | None:
        """The preset that the settings match, if any."""
        return _preset_of(self)

    @preset.setter
    def preset(self, name: str) -> None:
        self.update(**PRESETS[one_of("preset", name, list(PRESETS))].settings)

    @property
    def code(self) -> str:
        """Python that makes the present view again."""
        implied = {"selected", *((*MODEL, *START) if self.preset else ())}
        choices = {name: value for name, value in self._choices().items() if name not in implied}
        return recipe.script("DriftLab", [], ({"preset": self.preset} if self.preset else {}) | choices)

    def savefig(
        self,
        path: str | Path,
        *,
        panels: Any = PANELS,
        height: bool = False,
        caption: bool = False,
        dpi: float = 300,
    ) -> None:
        """Write some or all of the `panels` "frequency", "tally", "triangle" and "fis" as PNG, SVG or PDF.

        With `height`, the exact distribution of the allele frequency stands as columns.
        """
        from mamothnb.widgets.render.paint_matplotlib import save  # slow to import

        names = panels if isinstance(panels, list | tuple) and len(panels) else [panels]
        scene, dpi = self.scene, between(10, 2400)("dpi", dpi)
        chosen = [scene.panels[PANELS.index(one_of("panels", name, PANELS))] for name in names]
        scene = replace(scene, panels=[scene.facts["relief"]()] if a_flag("height", height) else chosen)
        save(scene, path, height=height, caption=a_flag("caption", caption), dpi=dpi)

    def to_pandas(self, panel: str = "frequency") -> pd.DataFrame:
        """The numbers behind a panel; or, for "distribution", the exact chance of each allele count."""
        tables = self.scene.facts["tables"]
        return tables[one_of("panel", panel, list(tables))]()

    def notify_change(self, change: Any) -> None:
        if self._following or change["name"] not in ("chain", "selected", *MODEL, *START):
            super().notify_change(change)
            return
        with self.batch():
            self._following = True
            try:
                self._follow(change["name"])
            finally:
                self._following = False
            super().notify_change(change)

    def _follow(self, name: str) -> None:
        """The chain and the starting state each have two descriptions: bring the other into line."""
        if name == "chain":
            parameters = parameters_of(self.chain)
            self.update(**{each: parameters[each] for each in MODEL})
        elif name in MODEL:
            self.chain = self._model_chain()
        elif name == "selected" and self.selected is not None:
            model, position = self.chain.model, self.chain.space.position(self.selected)
            # Enough digits to tell apart the states of the largest population.
            self.frequency = round(model.allele_frequency()[position], 4)
            self.fis = round(np.nan_to_num(model.fis()[position], nan=self.fis), 3)
        self.selected = state_with(self.N, self.frequency, self.fis)

    def _model_chain(self) -> MarkovChain:
        fitness = None if self.fitness == PURE_DRIFT["fitness"] else self.fitness
        return stoeckel_masson(self.N, self.mu, self.c, selfing=self.selfing, fitness=fitness)

    def _assign(self, settings: dict[str, Any]) -> None:
        """A preset gives way to the other settings, and a state must wait for its N."""
        settings = dict(settings)
        preset, state = settings.pop("preset", None), settings.pop("selected", None)
        if "chain" in settings:
            self.chain = settings.pop("chain")
        if preset is not None:
            self.preset = preset
        super()._assign(settings)
        if state is not None:
            self.selected = state

    def _compose(self, settings: Any) -> Iterator[Scene]:
        preset = _preset_of(settings)
        return LabPicture(settings, PRESETS[preset].lesson if preset else "").scenes()

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is not None and isinstance(hit.value, Run):
            self.run = hit.value.number
        else:
            super()._clicked(gesture)

    def _controls(self) -> list[ipywidgets.Widget]:
        def presets() -> dict[str | None, str]:
            own: dict[str | None, str] = {} if self.preset else {None: "your own"}
            return {name: name for name in PRESETS} | own

        def parameter(name: str) -> ipywidgets.Widget:
            label, explanation, stops = SLIDERS[name]
            control = controls.slider(self, name, label, [stop for stop in stops if stop <= 500])
            control.tooltip = explanation
            return control

        def fitness(place: int) -> ipywidgets.Widget:
            def write(value: float) -> None:
                self.fitness = (*self.fitness[:place], value, *self.fitness[place + 1 :])

            return controls.slider(
                self, "fitness", GENOTYPES[place], FITNESSES, read=lambda: self.fitness[place], write=write
            )

        return [
            controls.dropdown(self, "preset", "Preset", presets),
            controls.heading("Population"),
            *map(parameter, MODEL[:4]),
            controls.heading("Fitness"),
            *map(fitness, range(3)),
            controls.heading("Start"),
            controls.slider(self, "frequency", "Allele A", FREQUENCIES),
            controls.slider(self, "fis", "F_IS", [step / 10 for step in range(-10, 11)]),
            controls.state_box(self, "selected", "State"),
            controls.heading("Simulation"),
            controls.slider(self, "generations", "Length", GENERATIONS),
            controls.slider(self, "runs", "Runs", RUNS),
        ]

    def _buttons(self) -> list[ipywidgets.Widget]:
        again = controls.button(
            self,
            "New runs",
            lambda: self.update(seed=self.seed + 1),
            icon="random",
            tooltip="Take the next seed",
        )
        return [again]


def _preset_of(settings: Any) -> str | None:
    present = {name: getattr(settings, name) for name in PURE_DRIFT}
    return next((name for name, preset in PRESETS.items() if preset.settings == present), None)
