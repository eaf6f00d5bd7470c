"""A widget that draws a scene beside its controls."""

from __future__ import annotations

import base64
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

import ipywidgets
import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.notices import collecting_warnings
from mamothnb.core.progress import reporting_to
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.settings import Setting, Snapshot, a_flag, between, same
from mamothnb.widgets.base.shell import Shell
from mamothnb.widgets.base.status import TextLine
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.paint_bqplot import Painter
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Scene

#: How long displaying a widget waits for the picture that is stored with the notebook.
THUMBNAIL_SECONDS = 60


class View(Shell):
    """The base of the views. A subclass declares `Setting` traits and supplies `_compose` and `_controls`."""

    active = Setting(True, a_flag, help="Whether it draws at once. If not, it works only when waited for.")
    presentation = Setting(False, a_flag, help="Whether to show one panel, with large text and thick lines.")
    #: What the read-out says while the mouse is elsewhere.
    hint = ""
    #: The width and height of the scene where neither a browser nor the user has given any.
    natural_size = 562, 425
    #: Whether `_compose` draws `settings.pinned` itself. Otherwise the two results stand side by side.
    draws_ghosts = False

    def _build(self) -> None:
        #: The scene on screen, which is the last good one.
        self.shown: Scene | None = None
        #: The call that made the chain, where the chain itself cannot tell.
        self.origin: str | None = None
        self._error: Exception | None = None
        self._outdated = True
        self._pinned: Snapshot | None = None
        self._hover: Gesture | None = None
        self._painter = Painter(self._gesture)
        self._readout, self._caption = TextLine("mm-readout"), TextLine("mm-caption")
        self._code = TextLine("mm-code")
        self._code_button = ipywidgets.ToggleButton(
            description="Python", icon="code", tooltip="Show the code that makes this view"
        )
        controls.connect(self, self._code_button, self._show_code, lambda _: None)
        side = [
            *self._controls(),
            controls.row(*self._buttons(), self._code_button),
            self.status_line,
            self._code,
        ]
        picture = [self._painter.box, self._readout, self._caption]
        body = [
            ipywidgets.VBox(side, _dom_classes=["mm-side"]),
            ipywidgets.VBox(picture, _dom_classes=["mm-picture"]),
        ]
        self.children = [self._style, ipywidgets.Box(body, _dom_classes=["mm-body"])]
        self._readout.show(self.hint, "hint")
        self._changed(set(self.settings()))

    def _compose(self, settings: Snapshot) -> Scene | Iterable[Scene]:
        """The scene for a snapshot of the settings, or ever fuller ones. It runs on the worker's thread."""
        raise NotImplementedError

    def _controls(self) -> list[ipywidgets.Widget]:
        """The controls, from the top down."""
        raise NotImplementedError

    def _buttons(self) -> list[ipywidgets.Widget]:
        """The buttons beside that for the code."""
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

    def _clicked(self, gesture: Gesture) -> None:
        """React to a click: by default, select the state that is there."""
        hit = gesture.hit()
        if hit is not None and hit.value is not None:
            self.selected = hit.value

    def wait(self, timeout: float | None = None) -> Self:
        """Block until the present settings are drawn or refused.

        Parameters
        ----------
        timeout : float, optional
            The most seconds to wait.

        Returns
        -------
        widget
            This one.

        Examples
        --------
        >>> mm.HeatMap(mm.examples.weather()).wait().status
        ''
        """
        cannot_wait = self.lock.held or self._worker.is_calling
        with self.lock:
            if cannot_wait and self._open and (self._changes or self._outdated or self._worker.busy):
                self._draw_here()
            elif self._outdated and self._open:
                self._request(interrupt=True)
        if not cannot_wait:
            self._worker.wait(timeout)
        return self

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
        path: str | Path,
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
        >>> mm.HeatMap(mm.examples.weather()).savefig("weather.pdf", figsize=(4, 3))  # doctest: +SKIP
        """
        self._save(path, height=height, caption=caption, dpi=dpi, figsize=figsize)

    def _save(
        self,
        path: str | Path,
        *,
        height: bool,
        caption: bool,
        dpi: float,
        figsize: tuple[float, float] | None,
        **changes: object,
    ) -> None:
        from mamothnb.widgets.render.paint_matplotlib import save  # slow to import

        height, caption, dpi = (
            a_flag("height", height),
            a_flag("caption", caption),
            between(10, 2400)("dpi", dpi),
        )
        if figsize is not None:
            changes["room"] = Room(round(96 * figsize[0]), round(96 * figsize[1]), on_paper=True)
        scene = self._relief_scene() if height else self._scene_with(**changes)
        save(scene, path, height=height, caption=caption, dpi=dpi)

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

    def still(self) -> dict[str, str]:
        """The part of the display that shows where widgets do not run, as on GitHub."""
        from mamothnb.widgets.render.paint_matplotlib import thumbnail

        scene = self.wait(THUMBNAIL_SECONDS).shown
        return {} if scene is None else {"image/png": base64.b64encode(thumbnail(scene)).decode()}

    def _is_busy(self) -> bool:
        return self.wait(1)._worker.busy

    def _changed(self, names: set[str]) -> None:
        self._outdated |= names != {"active"}
        if not self.active:
            # Work under way is dropped, and so must be done again.
            self._outdated |= self._worker.busy
            self._worker.submit(None)
        elif self._outdated:
            self._request(interrupt=not self._is_fluent(names))

    def _is_fluent(self, names: set[str]) -> bool:
        """Whether a change of these settings lets the picture under way finish."""
        return all(self.settings()[name].fluent for name in names)

    def _snapshot(self) -> Snapshot:
        """The present settings, for the screen."""
        settings = {name: getattr(self, name) for name in self.settings()}
        return Snapshot(**settings, room=Room(*self.natural_size), pinned=self._pinned)

    def _scene_with(self, **changes: object) -> Scene:
        """The finished scene for paper, with some settings changed. The screen stays as it is."""
        self._require_open()
        with self.wait().lock:
            settings = self._snapshot().but(room=Room(*self.natural_size, on_paper=True)).but(**changes)
        with collecting_warnings():  # the status line has them already
            scenes = self._compose(settings)
            return scenes if isinstance(scenes, Scene) else deque(scenes, maxlen=1)[0]

    def _request(self, *, interrupt: bool) -> None:
        snapshot, self._outdated = self._snapshot(), False
        self._worker.submit(lambda check: self._draw(snapshot, check), interrupt=interrupt)

    def _draw_here(self) -> None:
        """Draw on the calling thread, since the worker would have to wait for it."""
        self._worker.submit(None)
        self._outdated = False
        with reporting_to(lambda work, share: None):
            self._draw(self._snapshot(), lambda: None)

    def _draw(self, settings: Snapshot, check: Callable[[], None]) -> None:
        error = None
        try:
            with collecting_warnings() as warned:
                scenes = self._compose(settings)
                for scene in [scenes] if isinstance(scenes, Scene) else scenes:
                    with self.lock:
                        check()
                        self._show(scene)
        except Exception as failure:
            error = failure
        with self.lock:
            check()
            # Only now, so that a note outlives a request that is overtaken.
            self._error, notes, self._notes = error, self._notes, []
            if error is None:
                self.status_line.note(" ".join(dict.fromkeys([*notes, *warned])))
            else:
                self.status_line.error(error)
            self._finished(error)

    def _finished(self, error: Exception | None) -> None:
        """React to the end of a request, which was drawn or else refused with this error."""

    def _show(self, scene: Scene) -> None:
        before = [canvas.panel for canvas in self._painter.shown]
        self._painter.paint(scene)
        self.shown = scene
        self._caption.show(scene.caption)
        # Something else may now lie under a mouse that has not moved.
        hover, self._hover = self._hover, None
        for old, new in zip(before, scene.panels, strict=False):
            if hover is not None and hover.panel is old:
                self._hover = hover._replace(panel=new)
        self._read_out()

    def _gesture(self, gesture: Gesture) -> None:
        with self.status_line.catching(), self.lock:
            if gesture.kind in ("hover", "leave"):
                self._hover = gesture if gesture.kind == "hover" else None
                self._read_out()
            elif gesture.kind == "click":
                self._clicked(gesture)

    def _read_out(self) -> None:
        hit = self._hover.hit() if self._hover else None
        self._readout.show(*((hit.text, "plain") if hit else (self.hint, "hint")))
        for canvas in self._painter.shown:
            canvas.outline(hit if self._hover and self._hover.panel is canvas.panel else None)

    def _show_code(self) -> None:
        self._code.show(self.code if self._code_button.value else "")

    def _parts(self) -> list[ipywidgets.Widget]:
        return [*self._painter.widgets(), *super()._parts()]
