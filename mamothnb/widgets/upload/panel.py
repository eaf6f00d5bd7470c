"""Reading an uploaded file, and the controls that answer what it leaves open."""

import ast
import io
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from importlib import resources
from typing import Any

import ipywidgets

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.core.validation.questions import Choice, Question
from mamothnb.inference.fit import fit
from mamothnb.inference.observed.headings import propose
from mamothnb.io import read
from mamothnb.io.records import open_source, read_records
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.numbers import parse_number
from mamothnb.widgets.base.shell import Shell, close_all
from mamothnb.widgets.base.status import TextLine
from mamothnb.widgets.base.worker import Worker
from mamothnb.widgets.upload import preview
from mamothnb.widgets.upload.button import file_button

STYLE = f"<style>{resources.files(__package__).joinpath('style.css').read_text('utf-8')}</style>"
ORIENTATIONS = {None: "automatic", "rows": "rows are “from”", "columns": "columns are “from”"}
#: The words on the button for each argument of `read`.
BUTTONS = {
    "orientation": "By {}",
    "normalize": "Rescale",
    "remainder": "Add a state “{}”",
    "fill_diagonal": "Fill the diagonal",
    "decimal": "Decimal mark “{}”",
    "weight": "Column {}",
}
#: The columns that `fit` can be told of.
ROLES = {
    "unit": "Unit",
    "time": "Time",
    "state": "State",
    "source": "From",
    "target": "To",
    "weight": "Count",
}
GAP_OPTIONS = {"normalize", "remainder", "fill_diagonal"}


