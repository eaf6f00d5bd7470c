"""Your own genotypes against the exact expectation."""

import os
from collections.abc import Hashable, Iterator, Sequence

import ipywidgets
import pandas as pd
import traitlets

from mamothnb.core.arguments import probability, whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.examples.datasets import seagrass
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.inference.clonality.result import ParameterEstimate
from mamothnb.io.genotypes.reading import GenotypeFile
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.settings import Setting, Snapshot, between, optional, records_arguments
from mamothnb.widgets.parts.panels import panel_boxes, some_of
from mamothnb.widgets.parts.parameters import SLIDERS, parameters_of
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.samplelab.checks import (
    OfSurvey,
    a_column,
    a_label,
    a_neutral_model,
    a_population,
    some_dates,
    some_samples,
)
from mamothnb.widgets.samplelab.choosing import choice_controls
from mamothnb.widgets.samplelab.scene import PANELS, Comparison, Rate, scenes, with_heights
from mamothnb.widgets.samplelab.source import GenotypeUpload
from mamothnb.widgets.samplelab.study import Choice, Survey

MODEL = ("N", "mu", "c", "selfing")
STOPS: dict[str, Sequence[float]] = {
    "c": [*(step / 20 for step in range(19)), 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999, 1.0],
    "N": [10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300],
    "mu": [1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01],
    "selfing": SLIDERS["selfing"][2],
}


def _question(settings: Snapshot) -> Hashable:
    """All that the estimate of c depends on."""
    return settings.survey, Choice.of(settings.survey, settings), settings.N, settings.mu, settings.selfing


