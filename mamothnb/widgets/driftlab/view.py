"""Genetic drift for the classroom."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
import traitlets

from mamothnb.core.arguments import one_of, probability, whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.genetics.fixation import state_with
from mamothnb.genetics.life_cycle import checked_fitness
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.parameters import SLIDERS, parameters_of
from mamothnb.widgets.base.settings import (
    Check,
    Setting,
    Snapshot,
    a_chain,
    between,
    optional,
    records_arguments,
)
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


def some_panels(name: str, value: Any) -> tuple[str, ...]:
    """Check for the name of a panel, or several."""
    names = value if isinstance(value, list | tuple) and len(value) else [value]
    return tuple(dict.fromkeys(one_of(name, each, PANELS) for each in names))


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


class DriftLab(PanelledView):
    """Random populations over the exact distribution of their allele frequency and F_IS.

    Each argument can be set later, and all but `preset` are traits, which can be observed and linked.

    Parameters
    ----------
    preset : {"pure drift", "a favoured allele", "heterozygote advantage", "rare sex", "selfing"}, optional
        A lesson's settings. Other arguments take precedence.
    chain : MarkovChain, optional
        One from `stoeckel_masson`, in place of its parameters.
    N, mu, c, selfing, fitness : number or tuple
        As in `stoeckel_masson`.
    frequency, fis : float
        The frequency of allele A, and F_IS, at the start.
    selected : state, optional
        The starting state, in place of those two.
    generations, runs, seed : int
        The length and number of the random runs, and their seed.
    run : int or None
        The run that stands out.
    panels : str or sequence of str
        One or more of "frequency", "tally", "triangle" and "fis".
    panel : str, optional
        The one panel of a presentation.
    presentation : bool
        Whether to show one panel, with large text and thick lines.
    active : bool
        Whether it draws at once. If not, it works only when its results are asked for.

    See Also
    --------
    stoeckel_masson : The model.
    simulate : Random runs of any chain.

    Examples
    --------
    >>> lab = mm.DriftLab(N=10, frequency=0.2)
    >>> lab.selected
    (6, 4, 0)
    >>> round(float(lab.to_pandas("tally").loc["fixed", "exact"]), 6)
    0.2
    """

    chain = Setting(None, a_lab_chain, help="The model that N, mu, c, selfing and fitness describe.")
    N = Setting(PURE_DRIFT["N"], a_size, help="The number of individuals.")
    mu = Setting(PURE_DRIFT["mu"], probability, help="The chance that an allele mutates in a generation.")
    c = Setting(PURE_DRIFT["c"], probability, help="The share of offspring that are clones.")
    selfing = Setting(
        PURE_DRIFT["selfing"], probability, help="The share of sexual offspring with one parent."
    )
    fitness = Setting(PURE_DRIFT["fitness"], three_fitnesses, help="The fitnesses of aa, aA and AA.")
    frequency = Setting(PURE_DRIFT["frequency"], probability, help="The frequency of allele A at the start.")
    fis = Setting(PURE_DRIFT["fis"], between(-1, 1), help="F_IS at the start.")
    generations = Setting(200, up_to(10_000, "mm.evolve goes further."), help="The length of the runs.")
    runs = Setting(20, up_to(1000, "mm.simulate makes more."), help="The number of random runs.")
    seed = Setting(0, lambda name, value: whole_number(name, value, 0), help="The seed of the runs.")
    run = Setting(
        1, optional(lambda name, value: whole_number(name, value, 1)), help="The run that stands out."
    )
    panels = Setting(PANELS, some_panels, look=True, help="The panels that are shown.")
    natural_size = 570, 502
    hint = "Hover to read · click a run to follow it · click the triangle to start there"

    @records_arguments
    def __init__(
        self,
        preset: str | MarkovChain | None = None,
        *,
        chain: MarkovChain | None = None,
        N: int = PURE_DRIFT["N"],
        mu: float = PURE_DRIFT["mu"],
        c: float = PURE_DRIFT["c"],
        selfing: float = PURE_DRIFT["selfing"],
        fitness: Sequence[float] | None = PURE_DRIFT["fitness"],
        frequency: float = PURE_DRIFT["frequency"],
        fis: float = PURE_DRIFT["fis"],
        selected: Hashable | None = None,
        generations: int = 200,
        runs: int = 20,
        seed: int = 0,
        run: int | None = 1,
        panels: str | Sequence[str] = PANELS,
        panel: str | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        self._following = False
        settings = self._arguments | {"chain": self._model_chain() if chain is None else chain}
        if isinstance(preset, MarkovChain):  # as every other widget takes it
            settings |= {"chain": preset, "preset": None}
        super().__init__(**settings)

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
        panels: str | Sequence[str] | None = PANELS,
        height: bool = False,
        caption: bool = False,
        dpi: float = 300,
        figsize: tuple[float, float] | None = None,
    ) -> None:
        """Write some or all of the panels as a figure.

        Parameters
        ----------
        path : str or Path
            Its ending names the format: .png, .svg, .pdf, or any other that matplotlib writes.
        panels : str, sequence of str or None
            By default "frequency", "tally", "triangle" and "fis"; with None, those on screen.
        height : bool
            Whether to draw the exact distribution of the allele frequency as columns instead.
        caption : bool
            Whether the caption is written below.
        dpi : float
            Dots per inch, for what is not drawn as vectors.
        figsize : (float, float), optional
            Width and height in inches.

        Examples
        --------
        >>> mm.DriftLab().savefig("drift.pdf", panels="frequency")  # doctest: +SKIP
        """
        super().savefig(path, panels=panels, height=height, caption=caption, dpi=dpi, figsize=figsize)

    def to_pandas(self, panel: str | None = "frequency") -> pd.DataFrame:
        """Give the numbers behind a panel.

        Parameters
        ----------
        panel : str
            A panel's name, or "distribution" for the exact chance of each allele count.

        Returns
        -------
        DataFrame
            A new table, which is yours to change.

        Examples
        --------
        >>> len(mm.DriftLab(N=5, generations=10).to_pandas())
        11
        """
        tables = self.scene.facts["tables"]
        return tables[one_of("panel", panel, list(tables))]()

    def _panel_names(self) -> dict[str, str]:
        return {"frequency": "allele frequency", "tally": "tally", "triangle": "triangle", "fis": "F_IS"}

    def _relief_scene(self) -> Scene:
        return replace(self.scene, panels=[self.scene.facts["relief"]()])

    def _keep_consistent(self, change: traitlets.Bunch) -> None:
        if not self._following and change["name"] in ("chain", "selected", *MODEL, *START):
            self._following = True
            try:
                self._follow(change["name"])
            finally:
                self._following = False
        super()._keep_consistent(change)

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

    def _compose(self, settings: Snapshot) -> Iterator[Scene]:
        preset = _preset_of(settings)
        for scene in LabPicture(settings, PRESETS[preset].lesson if preset else "").scenes():
            yield replace(scene, panels=[scene.panels[PANELS.index(name)] for name in settings.panels])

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
