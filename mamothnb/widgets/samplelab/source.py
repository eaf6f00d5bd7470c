"""The upload button of a `SampleLab`, and the controls that answer what a file leaves open."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import ipywidgets
import pandas as pd

from mamothnb.core.errors import InputError
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.genetics.sampling import GENOTYPES
from mamothnb.io.genotypes.reading import GenotypeFile, read_genotypes
from mamothnb.io.genotypes.table import NoLociError
from mamothnb.io.records import is_workbook, open_source, read_records
from mamothnb.widgets.base import controls, recipe
from mamothnb.widgets.base.shell import Shell
from mamothnb.widgets.base.status import TextLine
from mamothnb.widgets.upload.button import file_button

#: The label of the box for each argument of `read_genotypes` that is typed.
BOXES = {"missing": "Missing", "loci": "Loci", "sheet": "Sheet"}
WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")


def read_samples(file: GenotypeFile, name: str | None = None, **options: Any) -> pd.DataFrame:
    """Individuals; or counts, from a file with the columns aa, aA and AA."""
    if not isinstance(file, pd.DataFrame):
        source = open_source(file, name)
        file = source.content
        if b"aA" in source.head() or is_workbook(source):
            with suppress(InputError):
                if set(GENOTYPES) <= set(counts := read_records(source, sheet=options.get("sheet"))):
                    return counts
        name = source.name
    return read_genotypes(file, name=name, **options)


class File(NamedTuple):
    """An upload."""

    name: str
    content: bytes


class GenotypeUpload:
    """Calls ``load(samples, code, warnings)`` for each file that can be read, and when an answer changes.

    An upload that holds no genotypes may be the table of populations for the one before.
    """

    def __init__(self, shell: Shell, load: Callable[[pd.DataFrame, str, list[str]], None]) -> None:
        self._load, self._about = load, TextLine("mm-file")
        #: The file that is shown, and its table of populations.
        self._shown: File | None = None
        self._details: File | None = None
        #: The file that was refused or guessed at, and the answers to that.
        self._asked: File | None = None
        self._answers: dict[str, Any] = {}
        tooltip = "Genepop, GenAlEx, VCF or a table. Afterwards, you can add a table of populations."
        button = file_button(shell, tooltip, self._take)
        questions = {
            name: ipywidgets.Text(description=label, placeholder="automatic", continuous_update=False)
            for name, label in BOXES.items()
        } | {"dosage": ipywidgets.Checkbox(description="Cells count alleles: 0, 1, 2", indent=False)}
        self.parts = [controls.row(button), self._about]
        self.parts += [self._bound(shell, name, control) for name, control in questions.items()]

    def forget(self, words: str) -> None:
        """Let go of the file, and say what is shown instead."""
        self._shown = self._details = self._asked = None
        self._about.show(words)

    def _bound(self, shell: Shell, name: str, control: ipywidgets.Widget) -> ipywidgets.Widget:
        blank = control.value

        def apply(value: object) -> None:
            if (file := self._asked) is not None:
                self._answers[name] = value
                self._read(file, self._details if file is self._shown else None)

        def applies() -> bool:
            return self._asked is not None and (
                name != "sheet" or self._asked.name.lower().endswith(WORKBOOKS)
            )

        controls.connect(
            shell, control, lambda: setattr(control, "value", self._answers.get(name, blank)), apply
        )
        return controls.shown_if(shell, applies, control)

    def _take(self, content: bytes, name: str) -> None:
        file, answers = File(name, content), self._answers
        self._asked, self._answers = file, {}
        try:
            self._read(file, None)
        except InputError as refusal:
            if self._shown is None or not isinstance(refusal.__cause__, NoLociError):
                raise
            self._asked, self._answers = None, answers
            self._read(self._shown, file)

    def _read(self, file: File, details: File | None) -> None:
        options = {name: value for name, value in self._answers.items() if value}
        for name in options.keys() & {"missing", "loci"}:
            options[name] = [part.strip() for part in options[name].split(",")]
        with collecting_warnings() as warned:
            try:
                samples = read_samples(
                    file.content, file.name, **options, details=details and details.content
                )
            except InputError as error:
                refused = (details or file).name
                raise InputError(f"{refused} was not read, and the earlier data stay. {error}") from error
        code = recipe.call(
            "read_genotypes", repr(file.name), **options, **{"details": details.name} if details else {}
        )
        self._load(samples, repr(file.name) if set(GENOTYPES) <= set(samples) else code, warned)
        self._shown, self._details, self._asked = file, details, file if warned or options else None
        self._about.show(f"{file.name} with {details.name}" if details else file.name)
