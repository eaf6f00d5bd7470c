"""The lines of text around a figure."""

import html
from collections.abc import Iterator
from contextlib import contextmanager

import ipywidgets

from mamothnb.core.errors import ConvergenceError, InputError, TooLargeError, UnknownStateError

#: Errors whose messages are written for users.
REFUSALS = (InputError, UnknownStateError, TooLargeError, ConvergenceError)


class TextLine(ipywidgets.HTML):
    """Text that is shown as it is, whatever markup or mathematics it seems to hold."""

    def __init__(self, css_class: str) -> None:
        super().__init__(_dom_classes=["mm-text", css_class])
        self.text = ""

    def show(self, text: str, kind: str = "plain") -> None:
        """Replace the text. The kind is a class of the style sheet."""
        self.text = text
        markup = html.escape(text)
        if "mm-code" not in self._dom_classes:
            markup = markup.replace("F_IS", "F<i hidden>_</i><sub>IS</sub>")
        self.value = f'<span class="mm-{kind}">{markup}</span>' if text else ""


class StatusLine(TextLine):
    """Shows a busy sign while there is work, and otherwise the last error or note."""

    def __init__(self) -> None:
        super().__init__("mm-status")
        self.message, self._kind = "", "note"
        #: The message and kind that a refused use of a control has covered.
        self._covered: tuple[str, str] | None = None

    def busy(self, work: str, share: float | None) -> None:
        """Show that work goes on."""
        self.show(f"{work}…" if share is None else f"{work}… {share:.0%}", "busy")

    def idle(self) -> None:
        """Take the busy sign away."""
        self.show(self.message, self._kind)

    def note(self, message: str, kind: str = "note") -> None:
        """Show a message, or with "" none."""
        self.message, self._kind, self._covered = message, kind, None
        self.idle()

    def error(self, error: BaseException) -> None:
        """Show what went wrong."""
        self.note(str(error) if isinstance(error, REFUSALS) else f"{type(error).__name__}: {error}", "error")

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Show errors here. One raised by a control's callback would show nowhere."""
        try:
            yield
        except Exception as error:
            covered = self._covered or (self.message, self._kind)
            self.error(error)
            self._covered = covered

    def conclude(self, message: str) -> None:
        """Show the note of a finished picture, once a newer remark or refusal has gone."""
        if self._covered is None:
            self.note(message)
        else:
            self._covered = message, "note"

    def remark(self, message: str) -> None:
        """Show a message until the next use of a control."""
        covered = self._covered or (self.message, self._kind)
        self.note(message)
        self._covered = covered

    def forget_refusal(self) -> None:
        """Take away a remark, or an error that `catching` has shown, since the user has moved on."""
        if self._covered is not None:
            self.note(*self._covered)