class SampleLab(PanelledView):
    """A population's loci against the exact expectation, and its most likely rate of clonality.

    Each argument is a trait, which can be set and observed.

    Parameters
    ----------
    samples : path or pandas.DataFrame, optional
        A file that `read_genotypes` reads, its individuals, or counts as `genotype_counts` makes them. By
        default `examples.seagrass`, until a file is uploaded.
    c : float
        The rate of clonality whose expectation is shown.
    N : int
        The population size. If a sample is larger, it is taken to be drawn with replacement.
    mu : float
        The mutation rate.
    selfing : float
        The share of sexual offspring that have one parent.
    group_by, date_by : str, optional
        The columns of populations and of dates, or "" for none. By default they are told by their headings.
    population : str or number, optional
        By default the first.
    dates : list, optional
        By default all those of a table of counts; of individuals, the two that are closest.
    generations : float
        How many pass in one unit of the dates, or from one named date to the next.
    selected : str, optional
        The locus that is marked.
    chain : MarkovChain, optional
        A neutral `stoeckel_masson` model, as another way to give N, mu, c and selfing.
    panels : str or sequence of str
        One or more of "triangle", "fis" and "likelihood".
    panel : str, optional
        The one panel of a presentation.
    presentation : bool
        Whether to show one panel, with large text and thick lines.
    active : bool
        Whether it draws at once. If not, it works only when its results are asked for.

    See Also
    --------
    read_genotypes, fis_test, estimate : The same answers as numbers.

    Examples
    --------
    >>> lab = mm.SampleLab(mm.examples.seagrass(), N=30, panels="triangle")
    >>> [int((lab.update(c=c).to_pandas().p_lower < 0.01).sum()) for c in (0, 0.95)]
    [1, 0]
    """

    chain = Setting(None, a_neutral_model, help="The model whose expectation is shown.")
    selected = Setting(None, optional(a_label), fluent=True, help="The locus that is marked, or None.")
    samples = Setting(None, some_samples, help="Individuals or counts; None for the seagrass.")
    c = Setting(0.0, probability, fluent=True, help="The rate of clonality whose expectation is shown.")
    N = Setting(100, lambda name, value: whole_number(name, value, 2), help="The population size.")
    mu = Setting(1e-6, between(1e-12, 0.4), help="The mutation rate.")
    selfing = Setting(0.0, probability, help="The share of sexual offspring that have one parent.")
    group_by = OfSurvey(None, a_column, help='The column of populations; "" for none, None to tell it.')
    date_by = OfSurvey(None, a_column, help='The column of dates; "" for none, None to tell it.')
    population = OfSurvey(None, a_population, help="The population; None for the first.")
    dates = OfSurvey(None, some_dates, help="The dates; None for the usual.")
    generations = Setting(1.0, between(1e-6, 1e6), help="Generations in one unit of the dates.")
    panels = Setting(
        tuple(PANELS), lambda name, value: some_of(name, value, PANELS), look=True, help="The panels shown."
    )
    natural_size = 640, 480
    draws_ghosts = True
    hint = "Hover to read · click a dot to mark its locus · click the likelihood to set c"

    @records_arguments
    def __init__(
        self,
        samples: GenotypeFile | None = None,
        *,
        c: float = 0.0,
        N: int = 100,
        mu: float = 1e-6,
        selfing: float = 0.0,
        group_by: str | None = None,
        date_by: str | None = None,
        population: Hashable = None,
        dates: Sequence[Hashable] | None = None,
        generations: float = 1.0,
        selected: Hashable = None,
        chain: MarkovChain | None = None,
        panels: str | Sequence[str] = tuple(PANELS),
        panel: str | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        self._survey = Survey(seagrass())
        #: The code that gives the samples, if it is known.
        self._source: str | None = None
        self._upload: GenotypeUpload | None = None
        #: The samples and the model for which c was last estimated.
        self._estimated: Hashable = None
        super().__init__(**self._arguments | {"chain": stoeckel_masson(100) if chain is None else chain})
        if isinstance(samples, str | os.PathLike) and "\n" not in str(samples):
            self._source = repr(os.fspath(samples))
            self.update_controls()

    @property
    def estimate(self) -> ParameterEstimate:
        """What `mm.estimate` gives for c, from the chosen samples and with seed 0."""
        return Comparison(self.wait()._snapshot()).estimate()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(N={self.N}, c={self.c:g})"

    def _panel_names(self) -> dict[str, str]:
        return PANELS

    def _snapshot(self) -> Snapshot:
        return super()._snapshot().but(survey=self._survey)

    def _compose(self, settings: Snapshot) -> Iterator[Scene]:
        yield from scenes(settings, _question(settings) == self._estimated)
        if "likelihood" in settings.panels:
            self._estimated = _question(settings)

    def _is_fluent(self, names: set[str]) -> bool:
        """The slider of c lets a picture finish, but does not wait for an estimate."""
        now = self._snapshot()
        is_quick = "likelihood" not in now.panels or _question(now) == self._estimated
        return is_quick and super()._is_fluent(names - {"chain"} if "c" in names else names)

    def _relief_scene(self) -> Scene:
        return with_heights(self._scene_with(panels=("triangle",)))

    def _script(self) -> str:
        choices = self._choices()
        if self._source is None:
            return recipe.script("SampleLab", [], choices)
        del choices["samples"]
        return (
            f"{recipe.IMPORT}\n\nsamples = {self._source}\n{recipe.call('SampleLab', 'samples', **choices)}"
        )

    def _keep_consistent(self, change: traitlets.Bunch) -> None:
        name = change["name"]
        if name == "chain":
            self._assign({each: parameters_of(self.chain)[each] for each in MODEL})
        elif name in MODEL and parameters_of(self.chain)[name] != change["new"]:
            model = {each: parameters_of(self.chain)[each] for each in MODEL} | {name: change["new"]}
            self.chain = stoeckel_masson(**model)
        elif name == "samples":
            self._survey, self._source = Survey(seagrass() if self.samples is None else self.samples), None
            self.group_by = self.date_by = self.population = self.dates = None
            if self._built:
                self.selected = None
            if self._upload is not None:
                self._upload.forget(self._about())
        elif name in ("group_by", "date_by", "population"):
            self._keep_what_remains(name)

    def _keep_what_remains(self, changed: str) -> None:
        """Another population keeps the dates if it has them all."""
        if changed != "population" and self.population not in Choice.of(self._survey, self).populations(
            self._survey
        ):
            self.population = None
        if not set(self.dates or ()) <= set(Choice.of(self._survey, self).possible_dates(self._survey)):
            self.dates = None

    def _about(self) -> str:
        return "Example: eelgrass at Saint-Malo" if self.samples is None else ""

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is not None and isinstance(hit.value, Rate):
            self.c = float(hit.value)
        else:
            self.selected = None if hit is None else hit.value

    def _loaded(self, samples: pd.DataFrame, call: str, warnings: list[str]) -> None:
        with self.batch():
            self.samples = samples
            self._source = call
            self._notes += warnings

    def _controls(self) -> list[ipywidgets.Widget]:
        self._upload = GenotypeUpload(self, self._loaded)
        self._upload.forget(self._about())
        sliders = [controls.slider(self, name, SLIDERS[name][0], stops) for name, stops in STOPS.items()]
        for name, slider in zip(STOPS, sliders, strict=True):
            slider.tooltip = SLIDERS[name][1]
        return [
            *self._upload.parts,
            *choice_controls(self, lambda: self._survey),
            controls.heading("Model"),
            *sliders,
            panel_boxes(self, PANELS, self._panel_names),
        ]
