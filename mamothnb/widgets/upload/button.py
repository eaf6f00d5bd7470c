"""An upload button that takes large files.

A Jupyter server drops the connection at a message over 10 MiB, and ipywidgets sends a file as one message.
So a script takes over the button's click, and sends the file in pieces as the kernel asks for them.
"""

from collections.abc import Callable
from importlib import resources
from typing import Any

import anywidget
import ipywidgets
import traitlets

from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import format_bytes
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell

MOST_BYTES = 100 * 2**20


class Sender(anywidget.AnyWidget):
    """The invisible widget that runs the script."""

    _esm = resources.files(__package__).joinpath("button.js").read_text("utf-8")

    piece = traitlets.Int(2_000_000, help="The bytes in one message.").tag(sync=True)


def file_button(shell: Shell, tooltip: str, take: Callable[[bytes, str], None]) -> ipywidgets.Box:
    """A button that calls ``take(content, name)`` for each file. Failures show in the status line."""
    button, sender = ipywidgets.FileUpload(description="Upload", tooltip=tooltip), Sender()
    received = bytearray()

    def take_whole(files: tuple[Any, ...]) -> None:
        for file in files:
            # Otherwise the button would keep a copy, which is saved with the notebook's widgets.
            button.value = ()
            _require_small(file["name"], file["size"])
            take(bytes(file["content"]), file["name"])

    def take_piece(_: Sender, message: dict[str, Any], pieces: list[memoryview]) -> None:
        name, size = message["name"], message["size"]
        with shell.status_line.catching(), shell.lock:
            if "error" in message:
                raise InputError(f"The browser could not read {name}: {message['error']}")
            if message["start"] is None:
                received.clear()
                shell.status_line.forget_refusal()
                _require_small(name, size)
            elif message["start"] != len(received):
                return  # a piece of a file that a newer one has overtaken
            received.extend(b"".join(pieces))
            if len(received) < size:
                shell.status_line.busy(f"Uploading {name}", len(received) / size)
                sender.send({"id": message["id"], "start": len(received)})
                return
            content = bytes(received)
            received.clear()
            shell.status_line.idle()
            take(content, name)
            shell.update_controls()

    sender.on_msg(take_piece)
    return ipywidgets.Box([controls.connect(shell, button, lambda: None, take_whole), sender])


def _require_small(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(
            f"{name} was not opened: it has {format_bytes(size)}, and an upload may have 100 MB. Compress it "
            "with gzip, or put it beside the notebook and give its name in the code."
        )
