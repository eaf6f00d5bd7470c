"""Choosing s by eye."""

from collections.abc import Callable, Iterator, Sequence
from typing import Self

import ipywidgets

from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.threshold import METHODS
from mamothnb.approximation.tuning import default_measure
from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, PrecisionWarning, TooLargeError, warn
from mamothnb.core.types import Coordinates, Start, State, States
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.settings import Setting, Snapshot, a_flag, between, records_arguments, same
from mamothnb.widgets.base.states import a_start, some_states
from mamothnb.widgets.heatmap.view import HeatMap
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.tuner.checks import MethodSetting, a_measure, another_c, some_coordinates, some_panels
from mamothnb.widgets.tuner.controls import tuner_controls
from mamothnb.widgets.tuner.scene import TunerPicture, panels_for
from mamothnb.widgets.tuner.study import TELLING, Choice, Question, Study

PANEL_NAMES = {"bias": "bias", "column": "one column", "fis": "F_IS", "difference": "difference in F_IS"}
#: The settings on which the search for s depends, and s itself.
SEARCHED_BY = ("chain", *Question._fields, "s", "method", "measure", "tolerance")


class Tuner(PanelledView):
    """What sparsifying saves against what it gets wrong, for choosing `s`. `result` is the sparse chain.

    Each argument is also a trait, which can be set, observed and linked.

    Parameters
    ----------
    chain : MarkovChain
        The chain to sparsify.
    s : float
        The probability that each column keeps, as in `sparsify`.
    method : {"threshold", "moments", "balanced"}
        As in `sparsify`.
    coordinates : array, DataFrame or dict, optional
        As in `sparsify`. They give your own chain the moments method.
    measure : str, optional
        The figure of `bias` that is plotted. By default one that no method gets for free: "hitting_error",
        or else "relaxation_error". The caption and a red point give the largest error of all.
    start, targets, rare : optional
        As in `bias`: where the time to reach is measured from and to, and the rare set.
    tolerance : float
        The most bias that `sparsest_within` accepts.
    panels : str or sequence of str
        One or more of "bias", "column", "fis" and "difference".
    selected : state, optional
        The state whose column is shown.
    other_c : float, optional
        The rate of clonality to compare with.
    log : bool
        Whether the F_IS panels have a log scale.
    panel : str, optional
        The one panel of a presentation.
    presentation : bool
        Whether to show one panel, with large text and thick lines.
    active : bool
        Whether it draws at once. If not, it works only when its results are asked for.

    See Also
    --------
    sparsify : The approximation.
    bias : What it gets wrong.

    Examples
    --------
    >>> tuner = mm.Tuner(mm.stoeckel_masson(20), selected=(0, 6, 14))
    >>> round(tuner.result.density, 3)
    0.302
    >>> int((tuner.to_pandas("column")["rule"] != "dropped").sum())
    33
    """

    coordinates = Setting(None, some_coordinates, on_chain=True, help="Each state's place, for the moments.")
    start = Setting(None, a_start, on_chain=True, help="Where the time to the targets is measured from.")
    targets = Setting(None, some_states, on_chain=True, help="The states whose time to reach is compared.")
    rare = Setting(
        None, some_states, on_chain=True, help="The states whose long-run probability is compared."
    )
    s = Setting(0.99, probability, help="The probability that each column keeps.")
    method = MethodSetting(
        "threshold",
        lambda name, value, _: one_of(name, value, METHODS),
        on_chain=True,
        help="How to sparsify.",
    )
    measure = Setting(None, a_measure, on_chain=True, look=True, help="The figure of bias that is plotted.")
    tolerance = Setting(
        0.01, between(1e-12, 1e6), look=True, help="The most bias that `sparsest_within` accepts."
    )
    panels = Setting(("bias", "column"), some_panels, on_chain=True, look=True, help="The panels shown.")
    other_c = Setting(None, another_c, on_chain=True, help="The rate of clonality to compare with.")
    log = Setting(True, a_flag, look=True, help="Whether the F_IS panels have a log scale.")
    natural_size = 600, 488
    draws_ghosts = True
    hint = "Hover to read · click a point to choose its s · click a bar to select its state"

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
        s: float = 0.99,
        method: str = "threshold",
        *,
        coordinates: Coordinates | None = None,
        measure: str | None = None,
        start: Start = None,
        targets: States = None,
        rare: States = None,
        tolerance: float = 0.01,
        panels: str | Sequence[str] = ("bias", "column"),
        selected: State = None,
        other_c: float | None = None,
        log: bool = True,
        panel: str | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        #: The study of the present chain, and that of a pinned one.
        self._studies: list[Study] = []
        self._search_wanted = False
        self._facts: dict[str, str] = {}
        super().__init__(**self._arguments)

    @property
    def result(self) -> MarkovChain:
        """The sparse chain for the present `s` and `method`."""
        return self._study_for(self).sparse(Choice(self.s, self.method))

    def sparsest_within(self, tolerance: float | None = None) -> Self:
        """Move to the lowest `s` at which `measure` is within the tolerance.

        If no measure has been chosen, that of `mamothnb.sparsest_within` is taken, and is then plotted.

        Parameters
        ----------
        tolerance : float, optional
            By default the tuner's own.

        Returns
        -------
        Tuner
            This one.

        Examples
        --------
        >>> mm.Tuner(mm.stoeckel_masson(8)).sparsest_within(0.05).tolerance
        0.05
        """
        tolerance = self.tolerance if tolerance is None else Tuner.tolerance.check("tolerance", tolerance)
        measure = self.measure or (TELLING[0] if self.method == "balanced" else self._long_run_measure())
        s = self._study_for(self).search(tolerance, measure, self.method)
        return self.update(tolerance=tolerance, measure=measure, s=s)

    def _long_run_measure(self) -> str:
        """Where every run ends in an absorbing state, the long run can hide any change on the way there."""
        measure, support = default_measure(self.chain), self.chain.matrix.support
        return "entry_difference" if len(support.absorbing) == support.recurrent.sum() else measure

    def _panel_names(self) -> dict[str, str]:
        return {name: PANEL_NAMES[name] for name in panels_for(self.chain)}

    def _chains(self) -> dict[str, Callable[[], MarkovChain]]:
        return super()._chains() | {"sparse chain": lambda: self.result}

    def _relief_scene(self) -> Scene:
        """The entries of the sparse matrix."""
        heatmap = HeatMap(self.result, active=False)
        try:
            return heatmap.scene
        finally:
            heatmap.close()

    def _study_for(self, settings: Snapshot | Self) -> Study:
        def suits(study: Study, settings: Snapshot | Self | None) -> bool:
            asked = (getattr(settings, name) for name in Question._fields)
            return (
                settings is not None
                and study.chain is settings.chain
                and all(map(same, study.question, asked))
            )

        with self.lock:
            wanted = settings, self, self._pinned
            self._studies = [study for study in self._studies if any(suits(study, each) for each in wanted)]
            if not any(suits(study, settings) for study in self._studies):
                question = Question(*(getattr(settings, name) for name in Question._fields))
                self._studies.append(Study(settings.chain, question))
            return next(study for study in self._studies if suits(study, settings))

    def _compose(self, settings: Snapshot) -> Iterator[Scene]:
        study = self._study_for(settings)
        checked_coordinates(settings.chain, settings.coordinates, settings.method)
        wanted, self._search_wanted = self._search_wanted, False
        if wanted:
            self._search(study, settings)
        return TunerPicture(self._study_for, settings).scenes()

    def _search(self, study: Study, settings: Snapshot) -> None:
        try:
            s = study.search(settings.tolerance, settings.measure or study.telling_measure(), settings.method)
        except (ConvergenceError, TooLargeError) as refusal:
            warn(str(refusal), PrecisionWarning)
        else:
            with self.lock:
                if all(getattr(self, name) is getattr(settings, name) for name in SEARCHED_BY):
                    self.s = s

    def _start_search(self) -> None:
        """The search runs on the worker's thread, and a change of any setting calls it off."""
        self._search_wanted = True
        self._request(interrupt=True)

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is not None and isinstance(hit.value, Choice):
            self.update(**hit.value._asdict())
        else:
            super()._clicked(gesture)

    def _show(self, scene: Scene) -> None:
        super()._show(scene)
        if scene.facts != self._facts:
            self._facts = scene.facts
            self.update_controls()

    def _stop(self) -> None:
        super()._stop()
        self._studies = []

    def _controls(self) -> list[ipywidgets.Widget]:
        return tuner_controls(self, lambda: self._facts, self._start_search)
