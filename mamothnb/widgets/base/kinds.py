"""The two kinds of view: one coloured picture that zooms, and several charts."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.types import FilePath
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.settings import Setting, Snapshot, a_colormap, a_finite_number, a_window, optional
from mamothnb.widgets.base.view import View
from mamothnb.widgets.render.mouse import Gesture, moved

WINDOW_HELP = "The part that is shown, as (left, right, bottom, top); None for all."


class ZoomableView(View):
    """A view of one panel with a colour bar, and with a `home` within which the mouse zooms and drags.

    Its scene has the fact "color_limits": the `vmin` and `vmax` in force, or None without colours.
    """

    window = Setting(None, a_window, fluent=True, look=True, help=WINDOW_HELP)
    cmap = Setting(
        None, a_colormap, look=True, help="A matplotlib colour map or its name; None for the usual."
    )
    vmin = Setting(
        None, optional(a_finite_number), look=True, help="The value at the foot of the colour bar."
    )
    vmax = Setting(None, optional(a_finite_number), look=True, help="The value at the top of the colour bar.")

    def _build(self) -> None:
        #: For each of the last two clicks, the former values of the settings that it changed.
        self._undo: deque[dict[str, Any]] = deque(maxlen=2)
        super()._build()

    @property
    def color_limits(self) -> tuple[float, float] | None:
        """The values at the ends of the colour bar, to give another view as `vmin` and `vmax`."""
        return self.scene.facts.get("color_limits")

    def _gesture(self, gesture: Gesture) -> None:
        with self.status_line.catching(), self.batch():
            before = {name: getattr(self, name) for name in self.settings()}
            super()._gesture(gesture)
            if gesture.kind == "click":
                self._undo.append(
                    {name: old for name, old in before.items() if getattr(self, name) is not old}
                )
            elif gesture.kind in ("drag", "zoom", "reset") and gesture.panel.home is not None:
                # The browser has already reported a double click as two clicks.
                while gesture.kind == "reset" and self._undo:
                    self.update(**self._undo.pop())
                self.window = moved(self.window, gesture)

    def _buttons(self) -> list[ipywidgets.Widget]:
        reset = controls.button(
            self, "Reset zoom", lambda: self.update(window=None), icon="expand", tooltip="Or double-click"
        )
        controls.connect(self, reset, lambda: setattr(reset, "disabled", self.window is None), lambda _: None)
        closer = controls.button(self, "+", lambda: self._zoom(1 / 2), tooltip="Zoom in, or Ctrl+scroll")
        further = controls.button(self, "−", lambda: self._zoom(2), tooltip="Zoom out, or Ctrl+scroll")
        return [closer, further, reset]

    def _zoom(self, factor: float) -> None:
        if self.shown is not None:
            self.window = moved(self.window, Gesture("zoom", self.shown.panels[-1], 0.5, 0.5, factor))

    def _choices(self) -> dict[str, Any]:
        choices = super()._choices()
        if self.window is not None:
            choices["window"] = tuple(float(f"{limit:.7g}") for limit in self.window)
        return choices


class PanelChoice(Setting):
    """One of the panels that the view can show, or None."""

    def validate(self, obj: Any, value: object) -> str | None:
        return None if value is None else one_of("panel", value, list(obj._panel_names()))


class PanelledView(View):
    """A view of several charts. A subclass declares the setting `panels`, and draws those in their order.

    It also supplies `_panel_names`.
    """

    panels: Setting
    panel = PanelChoice(
        None, one_of, on_chain=True, help="The one panel of a presentation; None for the first of `panels`."
    )

    def _usual_panels(self) -> tuple[str, ...]:
        """Those that are shown while `panels` is None."""
        return tuple(self._panel_names())

    def _shown_panels(self) -> tuple[str, ...]:
        return self.panels or self._usual_panels()

    def _presentation_controls(self) -> list[ipywidgets.Widget]:
        menu = controls.dropdown(
            self, "panel", "Panel", self._panel_names, read=lambda: self.panel or self._shown_panels()[0]
        )
        return [controls.shown_if(self, lambda: self.presentation, menu)]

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
        """Write the present view as a figure.

        Parameters
        ----------
        path : str or Path
            Its ending names the format: .png, .svg, .pdf, or any other that matplotlib writes.
        panels : str or sequence of str, optional
            Other panels than those on screen, for the same settings.
        height : bool
            Whether to draw the view's matrix or distribution as columns, in three dimensions.
        caption : bool
            Whether the caption is written below.
        dpi : float
            Dots per inch, for what is not drawn as vectors.
        figsize : (float, float), optional
            Width and height in inches. The figure is laid out anew, and its text keeps its size.

        Examples
        --------
        >>> mm.Tuner(mm.stoeckel_masson(5)).savefig("bias.pdf", panels="bias")
        """
        changes = {} if panels is None else {"panels": self.settings()["panels"].validate(self, panels)}
        self._save(path, height=height, caption=caption, dpi=dpi, figsize=figsize, **changes)

    def to_pandas(self, panel: str | None = None) -> pd.DataFrame:
        """Give the numbers behind a panel.

        Parameters
        ----------
        panel : str, optional
            By default the first on screen.

        Returns
        -------
        DataFrame
            A new table, which is yours to change.

        Examples
        --------
        >>> len(mm.Tuner(mm.stoeckel_masson(5)).to_pandas("column"))
        21
        """
        if panel is None:
            return super().to_pandas()
        return self._scene_with(panels=(one_of("panel", panel, list(self._panel_names())),)).table()

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        names = self._panel_names()
        return {
            f"numbers of {names[panel]}": partial(self.to_pandas, panel) for panel in self._snapshot().panels
        }

    def _snapshot(self) -> Snapshot:
        shown = self._shown_panels()
        return super()._snapshot().but(panels=(self.panel or shown[0],) if self.presentation else shown)
