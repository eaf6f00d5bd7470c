"""The buttons that every view has: Compare, Present, Python, Download and Keep picture."""

from collections.abc import Callable
from functools import partial

import ipywidgets

from mamothnb.core.errors import InputError
from mamothnb.core.progress import reporting_to
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.drawing import Drawing
from mamothnb.widgets.base.shell import close_all
from mamothnb.widgets.base.status import TextLine
from mamothnb.widgets.page.album import Picture, in_voila
from mamothnb.widgets.page.downloads import Download

KEPT = "Kept below, and saved with the notebook. Running this cell again clears it."
NOT_KEPT = (
    "The picture was not kept, since this notebook has been reopened. "
    "Copy the code under Python into a cell, run it, and keep it there."
)


class Toolbar:
    """The rows below a view's own controls, and the code that one of them shows."""

    def __init__(
        self,
        view: Drawing,
        code: Callable[[], str],
        downloads: Callable[[], list[Download]],
        toggle_pin: Callable[[], object],
    ) -> None:
        self._view, self._code, self._downloads = view, code, downloads
        self._menu = ipywidgets.VBox(_dom_classes=["mm-menu"])
        self.listing = TextLine("mm-code")
        self._python = ipywidgets.ToggleButton(
            description="Python", icon="code", tooltip="Show the code that makes this view"
        )
        self._download = ipywidgets.ToggleButton(
            description="Download", icon="download", tooltip="The figure, its numbers, or the chain"
        )
        self._compare = controls.button(view, "Compare", toggle_pin, icon="thumb-tack")
        present = ipywidgets.ToggleButton(
            description="Present", icon="tv", tooltip="One panel, with large text and thick lines"
        )
        keep = ipywidgets.Button(
            description="Keep picture",
            icon="camera",
            tooltip="Store this picture and its code in the notebook",
        )
        keep.on_click(lambda _: self._run("Keeping the picture", self._keep))
        discard = controls.button(
            view, "", self._discard, icon="trash", tooltip="Discard the last kept picture"
        )
        controls.connect(view, self._python, self._show, lambda _: None)
        controls.connect(view, self._download, self._fill_menu, lambda _: None)
        view.page_listeners.append(self._page_event)
        self.rows = [
            controls.row(self._compare, controls.bind(view, "presentation", present), self._python),
            controls.row(
                self._download,
                controls.shown_if(view, lambda: not in_voila(), keep),
                controls.shown_if(view, lambda: bool(view.album.kept), discard),
                self._menu,
            ),
        ]

    def _show(self) -> None:
        self.listing.show(self._code() if self._python.value else "")
        self._compare.description, self._compare.tooltip = (
            ("Unpin", "Show only the present result")
            if self._view.is_pinned
            else ("Compare", "Pin this result, then change something to see both")
        )

    def _fill_menu(self) -> None:
        old = self._menu.children
        entries = self._downloads() if self._download.value else []
        if [entry.label for entry in entries] != [button.description for button in old]:
            self._menu.children = [ipywidgets.Button(description=entry.label) for entry in entries]
            for button in self._menu.children:
                button.on_click(self._chosen)
            close_all(old)

    def _chosen(self, button: ipywidgets.Button) -> None:
        self._download.value = False
        self._run("Preparing the file", partial(self._send, button.description))

    def _send(self, label: str) -> None:
        entry = next(entry for entry in self._downloads() if entry.label == label)
        self._view.bridge.save(entry.file_name(self._view.public_class().__name__), entry.content())

    def _keep(self) -> None:
        view = self._view
        view.album.keep(Picture(view.portrait(), self._code()))
        view.bridge.look_for(view.album.mark)
        view.status_line.remark(KEPT)
        view.update_controls()

    def _discard(self) -> None:
        self._view.album.discard()
        self._view.update_controls()

    def _run(self, work: str, action: Callable[[], None]) -> None:
        """Act on the finished picture, which no setting can change meanwhile."""
        view, status = self._view, self._view.status_line
        status.forget_refusal()
        with status.catching(), view.wait().lock, reporting_to(status.busy):
            status.busy(work, None)
            action()
        status.idle()

    def _page_event(self, event: str) -> None:
        view, album = self._view, self._view.album
        with view.status_line.catching(), view.lock:
            if event == "shown":
                album.refresh()
            elif event == "shown elsewhere":
                album.stop_following()
            elif event == "not found":
                self._discard()
                raise InputError(NOT_KEPT)
            elif event == "dismiss":
                self._download.value = False
            elif album.follows and view.is_up_to_date and view.shown is not album.source:
                album.source = view.shown
                album.refresh(Picture(view.still()["image/png"], self._code()))
