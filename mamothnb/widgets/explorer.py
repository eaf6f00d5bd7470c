"""All the views of one chain, with one selection."""

import inspect
import os
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any, Self, TypeVar, cast

import ipywidgets
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.types import FilePath, Orientation
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.io import read
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.kinds import PanelledView
from mamothnb.widgets.base.settings import Setting, a_flag, among
from mamothnb.widgets.base.shell import Shell, UnknownSettingError
from mamothnb.widgets.base.view import View
from mamothnb.widgets.forecast.view import Forecast
from mamothnb.widgets.graph.network import Network
from mamothnb.widgets.graph.triangle import TriangleNetwork, fits_triangle
from mamothnb.widgets.heatmap.view import HeatMap
from mamothnb.widgets.parts.parameters import parameter_controls, parameters_of
from mamothnb.widgets.tuner.view import Tuner
from mamothnb.widgets.upload.panel import Upload

TABS = {"network": "Network", "heatmap": "Heat map", "forecast": "Forecast", "tuner": "Sparsify"}
#: The settings that all its views have in common.
SHARED = ("chain", "selected", "presentation")
Kind = TypeVar("Kind", bound=View)


class Explorer(Shell):
    """What `explore` returns. `savefig`, `plot`, `to_pandas` and `code` are those of the open view."""

    tab = Setting("network", among(list(TABS)), help="The view that is open.")
    presentation = Setting(False, a_flag, help=View.presentation.help)

    def __init__(self, chain: MarkovChain, origin: str | None = None, **settings: Any) -> None:
        #: A chain that was read from a file, and the call that read it.
        self._origin = chain, origin
        super().__init__(chain=chain, **settings)

    def _build(self) -> None:
        #: The model to go back to after a file.
        self._model = self.chain if parameters_of(self.chain) else stoeckel_masson(20)
        self._views: dict[type[View], View] = {}
        self._stage = ipywidgets.VBox()
        self._upload = Upload(self, self._worker, self._show_file)
        back = controls.button(self, "Genotype model", self._back_to_model, icon="undo")
        tabs = ipywidgets.ToggleButtons(_dom_classes=["mm-tabs"])
        bar = controls.row(
            controls.menu(self, tabs, "tab", self._tab_names),
            controls.shown_if(self, lambda: not parameters_of(self.chain), back),
            self._upload.button,
        )
        # A refused file's name must not stand above another chain.
        parameters = ipywidgets.VBox([parameter_controls(self)])
        for part in (parameters, self._stage):
            controls.shown_if(self, lambda: not self._upload.is_refused, part)
        top = [
            bar.add_class("mm-bar"),
            parameters,
            self._upload.options,
            self.status_line,
            self._upload.answers,
        ]
        self.children = [self._style, ipywidgets.VBox(top, _dom_classes=["mm-top"]), self._stage]
        self._changed({"tab"})

    @property
    def network(self) -> TriangleNetwork | Network:
        """The `TriangleNetwork` of a model with three genotypes, and otherwise the `Network`."""
        return self._view(TriangleNetwork) if fits_triangle(self.chain) else self._view(Network)

    @property
    def heatmap(self) -> HeatMap:
        """The `HeatMap`."""
        return self._view(HeatMap)

    @property
    def forecast(self) -> Forecast:
        """The `Forecast`."""
        return self._view(Forecast)

    @property
    def tuner(self) -> Tuner:
        """The `Tuner`."""
        return self._view(Tuner)

    @property
    def view(self) -> View:
        """The view that is open."""
        return getattr(self, self.tab)

    @property
    def code(self) -> str:
        """Python that makes the open view again."""
        return self.view.code

    def wait(self, timeout: float | None = None) -> Self:
        """Block until an uploaded file is read and the open view is drawn."""
        if not self.lock.held:  # the reader needs the lock to finish
            self._worker.wait(timeout)
        self.view.wait(timeout)
        return self

    def savefig(
        self,
        path: FilePath,
        *,
        panels: str | Sequence[str] | None = None,
        height: bool = False,
        caption: bool = False,
        dpi: float = 300,
        figsize: tuple[float, float] | None = None,
    ) -> None:
        """Write the open view as a figure."""
        save = (
            self.wait().view.savefig if panels is None else partial(self._panelled().savefig, panels=panels)
        )
        save(path, height=height, caption=caption, dpi=dpi, figsize=figsize)

    def plot(self, ax: Axes | None = None, *, panel: str | None = None, colorbar: bool = True) -> Axes:
        """Draw the open view with matplotlib."""
        return self.wait().view.plot(ax, panel=panel, colorbar=colorbar)

    def to_pandas(self, panel: str | None = None) -> pd.DataFrame:
        """The numbers behind the open view."""
        return self.wait().view.to_pandas() if panel is None else self._panelled().to_pandas(panel)

    def still(self) -> dict[str, str]:
        """The open view's picture, for where widgets do not run."""
        return self.view.still()

    def _panelled(self) -> PanelledView:
        if not isinstance(view := self.wait().view, PanelledView):
            raise InputError(f"The tab {self.tab!r} has no panels to choose from. Leave that argument out.")
        return view

    def _unknown(self, name: str) -> UnknownSettingError:
        advice = "Those of a view are set on it, as in explorer.network.color = 'p_in'."
        return UnknownSettingError(f"{super()._unknown(name)} {advice}")

    def _tab_names(self) -> dict[str, str]:
        return TABS | ({"network": "Triangle"} if fits_triangle(self.chain) else {})

    def _view(self, kind: type[Kind]) -> Kind:
        """A view is made when it is first wanted, and follows the chain from then on."""
        with self.lock:
            self._require_open()
            if kind not in self._views:
                self._views[kind] = view = kind(**self._shared(), active=False)
                # With a lock each, two views that tell each other of a change could wait for ever.
                view.lock, view.album = self.lock, self.album
                view.origin = self._origin_of_chain()
                view.observe(self._view_changed, SHARED)
            return cast(Kind, self._views[kind])

    def _origin_of_chain(self) -> str | None:
        return self._origin[1] if self._origin[0] is self.chain else None

    def _shared(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SHARED}

    def _suits(self, view: View) -> bool:
        return fits_triangle(self.chain) or not isinstance(view, TriangleNetwork)

    def _view_changed(self, change: Any) -> None:
        if self._open and self._suits(change.owner):
            self.update(**{name: getattr(change.owner, name) for name in SHARED})

    def _changed(self, names: set[str]) -> None:
        if "chain" in names:
            self.status_line.note("")
            if self._origin[0] is not self.chain:
                self._upload.forget()
            if parameters_of(self.chain):
                self._model = self.chain
        (self.add_class if self.presentation else self.remove_class)("mm-presentation")
        shown = self.view
        for last in self._stage.children:  # so that a tab opens in the right size
            shown.bridge.size = last.bridge.size
        for view in self._views.values():
            if self._suits(view):
                view.origin = self._origin_of_chain()
                view.update(**self._shared(), active=view is shown)
            else:
                view.active = False
        self._stage.children = [shown]

    def _back_to_model(self) -> None:
        self.chain = self._model

    def _show_file(self, chain: MarkovChain, code: str) -> None:
        self._origin = chain, code
        self.chain = chain

    def _parts(self) -> list[ipywidgets.Widget]:
        return [*self._views.values(), *super()._parts()]


