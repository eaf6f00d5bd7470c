"""Choosing s by eye."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

import ipywidgets
import numpy as np
import pandas as pd
from IPython.display import display

from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.threshold import METHODS
from mamothnb.approximation.tuning import error_measures
from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, InputError, PrecisionWarning, TooLargeError, warn
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.settings import Setting, a_flag, between
from mamothnb.widgets.base.view import View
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
#: How long a displayed tuner waits for its curves before it stores its picture in the notebook.
STILL_SECONDS = 60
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

    def _validate(self, obj: Any, value: Any) -> Any:
        checked_coordinates(obj.chain, obj.coordinates, super()._validate(obj, value))
        return value


class Tuner(View):
    """What sparsifying saves against what it gets wrong, for choosing `s`. `result` is the sparse chain.

    Parameters
    ----------
    chain : MarkovChain
    s : float
        The probability that each column keeps, as in `sparsify`.
    method : {"threshold", "moments"}
    **settings
        ``coordinates`` (as in `sparsify`; they give your own chain the moments method), ``measure`` (the
        figure of `bias` that is plotted), ``tolerance`` (for `sparsest_within`), ``panels`` (one or more of
        "bias", "column", "fis" and "difference"), ``selected`` (the state whose column is shown),
        ``other_c`` (the rate of clonality to compare with) and ``log`` (the scale of the F_IS panels).
        Like `chain`, `s` and `method`, each can be set later.

    Examples
    --------
    >>> tuner = mm.Tuner(mm.stoeckel_masson(20), selected=(0, 6, 14))
    >>> round(tuner.result.density, 3)
    0.302
    >>> int((tuner.to_pandas("column")["rule"] != "dropped").sum())
    33
    """

    coordinates = Setting(None, some_coordinates, on_chain=True)
    s = Setting(0.99, probability)
    method = MethodSetting("threshold", lambda name, value, _: one_of(name, value, METHODS), on_chain=True)
    measure = Setting(None, a_measure, on_chain=True)
    tolerance = Setting(0.01, between(1e-12, 1e6))
    panels = Setting(("bias", "column"), some_panels, on_chain=True)
    other_c = Setting(None, another_c, on_chain=True)
    log = Setting(True, a_flag)
    hint = "Hover to read · click a point to choose its s · click a bar to select its state"

    def __init__(
        self, chain: MarkovChain, s: float = 0.99, method: str = "threshold", **settings: Any
    ) -> None:
        self._study: Study | None = None
        self._search_wanted = False
        self._facts: dict[str, Any] = {}
        super().__init__(chain=chain, s=s, method=method, **settings)

    @property
    def result(self) -> MarkovChain:
        """The sparse chain for the present `s` and `method`."""
        return self._study_for(self).sparse(Choice(self.s, self.method))

    def sparsest_within(self, tolerance: float | None = None) -> Self:
        """Move to the lowest `s` at which the plotted measure is within the tolerance, as the button does."""
        tolerance = self.tolerance if tolerance is None else Tuner.tolerance.check("tolerance", tolerance)
        return self.update(
            tolerance=tolerance, s=self._study_for(self).search(tolerance, self.measure, self.method)
        )

    def savefig(
        self,
        path: str | Path,
        *,
        panels: Any = None,
        height: bool = False,
        caption: bool = False,
        dpi: float = 300,
    ) -> None:
        """Write the present view, or other `panels` for the same settings, as PNG, SVG or PDF.

        With `height`, the entries of the sparse matrix stand as columns.
        """
        if a_flag("height", height):
            other: View = HeatMap(self.result)
        elif panels is None:
            return super().savefig(path, caption=caption, dpi=dpi)
        else:
            other = self._showing(panels)
        try:
            return other.savefig(path, height=height, caption=caption, dpi=dpi)
        finally:
            other.close()

    def to_pandas(self, panel: str | None = None) -> pd.DataFrame:
        """The numbers behind a panel, by default the first."""
        if panel is None:
            return super().to_pandas()
        other = self._showing(one_of("panel", panel, PANELS))
        try:
            return other.to_pandas()
        finally:
            other.close()

    def still(self) -> dict[str, str]:
        """The picture for where widgets do not run, once the curves are complete."""
        self.wait(STILL_SECONDS)
        return super().still()

    def _ipython_display_(self) -> None:
        """Show the widget at once, so that its curves can be seen to fill in, and add the picture later."""
        if self._in_kernel and self._open and self.wait(1)._worker.busy:
            early = ipywidgets.VBox._repr_mimebundle_(self)
            display(early, raw=True, display_id=True).update(self._repr_mimebundle_(), raw=True)
        else:
            display(self._repr_mimebundle_(), raw=True)

    def _showing(self, panels: Any) -> "Tuner":
        """A twin that is not displayed, and shares what has been measured."""
        settings: dict[str, Any] = {name: getattr(self, name) for name in self.settings()}
        settings.update(panels=panels, active=False)
        twin = Tuner(**settings)
        twin._study = self._study_for(self)
        return twin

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

    def _compose(self, settings: Any) -> Iterator[Scene]:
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
                if all(getattr(self, name) is value for name, value in vars(settings).items()):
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

    def close(self) -> None:
        super().close()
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
