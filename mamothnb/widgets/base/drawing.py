"""Turning settings into the picture on screen, and hearing the mouse in it."""

import base64
from collections.abc import Callable, Iterable
from typing import Self

import ipywidgets

from mamothnb.core.progress import reporting_to
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.widgets.base import compare
from mamothnb.widgets.base.settings import Setting, Snapshot, a_flag
from mamothnb.widgets.base.shell import Shell, close_all
from mamothnb.widgets.base.status import TextLine
from mamothnb.widgets.page.bridge import Bridge
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.paint_bqplot import Painter
from mamothnb.widgets.render.room import Room, presentation_scale
from mamothnb.widgets.render.scene import Scene

#: How often a view tries to start its script.
MOST_BRIDGES = 5


class Drawing(Shell):
    """The half of a `View` that draws. The worker calls `_compose` whenever a setting or the page changes."""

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
        #: Each hears of the events of `Bridge.on_event`.
        self.page_listeners: list[Callable[[str], None]] = []
        self._bridges_left = MOST_BRIDGES
        self.bridge = self._new_bridge()
        self._error: Exception | None = None
        self._outdated = True
        self._pinned: Snapshot | None = None
        self._hover: Gesture | None = None
        self._painter = Painter(self._gesture)
        self._readout, self._caption = TextLine("mm-readout"), TextLine("mm-caption")
        words = ipywidgets.VBox([self._caption, self.status_line], _dom_classes=["mm-words"])
        self._picture = ipywidgets.VBox(
            [self._painter.box, self._readout, words, self.bridge], _dom_classes=["mm-picture"]
        )

    def _new_bridge(self, **traits: object) -> Bridge:
        self._bridges_left -= 1
        bridge = Bridge(**traits)
        bridge.observe(lambda _: self._redraw(), "size")
        bridge.on_event(self._page_event)
        return bridge

    def _page_event(self, event: str) -> None:
        if event != "deaf":
            for listener in self.page_listeners:
                listener(event)
        elif self._bridges_left and self._open:
            with self.lock:
                deaf = self.bridge
                self.bridge = self._new_bridge(size=deaf.size, drawn_for=deaf.drawn_for)
                self._picture.children = [*self._picture.children[:-1], self.bridge]
                close_all([deaf])

    def _compose(self, settings: Snapshot) -> Scene | Iterable[Scene]:
        """The scene for a snapshot of the settings, or ever fuller ones. It runs on the worker's thread."""
        raise NotImplementedError

    def _finished(self, error: Exception | None) -> None:
        """React to the end of a request, which was drawn or else refused with this error."""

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
    def is_pinned(self) -> bool:
        """Whether an earlier result is shown for comparison."""
        return self._pinned is not None

    @property
    def is_up_to_date(self) -> bool:
        """Whether the picture on screen is the finished one for the present settings."""
        return not (self._outdated or self._worker.busy or self._error)

    def still(self) -> dict[str, str]:
        """The part of the display that shows where widgets do not run, as on GitHub."""
        from mamothnb.widgets.render.paint_matplotlib import thumbnail  # slow to import

        scene = self.wait(costs.THUMBNAIL_WAIT).shown
        return {} if scene is None else {"image/png": base64.b64encode(thumbnail(scene)).decode()}

    def portrait(self) -> str:
        """A sharper picture than `still`, made for paper, as a PNG in base 64."""
        from mamothnb.widgets.render.paint_matplotlib import thumbnail  # slow to import

        return base64.b64encode(thumbnail(self._scene_with(), sharpness=2)).decode()

    def _changed(self, names: set[str]) -> None:
        (self.add_class if self.presentation else self.remove_class)("mm-presentation")
        self.status_line.forget_refusal()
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

    def _redraw(self) -> None:
        """Draw again after a change of something that is not a setting."""
        with self.lock:
            self._outdated = True
            if self.active and self._open:
                self._request(interrupt=True)

    def _snapshot(self) -> Snapshot:
        """The present settings, for the screen."""
        settings = {name: getattr(self, name) for name in self.settings()}
        screen = list(self.bridge.size)
        width, height = screen or self.natural_size
        scale = presentation_scale(width, height) if self.presentation else 1
        room = Room(int(width / scale), int(height / scale))
        return Snapshot(**settings, room=room, pinned=self._pinned, screen=screen, magnification=scale)

    def _scenes(self, settings: Snapshot) -> Iterable[Scene]:
        """Ever fuller scenes, with the pinned result in them."""
        if settings.pinned is not None:
            settings = settings.but(
                pinned=compare.in_present_look(settings.pinned, settings, self.settings())
            )
            words = compare.differences(settings, self.settings())
            if not self.draws_ghosts:
                yield compare.side_by_side(self._compose, settings, words)
                return
        scenes = self._compose(settings)
        for scene in [scenes] if isinstance(scenes, Scene) else scenes:
            yield scene if settings.pinned is None else compare.with_ghost(scene, words)

    def _scene_with(self, **changes: object) -> Scene:
        """The finished scene for paper, with some settings changed. The screen stays as it is."""
        self._require_open()
        width, height = self.natural_size
        if self.is_pinned and not self.draws_ghosts:
            width = round(1.7 * width)
        with self.wait().lock:
            settings = self._snapshot().but(room=Room(width, height, on_paper=True)).but(**changes)
        with collecting_warnings():  # the status line has them already
            return compare.finished(self._scenes(settings))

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
                for scene in self._scenes(settings):
                    with self.lock:
                        check()
                        self._painter.magnification = settings.magnification
                        self._show(scene)
                        self.bridge.drawn_for = settings.screen
        except Exception as failure:
            error = failure
        with self.lock:
            check()
            # Only now, so that a note outlives a request that is overtaken.
            self._error, notes, self._notes = error, self._notes, []
            if error is None:
                self.status_line.conclude(" ".join(dict.fromkeys([*notes, *warned])))
            else:
                self.status_line.error(error)
            self._finished(error)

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
            elif gesture.kind == "click" and not self._shows_pinned(gesture):
                self._clicked(gesture)

    def _shows_pinned(self, gesture: Gesture) -> bool:
        return self.shown is not None and any(
            gesture.panel is old for old in self.shown.facts.get("pinned", ())
        )

    def _read_out(self) -> None:
        hit = self._hover.hit() if self._hover else None
        self._readout.show(*((hit.text, "plain") if hit else (self.hint, "hint")))
        for canvas in self._painter.shown:
            canvas.outline(hit if self._hover and self._hover.panel is canvas.panel else None)

    def _parts(self) -> list[ipywidgets.Widget]:
        return [*self._painter.widgets(), *super()._parts()]
