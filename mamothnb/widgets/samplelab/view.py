"""Your own genotypes against the exact expectation."""

import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import ipywidgets
import numpy as np
import pandas as pd
import traitlets

from mamothnb.core.arguments import is_number, one_of, probability, whole_number
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import InputError
from mamothnb.examples.datasets import seagrass
from mamothnb.genetics.sampling import GENOTYPES, count_space
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.inference.clonality.result import ParameterEstimate
from mamothnb.io.genotypes.calls import some
from mamothnb.io.genotypes.reading import GenotypeFile
from mamothnb.io.records import is_file
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.panels import panel_boxes, some_of
from mamothnb.widgets.base.parameters import SLIDERS, parameters_of
from mamothnb.widgets.base.settings import Setting, Snapshot, between, optional, records_arguments
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.render.ticks import state_text
from mamothnb.widgets.samplelab.scene import PANELS, Comparison, Rate, scenes, with_heights
from mamothnb.widgets.samplelab.source import GenotypeUpload, read_samples
from mamothnb.widgets.samplelab.study import Choice, Survey

MODEL = ("N", "mu", "c", "selfing")
STOPS: dict[str, Sequence[float]] = {
    "c": [*(step / 20 for step in range(19)), 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.999, 1.0],
    "N": [10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300],
    "mu": [1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 0.01],
    "selfing": SLIDERS["selfing"][2],
}


def a_neutral_model(name: str, value: MarkovChain) -> MarkovChain:
    """Check for a chain that N, mu, c and selfing make again."""
    require_chain(value)
    parameters = parameters_of(value)
    if "c" not in parameters or parameters["fitness"] or count_space(value).names != GENOTYPES:
        raise InputError(f"{name} must be a neutral mm.stoeckel_masson model of aa, aA and AA.")
    between(1e-12, 0.4)("mu", parameters["mu"])
    return value


def some_samples(name: str, value: GenotypeFile | None) -> pd.DataFrame | None:
    """Check for None, a file, or a table of individuals or counts."""
    if value is None:
        return None
    if not isinstance(value, pd.DataFrame) and not is_file(value):
        raise InputError(f"{name} must be a file of genotypes or a DataFrame, not a {type(value).__name__}.")
    survey = Survey(value.copy() if isinstance(value, pd.DataFrame) else read_samples(value))
    return survey.table


def a_label(name: str, value: object) -> Hashable:
    """Check for a name or a number."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, Hashable) or type(value) is object or pd.isna(value):
        raise InputError(f"{name} must be a name or a number, not {value!r}.")
    return value


class OfSurvey(Setting):
    """A setting whose check takes the lab as a third argument. None stands for the usual choice."""

    def validate(self, obj: Any, value: object) -> object:
        return None if value is None else self.check(self.name, value, obj)


def a_column(name: str, value: object, lab: "SampleLab") -> str:
    """Check for a column by which rows can be grouped, or "" for none."""
    return one_of(name, value, ["", *lab._survey.details])


def a_population(name: str, value: object, lab: "SampleLab") -> Hashable:
    """Check for one of the populations."""
    return _among(name, value, lab._populations())


def some_dates(name: str, value: object, lab: "SampleLab") -> tuple[Hashable, ...]:
    """Check for one or more of the population's dates."""
    several = value if isinstance(value, list | tuple) and len(value) else [value]
    return tuple(dict.fromkeys(_among(name, date, lab._dates()) for date in several))


def _among(name: str, value: object, present: dict[Hashable, int]) -> Hashable:
    if (label := a_label(name, value)) not in present:
        raise InputError(f"{name} must be among {some(list(present)) or 'those of a column'}, not {value!r}.")
    return label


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
        if changed != "population" and self.population not in self._populations():
            self.population = None
        if not set(self.dates or ()) <= set(self._dates()):
            self.dates = None

    def _choice(self) -> Choice:
        return Choice.of(self._survey, self)

    def _populations(self) -> dict[Hashable, int]:
        return self._survey.tally(self._choice().group_by)

    def _dates(self) -> dict[Hashable, int]:
        choice = self._choice()
        return self._survey.tally(choice.date_by, choice.group_by, choice.population)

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
            *self._choice_controls(),
            controls.heading("Model"),
            *sliders,
            panel_boxes(self, PANELS, self._panel_names),
        ]

    def _choice_controls(self) -> list[ipywidgets.Widget]:
        def menu(name: str, label: str, options: Callable[[], dict[Any, str]]) -> ipywidgets.Widget:
            control = controls.dropdown(
                self, name, label, options, read=lambda: getattr(self._choice(), name)
            )
            return controls.shown_if(self, lambda: len(options()) > 1, control)

        def columns() -> dict[str, str]:
            details = self._survey.details
            return {"": "(none)"} | {name: name for name in details if details[name].nunique() > 1}

        def counted(tally: dict[Hashable, int]) -> dict[Hashable, str]:
            is_counted = self._survey.is_counted
            return {
                value: state_text(value) + f" ({count})" * (not is_counted) for value, count in tally.items()
            }

        def date_menu(label: str, end: int) -> ipywidgets.Widget:
            control = controls.dropdown(
                self,
                "dates",
                label,
                lambda: counted(self._dates()),
                read=lambda: (self._shown_dates() or [None])[end],
                write=lambda date: self._move_date(end, date),
            )
            return controls.shown_if(self, lambda: len(self._dates()) > 1, control)

        gap = controls.number_box(self, "generations", "Generations")
        gap.tooltip = "How many pass in one unit of the dates, or from one named date to the next"
        parts = [
            menu("group_by", "Group by", columns),
            menu("population", "Population", lambda: counted(self._populations())),
            menu("date_by", "Date by", columns),
            date_menu("From", 0),
            date_menu("To", -1),
            controls.shown_if(self, lambda: len(self._choice().dates) > 1, gap),
        ]
        for part in parts:
            part.style.description_width = "88px"
        return parts

    def _shown_dates(self) -> list[Hashable]:
        chosen = self._choice().dates
        return [date for date in self._dates() if date in chosen]

    def _move_date(self, end: int, date: Hashable) -> None:
        """Numbered dates take in those between the two ends. Named ones have no order, and do not."""
        present, ends = list(self._dates()), [self._shown_dates()[-1 - end], date]
        first, last = sorted(map(present.index, ends))
        self.dates = present[first : last + 1] if all(map(is_number, present)) else ends
