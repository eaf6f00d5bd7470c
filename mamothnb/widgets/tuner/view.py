"""Choosing s by eye."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, Self

import ipywidgets
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.threshold import METHODS
from mamothnb.approximation.tuning import error_measures
from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, InputError, PrecisionWarning, TooLargeError, warn
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.settings import Setting, Snapshot, a_flag, between, records_arguments
from mamothnb.widgets.heatmap.view import HeatMap
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.tuner.bias_panel import WORDINGS
from mamothnb.widgets.tuner.scene import PANELS, TunerPicture, compared_c, panels_for
from mamothnb.widgets.tuner.study import STOPS, Choice, Study, clonality, usable_methods

LAYOUTS = {
    ("bias", "column"): "bias and one column",
    ("bias", "fis"): "bias and F_IS",
    ("fis", "difference"): "F_IS at two values of c",
    PANELS: "all four panels",
    ("bias",): "bias alone",
    ("column",): "one column alone",
}
PANEL_NAMES = {"bias": "bias", "column": "one column", "fis": "F_IS", "difference": "difference in F_IS"}
#: The settings on which the search for s depends, and s itself.
SEARCHED_BY = ("chain", "coordinates", "s", "method", "measure", "tolerance")
CLONALITIES = [0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0]


def some_coordinates(name: str, value: Any, chain: MarkovChain) -> Any:
    """Check for None or a place for each state."""
    if value is not None:
        checked_coordinates(chain, value, "moments")
    # Dicts and lists that hold arrays cannot be compared with the next value.
    if isinstance(value, Mapping):
        return pd.Series(list(value.values()), pd.Index(list(value), tupleize_cols=False), dtype=object)
    return np.array(value, float) if isinstance(value, list | tuple) else value


def a_measure(name: str, value: Any, chain: MarkovChain) -> str | None:
    """Check for None or a measure of bias that the chain has."""
    return None if value is None else one_of(name, value, error_measures(chain))


def some_panels(name: str, value: Any, chain: MarkovChain) -> tuple[str, ...]:
    """Check for the name of a panel that the chain can have, or several."""
    names = value if isinstance(value, list | tuple) and len(value) else [value]
    return tuple(dict.fromkeys(one_of(f"For this chain, {name}", each, panels_for(chain)) for each in names))


def another_c(name: str, value: Any, chain: MarkovChain) -> float | None:
    """Check for None or a rate of clonality other than the chain's."""
    if value is None:
        return None
    if "difference" not in panels_for(chain):
        raise InputError(f"{name} needs a chain straight from mm.stoeckel_masson. Leave it out for this one.")
    if probability(name, value) == clonality(chain):
        raise InputError(f"{name}={value!r} is the chain's own c. Choose another to compare it with.")
    return float(value)


class MethodSetting(Setting):
    """Which methods can be used depends on the coordinates as well as on the chain."""

    def validate(self, obj: Any, value: Any) -> Any:
        checked_coordinates(obj.chain, obj.coordinates, super().validate(obj, value))
        return value


