"""A widget that draws a scene beside its controls."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import ipywidgets
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.types import FilePath
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.drawing import Drawing
from mamothnb.widgets.base.settings import a_figure_size, a_flag, between, same
from mamothnb.widgets.base.toolbar import Toolbar
from mamothnb.widgets.page import downloads
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Scene

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class View(Drawing):
    """The base of the views. A subclass declares `Setting` traits and supplies `_compose` and `_controls`."""

    def _build(self) -> None:
        super()._build()
        #: The call that made the chain, where the chain itself cannot tell.
        self.origin: str | None = None
        self._pinned_script = ""
        toolbar = Toolbar(
            self, lambda: self.code, self._downloads, lambda: self.unpin() if self.is_pinned else self.pin()
        )
        tools = ipywidgets.VBox([controls.row(*self._buttons()), *toolbar.rows], _dom_classes=["mm-tools"])
        side = [*self._presentation_controls(), *self._controls(), tools, toolbar.listing]
        body = [ipywidgets.VBox(side, _dom_classes=["mm-side"]), self._picture]
        self.children = [self._style, ipywidgets.Box(body, _dom_classes=["mm-body"])]
        self._readout.show(self.hint, "hint")
        self._changed(set(self.settings()))

    def _controls(self) -> list[ipywidgets.Widget]:
        """The controls, from the top down."""
        raise NotImplementedError

    def _buttons(self) -> list[ipywidgets.Widget]:
        """The view's own buttons, above those that all have."""
        return []

    def _chains(self) -> dict[str, Callable[[], MarkovChain]]:
        """The chains that can be downloaded, by the words for them."""
        return {"chain": lambda: self.chain}

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        """The tables that can be downloaded, by the words for them."""
        return {"numbers": self.to_pandas}

    def _relief_scene(self) -> Scene:
        """The scene whose `relief` is drawn by ``savefig(height=True)``."""
        return self._scene_with()

    def _panel_names(self) -> dict[str, str]:
        """The words for each panel that can be chosen."""
        return {}

    def _presentation_controls(self) -> list[ipywidgets.Widget]:
        return []

    def _downloads(self) -> list[downloads.Download]:
        return downloads.offered(self._save_shown, self._tables(), self._chains(), len(self.chain))

    @property
    def scene(self) -> Scene:
        """The picture of the present settings as plain arrays. It raises what the status line would show."""
        self._require_open()
        self.wait()
        if self._error is not None:
            raise self._error
        assert self.shown is not None
        return self.shown

    def savefig(
        self,
        path: FilePath,
        *,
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
        height : bool
            Whether values stand as columns, in three dimensions.
        caption : bool
            Whether the caption is written below.
        dpi : float
            Dots per inch, for what is not drawn as vectors.
        figsize : (float, float), optional
            Width and height in inches. The figure is laid out anew, and its text keeps its size.

        Examples
        --------
        >>> mm.HeatMap(mm.examples.weather()).savefig("weather.pdf", figsize=(4, 3))
        """
        self._save(path, height=height, caption=caption, dpi=dpi, figsize=figsize)

    def _save(
        self,
        path: FilePath,
        *,
        height: bool,
        caption: bool,
        dpi: float,
        figsize: tuple[float, float] | None,
        **changes: object,
    ) -> None:
        from mamothnb.widgets.render.paint_matplotlib import (
            caption_height,
            require_format,
            save,
        )  # slow to import

        height, caption = a_flag("height", height), a_flag("caption", caption)
        dpi, figsize = between(10, 2400)("dpi", dpi), a_figure_size("figsize", figsize)
        require_format(path)
        if figsize is not None:
            changes["room"] = Room.for_paper(96 * figsize[0], 96 * figsize[1])
        scene = self._relief_scene() if height else self._scene_with(**changes)
        if figsize is not None and caption and not height:
            rest = 96 * figsize[1] - caption_height(scene.caption, 96 * figsize[0])
            scene = self._scene_with(**changes | {"room": Room.for_paper(96 * figsize[0], rest)})
        save(scene, path, height=height, caption=caption, dpi=dpi, figsize=figsize)

    def _save_shown(self, path: Path) -> None:
        self._save(path, height=False, caption=False, dpi=300, figsize=None)

    def plot(self, ax: Axes | None = None, *, panel: str | None = None, colorbar: bool = True) -> Axes:
        """Draw the present view with matplotlib, in the style of `rcParams`.

        The axes get the units of the data, so that you can add to them and change their labels.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, in a new figure.
        panel : str, optional
            For a view with several panels, the one to draw. By default the first on screen.
        colorbar : bool
            Whether to add the colour bar. Leave it out of all but one of the panels that share a scale.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn in.

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> ax = mm.Tuner(mm.stoeckel_masson(5)).plot(Figure().subplots(), panel="fis")
        >>> ax.set_title("A", loc="left").get_text()
        'A'
        """
        from mamothnb.widgets.render import paint_axes  # slow to import

        colorbar, names = a_flag("colorbar", colorbar), list(self._panel_names())
        changes: dict[str, object] = {} if self.draws_ghosts else {"pinned": None}
        if names:
            changes["panels"] = (
                self._snapshot().panels[0] if panel is None else one_of("panel", panel, names),
            )
        elif panel is not None:
            raise InputError(f"This view has only one panel. Leave out panel={panel!r}.")
        axes = paint_axes.axes_for(ax, View.natural_size)
        drawn = paint_axes.fitted(
            axes, lambda room: self._scene_with(room=room, **changes).panels[0], colorbar=colorbar
        )
        paint_axes.paint(axes, drawn, colorbar=colorbar)
        return axes

    def pin(self, other: Self | None = None) -> Self:
        """Hold a result, to show it with whatever comes next: in the same chart, or side by side.

        Parameters
        ----------
        other : widget, optional
            A view of the same kind, whose result to hold. By default this one.

        Returns
        -------
        widget
            This one.

        Examples
        --------
        >>> view = mm.HeatMap(mm.stoeckel_masson(5)).pin().update(chain=mm.stoeckel_masson(5, c=0.9))
        >>> [panel.title for panel in view.scene.panels]
        ['pinned: c = 0', 'now: c = 0.9']
        """
        other = self if other is None else other
        if not isinstance(other, self.public_class()):
            raise InputError(f"A {self.public_class().__name__} can only pin another, not {other!r}.")
        pinned, script = other._snapshot().but(pinned=None), other._script()
        with self.lock:
            self._pinned, self._pinned_script = pinned, script
            self._redraw()
            self.update_controls()
        return self

    def unpin(self) -> Self:
        """Let go of the pinned result.

        Returns
        -------
        widget
            This one.

        Examples
        --------
        >>> mm.HeatMap(mm.examples.weather()).pin().unpin().is_pinned
        False
        """
        with self.lock:
            self._pinned = None
            self._redraw()
            self.update_controls()
        return self

    def to_pandas(self) -> pd.DataFrame:
        """Give the numbers behind the present view.

        Returns
        -------
        DataFrame
            A new table, which is yours to change.

        Examples
        --------
        >>> mm.HeatMap(mm.examples.weather()).to_pandas().shape
        (3, 3)
        """
        return self.scene.table()

    @property
    def code(self) -> str:
        """Python that makes the present view again."""
        if self._pinned is None:
            return self._script()
        return recipe.with_pin(
            self._script(), self._pinned_script, same_chain=self._pinned.chain is self.chain
        )

    def _script(self) -> str:
        return recipe.script(
            self.public_class().__name__, recipe.chain_lines(self.chain, self.origin), self._choices()
        )

    def _choices(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        return {
            name: getattr(self, name)
            for name, setting in self.settings().items()
            if name not in ("chain", "active") and not same(getattr(self, name), setting.default_value)
        }
