"""Genetic drift for the classroom."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
import traitlets

from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain
from mamothnb.core.types import FilePath, Fitness, State
from mamothnb.genetics.fixation import frequency_and_fis, state_with
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.widgets.base import recipe
from mamothnb.widgets.base.controls import button
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.settings import (
    Setting,
    Snapshot,
    among,
    between,
    optional,
    records_arguments,
    same,
)
from mamothnb.widgets.driftlab import checks
from mamothnb.widgets.driftlab.controls import lab_controls
from mamothnb.widgets.driftlab.presets import PRESETS, PURE_DRIFT
from mamothnb.widgets.driftlab.scene import PANELS, lab_scenes
from mamothnb.widgets.driftlab.time_panels import Run
from mamothnb.widgets.driftlab.trial import Trial, generations_drawn
from mamothnb.widgets.parts.panels import some_of
from mamothnb.widgets.parts.parameters import parameters_of
from mamothnb.widgets.parts.player import Player
from mamothnb.widgets.render.charts import relief_panel
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.render.ticks import number

#: The settings that make the chain, and those that with N make the starting state.
MODEL, START = ("N", "mu", "c", "selfing", "fitness"), ("frequency", "fis")
#: The controls that every lesson has.
USUAL_CONTROLS = ("preset", "generation", "panels")
SAVED_PANELS = ("frequency", "tally", "triangle", "fis")


class DriftLab(PanelledView):
    """Random populations over the exact distribution of their allele frequency and F_IS.

    Each argument can be set later, and all but `preset` are traits, which can be observed and linked.

    Parameters
    ----------
    preset : str, optional
        A lesson: "pure drift", "a favoured allele", "heterozygote advantage", "rare sex", "selfing",
        "a bottleneck" or "Buri's flies". Other arguments take precedence over its settings.
    chain : MarkovChain, optional
        One from `stoeckel_masson`, in place of its parameters.
    N, mu, c, selfing, fitness : number or tuple
        As in `stoeckel_masson`.
    bottleneck : (int, int, int), optional
        Another number of individuals, the first generation that has it, and how many generations do.
    frequency, fis : float
        The frequency of allele A, and F_IS, at the start.
    selected : state, optional
        The starting state, in place of those two.
    generations, runs, seed : int
        The length and number of the random runs, and their seed.
    run : int or None
        The run that stands out.
    generation : int, optional
        The generation that is shown, which Play moves on. By default the last.
    lesson : str
        The preset that was chosen last. Its controls, panels and data stay while its settings are changed.
    controls : str or sequence of str, optional
        "all", or any of "preset", "N", "mu", "c", "selfing", "fitness", "bottleneck", "frequency", "fis",
        "selected", "generations", "runs", "generation" and "panels". By default the lesson's few.
    panels : str or sequence of str, optional
        One or more of "frequency", "tally", "histogram", "heterozygosity", "triangle" and "fis". By default
        those of the lesson.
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

    chain = Setting(None, checks.a_lab_chain, help="The model that N, mu, c, selfing and fitness describe.")
    N = Setting(PURE_DRIFT["N"], checks.a_size, help="The number of individuals.")
    mu = Setting(PURE_DRIFT["mu"], probability, help="The chance that an allele mutates in a generation.")
    c = Setting(PURE_DRIFT["c"], probability, help="The share of offspring that are clones.")
    selfing = Setting(
        PURE_DRIFT["selfing"], probability, help="The share of sexual offspring with one parent."
    )
    fitness = Setting(PURE_DRIFT["fitness"], checks.three_fitnesses, help="The fitnesses of aa, aA and AA.")
    bottleneck = Setting(
        None,
        optional(checks.a_bottleneck),
        help="Another size, its first generation and its length, or None.",
    )
    frequency = Setting(PURE_DRIFT["frequency"], probability, help="The frequency of allele A at the start.")
    fis = Setting(PURE_DRIFT["fis"], between(-1, 1), help="F_IS at the start.")
    generations = Setting(200, checks.a_time, look=True, help="The length of the runs.")
    runs = Setting(20, checks.up_to(1000, "mm.simulate makes more."), help="The number of random runs.")
    seed = Setting(0, checks.at_least(0), help="The seed of the runs.")
    run = Setting(1, optional(checks.at_least(1)), help="The run that stands out.")
    generation = checks.Generation(
        None,
        optional(checks.at_least(0)),
        fluent=True,
        look=True,
        help="The generation shown; None for the last.",
    )
    lesson = Setting("pure drift", among(list(PRESETS)), look=True, help="The preset that was chosen last.")
    controls = Setting(
        None, optional(checks.some_controls), look=True, help="The controls shown; None for the lesson's."
    )
    panels = Setting(
        None,
        optional(lambda name, value: some_of(name, value, PANELS)),
        look=True,
        help="The panels shown; None for the lesson's.",
    )
    natural_size = 640, 520
    draws_ghosts = True
    hint = "Hover to read · click a run to follow it"

    @records_arguments
    def __init__(
        self,
        preset: str | MarkovChain | None = None,
        *,
        chain: MarkovChain | None = None,
        N: int = 50,
        mu: float = 0.0,
        c: float = 0.0,
        selfing: float = 0.0,
        fitness: Fitness | None = (1.0, 1.0, 1.0),
        bottleneck: tuple[int, int, int] | None = None,
        frequency: float = 0.5,
        fis: float = 0.0,
        selected: State = None,
        generations: int = 200,
        runs: int = 20,
        seed: int = 0,
        run: int | None = 1,
        generation: int | None = None,
        lesson: str = "pure drift",
        controls: str | Sequence[str] | None = None,
        panels: str | Sequence[str] | None = None,
        panel: str | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        self._following = False
        #: The controls that are offered beyond the lesson's, since their settings have been changed.
        self._revealed: set[str] = set()
        self._player = Player(self, "generation", lambda: self.generations, 0, self._generation_after)
        settings = self._arguments | {"chain": self._model_chain() if chain is None else chain}
        if isinstance(preset, MarkovChain):  # Every other widget takes a chain first.
            settings |= {"chain": preset, "preset": None}
        super().__init__(**settings)

    @property
    def preset(self) -> str | None:
        """The preset that the settings match, if any."""
        return _preset_of(self)

    @preset.setter
    def preset(self, name: str) -> None:
        old, new = PRESETS[self.lesson], PRESETS[one_of("preset", name, list(PRESETS))]
        # The length and number of runs stay as they are, unless they belong to the lesson that is left.
        usual = {each: self.settings()[each].default_value for each in old.simulation}
        self._revealed.clear()
        self.update(**usual | {**new.settings, **new.simulation}, lesson=name, generation=None)

    @property
    def playing(self) -> bool:
        """Whether the generations are passing."""
        return self._player.running

    def play(self) -> None:
        """Show one generation after another, from the one that is shown or else from the start.

        See Also
        --------
        pause : Stop there.

        Examples
        --------
        >>> lab = mm.DriftLab(N=5)
        >>> lab.play()
        >>> lab.playing, lab.generation
        (True, 0)
        >>> lab.close()
        """
        with self.batch():
            self._player.start()
        self.update_controls()

    def pause(self) -> None:
        """Stop at the generation that is shown.

        See Also
        --------
        play : Go on from there.

        Examples
        --------
        >>> lab = mm.DriftLab(N=5)
        >>> lab.play()
        >>> lab.pause()
        >>> lab.playing
        False
        """
        self._player.stop()

    def savefig(
        self,
        path: FilePath,
        *,
        panels: str | Sequence[str] | None = SAVED_PANELS,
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
            With None, those on screen. By default "frequency", "tally", "triangle" and "fis", unless the
            lab has `panels` of its own, or the lesson is the bottleneck or Buri's flies.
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
        >>> mm.DriftLab().savefig("drift.pdf", panels="frequency")
        """
        if panels is SAVED_PANELS and (self.panels or self.presentation or PRESETS[self.lesson].simulation):
            panels = None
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
        if panel == "distribution":
            self._require_open()
            return Trial(self._snapshot()).table(panel)
        return super().to_pandas(panel and one_of("panel", panel, [*PANELS, "distribution"]))

    def _panel_names(self) -> dict[str, str]:
        return PANELS

    def _usual_panels(self) -> tuple[str, ...]:
        return PRESETS[self.lesson].panels

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return super()._tables() | {"exact distribution": lambda: self.to_pandas("distribution")}

    def _script(self) -> str:
        lesson = PRESETS[self.lesson]
        implied = {**lesson.settings, **lesson.simulation, "lesson": self.lesson, "selected": self.selected}
        settings = self._choices() | {name: getattr(self, name) for name in implied}
        choices = {
            name: settings[name]
            for name in self.settings()
            if name in settings and not (name in implied and same(settings[name], implied[name]))
        }
        is_named = self.preset == self.lesson or lesson.settings is not PURE_DRIFT
        return recipe.script("DriftLab", [], ({"preset": self.lesson} if is_named else {}) | choices)

    def _relief_scene(self) -> Scene:
        table = self.to_pandas("distribution")
        if self.bottleneck is None:
            table.columns = (table.columns / (2 * self.N)).rename("frequency of A")
        relief = relief_panel(table, "probability of this count of A", number)
        return replace(self._scene_with(panels=("frequency",)), panels=[relief])

    def _keep_consistent(self, change: traitlets.Bunch) -> None:
        if not self._following and change["name"] in ("chain", "selected", *MODEL, *START):
            self._following = True
            try:
                self._follow(change["name"])
            finally:
                self._following = False
        if change["name"] == "generations":
            self.generation = None
        super()._keep_consistent(change)

    def _follow(self, name: str) -> None:
        """The chain and the starting state each have two descriptions: bring the other into line."""
        if name == "chain":
            parameters = parameters_of(self.chain)
            self.update(**{each: parameters[each] for each in MODEL})
        elif name in MODEL:
            self.chain = self._model_chain()
        elif name == "selected" and self.selected is not None:
            self.frequency, fis = frequency_and_fis(self.selected)
            self.fis = np.nan_to_num(fis, nan=self.fis)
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
        return lab_scenes(settings, PRESETS[preset] if preset else None)

    def _generation_after(self, generation: float) -> int:
        drawn = generations_drawn(self.generations)
        return int(drawn[drawn > generation].min(initial=self.generations))

    def _changed(self, names: set[str]) -> None:
        if not self.active or not self._player.is_due(self.generation):
            self._player.stop()
        super()._changed(names)

    def _finished(self, error: Exception | None) -> None:
        self._player.stop() if error else self._player.frame_shown()

    def _stop(self) -> None:
        self._player.stop()
        super()._stop()

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is not None and isinstance(hit.value, Run):
            self.run = hit.value.number
        else:
            super()._clicked(gesture)

    def _is_offered(self, name: str) -> bool:
        """Whether the control of this name is shown."""
        if name == "fis" and self.frequency in (0, 1):
            return False
        if self.controls is not None:
            is_under_way = name == "generation" and self.generation is not None
            return self.controls == "all" or name in self.controls or is_under_way
        lesson = PRESETS[self.lesson]
        if name in lesson.settings and getattr(self, name) != lesson.settings[name]:
            self._revealed.add(name)
        return name in (*USUAL_CONTROLS, *lesson.controls, *self._revealed)

    def _controls(self) -> list[ipywidgets.Widget]:
        return lab_controls(self, self._is_offered)

    def _buttons(self) -> list[ipywidgets.Widget]:
        play = self._player.button(self.play, "Show one generation after another")
        again = button(
            self,
            "New runs",
            lambda: self.update(seed=self.seed + 1),
            icon="random",
            tooltip="Take the next seed",
        )
        return [play, again]


def _preset_of(settings: Snapshot | DriftLab) -> str | None:
    """A preset with an experiment matches only while that is shown."""
    present = {name: getattr(settings, name) for name in PURE_DRIFT}
    for name, preset in PRESETS.items():
        if preset.settings == present and (preset.experiment is None or name == settings.lesson):
            return name
    return None
