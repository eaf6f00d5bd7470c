"""A widget that draws a scene beside its controls."""

import base64
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

import ipywidgets
import pandas as pd

from mamothnb.core.notices import collecting_warnings
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.settings import Setting, a_flag, a_window, between, same
from mamothnb.widgets.base.shell import Shell
from mamothnb.widgets.base.status import TextLine
from mamothnb.widgets.render.mouse import Gesture, moved
from mamothnb.widgets.render.paint_bqplot import Painter
from mamothnb.widgets.render.scene import Scene

#: How long displaying a widget waits for the picture that is stored with the notebook.
THUMBNAIL_SECONDS = 60


class View(Shell):
    """The base of the views. A subclass declares `Setting` traits and supplies `_compose` and `_controls`."""

    #: A view that is not active does no work until it is waited for.
    active = Setting(True, a_flag)
    #: What the read-out says while the mouse is elsewhere.
    hint = ""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        #: The scene on screen, which is the last good one.
        self.shown: Scene | None = None
        #: The call that made the chain, where the chain itself cannot tell.
        self.origin: str | None = None
        self._error: Exception | None = None
        self._outdated = True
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

    def _compose(self, settings: Any) -> Scene | Iterable[Scene]:
        """The scene for a snapshot of the settings, or ever fuller ones. It runs on the worker's thread."""
        raise NotImplementedError

    def _controls(self) -> list[ipywidgets.Widget]:
        """The controls, from the top down."""
        raise NotImplementedError

    def _buttons(self) -> list[ipywidgets.Widget]:
        """The buttons beside that for the code."""
        return []

    def _clicked(self, gesture: Gesture) -> None:
        """React to a click: by default, select the state that is there."""
        hit = gesture.hit()
        if hit is not None and hit.value is not None:
            self.selected = hit.value

    def wait(self, timeout: float | None = None) -> Self:
        """Block until the present settings are drawn or refused, or for at most `timeout` seconds."""
        with self.lock:
            if self._outdated and self._open:
                self._request(interrupt=True)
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
        self, path: str | Path, *, height: bool = False, caption: bool = False, dpi: float = 300
    ) -> None:
        """Write the present view as PNG, SVG or PDF. With `height`, values stand as columns."""
        from mamothnb.widgets.render.paint_matplotlib import save  # slow to import

        height, caption = a_flag("height", height), a_flag("caption", caption)
        save(self.scene, path, height=height, caption=caption, dpi=between(10, 2400)("dpi", dpi))

    def to_pandas(self) -> pd.DataFrame:
        """The numbers behind the present view."""
        return self.scene.table()

    @property
    def code(self) -> str:
        """Python that makes the present view again."""
        return recipe.script(
            type(self).__name__, recipe.chain_lines(self.chain, self.origin), self._choices()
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

    def _request(self, *, interrupt: bool) -> None:
        snapshot = SimpleNamespace(**{name: getattr(self, name) for name in self.settings()})
        self._outdated = False
        self._worker.submit(lambda check: self._draw(snapshot, check), interrupt=interrupt)

    def _draw(self, settings: Any, check: Callable[[], None]) -> None:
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
        with self.lock, self.status_line.catching():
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


class ZoomableView(View):
    """A view whose panel has a `home`, within which the mouse zooms and drags."""

    window = Setting(None, a_window, fluent=True)

    def __init__(self, **settings: Any) -> None:
        #: For each of the last two clicks, the former values of the settings that it changed.
        self._undo: deque[dict[str, Any]] = deque(maxlen=2)
        super().__init__(**settings)

    def _gesture(self, gesture: Gesture) -> None:
        with self.lock, self.status_line.catching(), self.batch():
            before = {name: getattr(self, name) for name in self.settings()}
            super()._gesture(gesture)
            if gesture.kind == "click":
                self._undo.append(
                    {name: old for name, old in before.items() if getattr(self, name) is not old}
                )
            elif gesture.kind in ("drag", "zoom", "reset"):
                # The browser has already reported a double click as two clicks.
                while gesture.kind == "reset" and self._undo:
                    self.update(**self._undo.pop())
                self.window = moved(self.window, gesture)

    def _buttons(self) -> list[ipywidgets.Widget]:
        reset = controls.button(
            self, "Reset zoom", lambda: self.update(window=None), icon="expand", tooltip="Or double-click"
        )
        controls.connect(self, reset, lambda: setattr(reset, "disabled", self.window is None), lambda _: None)
        return [reset]

    def _choices(self) -> dict[str, Any]:
        choices = super()._choices()
        if self.window is not None:
            choices["window"] = tuple(float(f"{limit:.7g}") for limit in self.window)
        return choices
