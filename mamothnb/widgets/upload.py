"""A button that takes a file, and the controls that answer what the file leaves open."""

from collections.abc import Callable
from typing import Any

import ipywidgets

from mamothnb.core.chain import MarkovChain
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell
from mamothnb.widgets.base.status import TextLine

ORIENTATIONS = {"auto": "automatic", "rows": "rows are “from”", "columns": "columns are “from”"}
USUAL = {"orientation": "auto", "normalize": False, "sheet": None}


class Upload:
    """Calls ``load(content, name, options)`` for each new file, and again whenever an answer changes."""

    def __init__(self, shell: Shell, load: Callable[[bytes, str, dict[str, Any]], None]) -> None:
        self._shell, self._load = shell, load
        self._content: bytes | None = None
        self._options: dict[str, Any] = dict(USUAL)
        self._name, self._about = "", TextLine("mm-file")
        self.button = ipywidgets.FileUpload(
            description="Upload",
            tooltip="Open a matrix of your own: CSV, Excel, NumPy, MatrixMarket or MATLAB",
        )
        controls.connect(shell, self.button, lambda: None, self._take)
        orientation = controls.dropdown(
            shell,
            "orientation",
            "Orientation",
            ORIENTATIONS,
            read=lambda: self._options["orientation"],
            write=lambda value: self._answer("orientation", value),
        )
        normalize = self._bound(
            "normalize", ipywidgets.Checkbox(description="Normalize", indent=False), False
        )
        sheet = self._bound("sheet", ipywidgets.Text(description="Sheet", continuous_update=False), "")
        controls.shown_if(shell, lambda: self._name.lower().endswith((".xlsx", ".xlsm")), sheet)
        row = controls.row(self._about, orientation, normalize, sheet).add_class("mm-upload")
        self.questions = controls.shown_if(shell, lambda: self._content is not None, row)

    def tell(self, chain: MarkovChain) -> None:
        """Show how the file was read."""
        taken = f", {ORIENTATIONS[chain.orientation]}" if chain.orientation else ""
        self._about.show(f"{self._name}: {len(chain):,} states{taken}")

    def forget(self) -> None:
        """Let go of the file."""
        self._content = None

    def _bound(self, name: str, control: ipywidgets.Widget, blank: Any) -> ipywidgets.Widget:
        return controls.connect(
            self._shell,
            control,
            lambda: setattr(control, "value", self._options[name] or blank),
            lambda value: self._answer(name, value or USUAL[name]),
        )

    def _take(self, files: tuple[Any, ...]) -> None:
        if files:
            self._content, self._options = bytes(files[0]["content"]), dict(USUAL)
            self._name = files[0]["name"]
            # Otherwise the button would keep a copy, which is saved with the notebook's widgets.
            self.button.value = ()
            self._read()

    def _answer(self, name: str, value: Any) -> None:
        self._options[name] = value
        self._read()

    def _read(self) -> None:
        if self._content is not None:
            options = {name: value for name, value in self._options.items() if value != USUAL[name]}
            self._about.show(self._name)
            self._load(self._content, self._name, options)