def explore(
    chain: MarkovChain | str | os.PathLike[str] | pd.DataFrame | ArrayLike | None = None,
    *,
    tab: str = "network",
    selected: Hashable | None = None,
    presentation: bool = False,
    orientation: Orientation = "auto",
    normalize: bool = False,
    sheet: str | int | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    name: str | None = None,
    cells: str | None = None,
    source: Hashable = None,
    target: Hashable = None,
    weight: Hashable = None,
    remainder: Hashable = None,
    fill_diagonal: bool = False,
    **unknown: object,
) -> Explorer:
    """All views of a chain, linked by one selection, with controls for a model's parameters.

    Parameters
    ----------
    chain : MarkovChain, path or matrix, optional
        By default ``mm.stoeckel_masson(20)``. The Upload button opens a file in its place.
    tab : {"network", "heatmap", "forecast", "tuner"}
        The view to open. Each is an attribute of the result, under this name.
    selected : state, optional
        The state that all views start with.
    presentation : bool
        Show large figures without their controls, for a projector.
    orientation : {"auto", "columns", "rows"}
        For a path or a matrix, the axis that holds the source state. This and the rest are as in `read`.
    normalize : bool
        Divide each state's probabilities by their sum.
    sheet, variable, encoding, decimal, name, cells : str, optional
        Which part of a file to read, and how.
    source, target, weight : str or int, optional
        The columns of an edge list.
    remainder : label, optional
        A new absorbing state that takes what each state's sum lacks.
    fill_diagonal : bool
        Add what each state's sum lacks to its probability of staying.
    **unknown
        Any other keyword is an error that says where to set it.

    Returns
    -------
    Explorer
        A widget with the traits `chain`, `selected`, `tab` and `presentation`.

    See Also
    --------
    Network, TriangleNetwork, HeatMap, Forecast, Tuner : The views on their own.

    Examples
    --------
    >>> explorer = mm.explore(mm.stoeckel_masson(5))
    >>> explorer.network.selected = (1, 2, 2)
    >>> explorer.heatmap.selected
    (1, 2, 2)
    """
    given, origin = dict(locals()), None
    usual = {key: each.default for key, each in inspect.signature(read).parameters.items() if key != "path"}
    reading = {key: given[key] for key, default in usual.items() if given[key] != default}
    for key in [*unknown, *(reading if chain is None or isinstance(chain, MarkovChain) else ())]:
        raise InputError(
            f"explore cannot use {key}= here. It takes tab= and selected=; and, to read a path or a "
            f"matrix, {', '.join(usual)}. Set the rest on a view: explorer.network.color = 'p_in'."
        )
    if isinstance(chain, str | os.PathLike):
        origin = recipe.call("read", repr(os.fspath(chain)), **reading)
    chain = stoeckel_masson(20) if chain is None else read(chain, **reading)
    return Explorer(chain, origin, tab=tab, selected=selected, presentation=presentation)