class Tuner(PanelledView):
    """What sparsifying saves against what it gets wrong, for choosing `s`. `result` is the sparse chain.

    Each argument is also a trait, which can be set, observed and linked.

    Parameters
    ----------
    chain : MarkovChain
        The chain to sparsify.
    s : float
        The probability that each column keeps, as in `sparsify`.
    method : {"threshold", "moments"}
        As in `sparsify`.
    coordinates : array, DataFrame or dict, optional
        As in `sparsify`. They give your own chain the moments method.
    measure : str, optional
        The figure of `bias` that is plotted.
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
    s = Setting(0.99, probability, help="The probability that each column keeps.")
    method = MethodSetting(
        "threshold",
        lambda name, value, _: one_of(name, value, METHODS),
        on_chain=True,
        help="How to sparsify.",
    )
    measure = Setting(None, a_measure, on_chain=True, look=True, help="The figure of bias that is plotted.")
    tolerance = Setting(0.01, between(1e-12, 1e6), help="The most bias that `sparsest_within` accepts.")
    panels = Setting(("bias", "column"), some_panels, on_chain=True, look=True, help="The panels shown.")
    other_c = Setting(None, another_c, on_chain=True, help="The rate of clonality to compare with.")
    log = Setting(True, a_flag, look=True, help="Whether the F_IS panels have a log scale.")
    natural_size = 570, 488
    hint = "Hover to read · click a point to choose its s · click a bar to select its state"

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
        s: float = 0.99,
        method: str = "threshold",
        *,
        coordinates: ArrayLike | pd.DataFrame | Mapping[Hashable, ArrayLike] | None = None,
        measure: str | None = None,
        tolerance: float = 0.01,
        panels: str | Sequence[str] = ("bias", "column"),
        selected: Hashable | None = None,
        other_c: float | None = None,
        log: bool = True,
        panel: str | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        self._study: Study | None = None
        self._search_wanted = False
        self._facts: dict[str, Any] = {}
        super().__init__(**self._arguments)

    @property
    def result(self) -> MarkovChain:
        """The sparse chain for the present `s` and `method`."""
        return self._study_for(self).sparse(Choice(self.s, self.method))

    def sparsest_within(self, tolerance: float | None = None) -> Self:
        """Move to the lowest `s` at which the plotted measure is within the tolerance, as the button does.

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
        return self.update(
            tolerance=tolerance, s=self._study_for(self).search(tolerance, self.measure, self.method)
        )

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

    def _study_for(self, settings: Any) -> Study:
        with self.lock:
            study = self._study
            if (
                study is None
                or study.chain is not settings.chain
                or study.coordinates is not settings.coordinates
            ):
                study = self._study = Study(settings.chain, settings.coordinates)
            return study

    def _compose(self, settings: Snapshot) -> Iterator[Scene]:
        study = self._study_for(settings)
        checked_coordinates(settings.chain, settings.coordinates, settings.method)
        wanted, self._search_wanted = self._search_wanted, False
        if wanted:
            self._search(study, settings)
        return TunerPicture(study, settings).scenes()

    def _search(self, study: Study, settings: Any) -> None:
        try:
            s = study.search(settings.tolerance, settings.measure, settings.method)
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
        self._study = None

    def _controls(self) -> list[ipywidgets.Widget]:
        def methods() -> dict[str, str]:
            return {method: method for method in usable_methods(self.chain, self.coordinates)}

        def measures() -> dict[str, str]:
            return {name: WORDINGS[name].name for name in error_measures(self.chain)}

        def layouts() -> dict[tuple[str, ...], str]:
            offered = {
                names: words for names, words in LAYOUTS.items() if {*names} <= {*panels_for(self.chain)}
            }
            return offered | {self.panels: offered.get(self.panels, ", ".join(self.panels))}

        def compare_with(c: float) -> None:
            if c != clonality(self.chain):  # a drag may pass over the chain's own
                self.other_c = c

        other_c = controls.slider(
            self,
            "other_c",
            "Other c",
            CLONALITIES,
            read=lambda: compared_c(self.chain, self.other_c),
            write=compare_with,
        )
        return [
            controls.heading("Approximation"),
            controls.slider(self, "s", "Keep s", STOPS, text=str),
            controls.dropdown(self, "method", "Method", methods),
            controls.heading("Bias"),
            controls.dropdown(self, "measure", "Measure", measures, read=self._measure),
            self._tolerance_box(),
            controls.row(self._search_button()),
            controls.heading("Panels"),
            controls.dropdown(self, "panels", "Show", layouts),
            controls.shown_if(
                self, lambda: "column" in self.panels, controls.state_box(self, "selected", "Selected")
            ),
            controls.shown_if(self, lambda: "difference" in self.panels, other_c),
            controls.shown_if(
                self,
                lambda: bool({"fis", "difference"} & {*self.panels}),
                controls.checkbox(self, "log", "Log scale"),
            ),
        ]

    def _measure(self) -> str:
        """The default depends on the chain's classes, so only the worker looks for it."""
        return self.measure or self._facts.get("measure") or error_measures(self.chain)[0]

    def _tolerance_box(self) -> ipywidgets.Text:
        box = ipywidgets.Text(description="Tolerance", continuous_update=False)

        def apply(text: str) -> None:
            digits = text.strip().replace("−", "-")
            try:
                self.tolerance = float(digits.removesuffix("%")) / (100 if digits.endswith("%") else 1)
            except ValueError:
                raise InputError(
                    f"The tolerance must be above 0, such as 1% or 0.01, not {text!r}."
                ) from None

        return controls.connect(
            self, box, lambda: setattr(box, "value", WORDINGS[self._measure()].text(self.tolerance)), apply
        )

    def _search_button(self) -> ipywidgets.Button:
        button = controls.button(self, "Sparsest within this bias", self._start_search, icon="search")

        def show() -> None:
            button.disabled = bool(obstacle := self._facts.get("obstacle"))
            button.tooltip = obstacle or "Find the lowest s whose bias is within the tolerance"

        return controls.connect(self, button, show, lambda _: None)