class Upload:
    """Calls ``show(chain, code)`` for each file that gives a chain, and again whenever an answer changes."""

    def __init__(self, shell: Shell, worker: Worker, show: Callable[[MarkovChain, str], None]) -> None:
        self._shell, self._worker, self._show = shell, worker, show
        self._content: bytes | None = None
        self._name = ""
        #: The arguments of `read`; and of `fit`, with the file's headings, once it seems to hold records.
        self._options: dict[str, Any] = {}
        self._roles: dict[str, Any] = {}
        self._headings: list[Hashable] = []
        self._fits = False
        #: Whether the file gave no chain, so that the one on screen is not its own.
        self.is_refused = False
        tooltip = "Open a matrix or observations: CSV, Excel, NumPy, MATLAB or R, up to 100 MB"
        self.button = file_button(shell, tooltip, self._take)
        self._about = TextLine("mm-file")
        self._choices = ipywidgets.VBox(_dom_classes=["mm-choices"])
        self._preview = ipywidgets.HTML(_dom_classes=["mm-preview"])
        style = ipywidgets.HTML(STYLE, layout={"display": "none"})
        undo = controls.button(shell, "Undo choices", lambda: self._take(self._content, self._name))
        controls.shown_if(shell, lambda: bool(self._options), undo)
        answers = ipywidgets.Box([style, self._choices, self._preview, undo], _dom_classes=["mm-answers"])
        #: What stands above the status line, and what stands below it.
        self.options, self.answers = (
            controls.shown_if(shell, lambda: self._content is not None, part)
            for part in (self._option_controls(), ipywidgets.VBox([self._role_controls(), answers]))
        )

    def forget(self) -> None:
        """Let go of the file."""
        self._worker.submit(None)
        self._content, self.is_refused = None, False

    def _option_controls(self) -> ipywidgets.Box:
        shell, access = self._shell, partial(self._access, self._options)
        sheet = self._box("Sheet", **access("sheet"))
        of_a_matrix = [
            controls.dropdown(shell, "", "Orientation", ORIENTATIONS, **access("orientation")),
            self._box("Normalize", ipywidgets.Checkbox(indent=False), **access("normalize")),
            self._box(
                "Cells", ipywidgets.Text(placeholder="B3:F7", continuous_update=False), **access("cells")
            ),
        ]
        return controls.row(
            self._about,
            *(controls.shown_if(shell, lambda: not self._headings, control) for control in of_a_matrix),
            controls.shown_if(shell, lambda: bool(re.search(r"(?i)\.(xls\w?|ods)$", self._name)), sheet),
            controls.shown_if(shell, lambda: self.is_refused, controls.button(shell, "Cancel", self._cancel)),
        ).add_class("mm-upload")

    def _role_controls(self) -> ipywidgets.Box:
        def columns(role: str) -> dict[Hashable, str]:
            # The headings may suggest that several columns together name a unit.
            several = self._roles.get(role)
            together = {several: " + ".join(map(str, several))} if isinstance(several, tuple) else {}
            return {None: "–"} | together | {heading: str(heading) for heading in self._headings}

        shell, access = self._shell, partial(self._access, self._roles)
        menus = [
            controls.dropdown(shell, "", label, partial(columns, role), **access(role))
            for role, label in ROLES.items()
        ]
        start = controls.button(shell, "Fit a chain", self._start_fitting, button_style="primary")
        row = controls.row(
            *menus,
            self._box("Step", **access("step")),
            controls.shown_if(shell, lambda: not self._fits, start),
        )
        return controls.shown_if(shell, lambda: bool(self._headings), row.add_class("mm-upload"))

    def _access(self, arguments: dict[str, Any], name: str) -> dict[str, Any]:
        """The functions with which a control reads and writes one argument."""
        return {
            "read": lambda: arguments.get(name),
            "write": lambda value: self._answer(arguments, {name: value}),
        }

    def _box(
        self, label: str, control: Any = None, *, read: Callable[[], Any], write: Callable[[Any], None]
    ) -> Any:
        """A text box or a box to tick, which gives None when it is empty."""
        control = control or ipywidgets.Text(continuous_update=False)
        control.description, empty = label, control.value
        return controls.connect(
            self._shell,
            control,
            lambda: setattr(control, "value", read() or empty),
            lambda new: write(new or None),
        )

    def _take(self, content: bytes | None, name: str) -> None:
        self._content, self._name, self._headings, self._fits = content, name, [], False
        self._options.clear()
        self._roles.clear()
        self._submit()

    def _answer(self, arguments: dict[str, Any], answer: Mapping[str, object]) -> None:
        for name in GAP_OPTIONS if GAP_OPTIONS & answer.keys() else answer:
            arguments.pop(name, None)
        arguments |= {name: value for name, value in answer.items() if value is not None}
        if arguments is self._options:
            self._headings, self._fits = [], False
        if arguments is self._options or self._fits:
            self._submit()

    def _start_fitting(self) -> None:
        self._fits = True
        self._submit()

    def _cancel(self) -> None:
        self.forget()
        self._shell.status_line.note("")
        self._shell.update_controls()

    def _submit(self) -> None:
        if self._content is not None:
            self._about.show(f"{self._name} is being read…")
            roles = dict(self._roles) if self._fits else None
            self._worker.submit(partial(self._load, self._content, self._name, dict(self._options), roles))

    def _load(
        self,
        content: bytes,
        name: str,
        options: dict[str, Any],
        roles: dict[str, Any] | None,
        check: Callable[[], None],
    ) -> None:
        """Read or fit on the worker's thread, and show the outcome unless a newer request has come."""
        chain, code, records = None, "", None
        of_the_file = {key: options[key] for key in ("sheet", "encoding", "decimal") if key in options}
        with self._shell.status_line.catching(), collecting_warnings() as messages:
            try:
                chain, code = (
                    _read(content, name, options)
                    if roles is None
                    else _fit(content, name, of_the_file | roles)
                )
            except Exception as error:  # whatever it is, the earlier chain must not pass for this file's
                messages[:] = error.args[:1] if isinstance(error, InputError) else [str(error)]
            if chain is None and getattr(messages[0], "records", False):
                with suppress(InputError, TooLargeError):
                    records = read_records(open_source(content, name), **of_the_file)
            # The preview is of the sheet that was read or refused, which the notes name.
            said = re.search(
                r"""sheet ('.*?'|".*?")[,:]""",
                messages[0] if chain is None else chain.provenance.get("read", ""),
            )
            rows = preview.first_rows(
                content,
                name,
                options.get("sheet") or (said and ast.literal_eval(said[1])),
                options.get("encoding"),
            )
            with self._shell.lock:
                check()
                if chain is not None:
                    self._show(chain, code)
                if records is not None:
                    self._headings = records.columns.tolist()
                    for role, found in propose(records).items():
                        self._roles[role] = tuple(found) if isinstance(found, list) else found
                self._tell(chain, messages)
                notes = {} if chain is None else chain.provenance
                self._preview.value = preview.as_html(
                    rows, notes, is_open=chain is None or bool(self._choices.children)
                )
                self._shell.update_controls()

    def _tell(self, chain: MarkovChain | None, messages: Sequence[str]) -> None:
        self.is_refused = chain is None
        if chain is None:
            self._about.show(f"{self._name} was not read")
        else:
            taken = f", {ORIENTATIONS[chain.orientation]}" if chain.orientation else ""
            self._about.show(f"{self._name}: {len(chain):,} states{', fitted' if self._fits else taken}")
        questions = [message for message in messages if isinstance(message, Question)]
        text = " ".join(
            _without_python(each.fact) if isinstance(each, Question) else each for each in messages
        )
        text += " Choose the columns, and fit a chain." * bool(self._headings and not self._fits)
        self._shell.status_line.note(
            text.removeprefix(f"{self._name}: "), "error" if chain is None else "note"
        )
        old = self._choices.children
        self._choices.children = [
            self._offer(choice) for question in questions for choice in question.choices
        ]
        close_all(old)

    def _offer(self, choice: Choice) -> ipywidgets.Box:
        ((name, value),) = choice.arguments.items()

        def choose() -> None:
            self._answer(self._options, choice.arguments)
            self._shell.update_controls()

        when = TextLine("mm-when")
        when.show(choice.when)
        label = BUTTONS.get(name, name.capitalize() + " {}").format(value)
        return controls.row(controls.button(self._shell, label, choose), when)


def _read(content: bytes, name: str, options: dict[str, Any]) -> tuple[MarkovChain, str]:
    return read(content, name=name, **options), recipe.call("read", repr(name), **options)


def _fit(content: bytes, name: str, options: dict[str, Any]) -> tuple[MarkovChain, str]:
    if "step" in options:
        with suppress(InputError):  # a step may also be a duration, such as "7 days"
            options["step"] = parse_number(options["step"])
    options = {key: list(value) if isinstance(value, tuple) else value for key, value in options.items()}
    file = io.BytesIO(content)
    file.name = name
    return fit(file, **options), recipe.call("fit", repr(name), **options)


def _without_python(text: str) -> str:
    """The sentences that name no argument, since the controls stand for those."""
    first, *others = re.split(r"(?<=[.?]) (?=[A-Z])", text)
    return " ".join([first, *(sentence for sentence in others if not re.search(r"\w=", sentence))])
