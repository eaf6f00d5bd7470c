"""The pictures that a widget leaves in the notebook.

They are an output of their own below the widget. Front ends and nbconvert prefer a widget to a picture in the
same output, even when they cannot show it.
"""

import base64
import html
import io
import os
import uuid
from typing import NamedTuple

import PIL.Image
from IPython.display import display, update_display

from mamothnb.core.errors import InputError

#: Hides the output above once its widget has gone, and with it JupyterLab's "model not found".
HIDE_DEAD_WIDGET = (
    "<style>.jp-OutputArea-child:has(+ .jp-OutputArea-child .mm-album):not(:has(.mm-widget))"
    " { display: none !important; }</style>"
)


def in_voila() -> bool:
    """Whether the page is an app, which has no notebook to save."""
    return "VOILA_REQUEST_URL" in os.environ


class Picture(NamedTuple):
    """A PNG in base 64, and the code that makes its view again."""

    png: str
    code: str = ""

    def as_html(self) -> str:
        """The picture above its code."""
        with PIL.Image.open(io.BytesIO(base64.b64decode(self.png))) as image:
            width = round(96 * image.width / image.info.get("dpi", [96])[0])
        code = f"<pre>{html.escape(self.code)}</pre>" if self.code else ""
        return f'<p><img src="data:image/png;base64,{self.png}" width="{width}" alt="A saved view"></p>{code}'


class Album:
    """Shows the pictures that the user has kept; or else the latest, which a live widget hides."""

    def __init__(self) -> None:
        self.kept: list[Picture] = []
        self._latest: Picture | None = None
        #: What the latest picture was made from, so that it is not made twice.
        self.source: object = None
        self._id: str | None = None

    @property
    def follows(self) -> bool:
        """Whether it is displayed, and shows the latest picture."""
        return self._id is not None and self._latest is not None and not self.kept

    @property
    def mark(self) -> str:
        """A CSS class that is on the page once the last kept picture has arrived."""
        return f"mm-{self._id}-{len(self.kept)}"

    def open(self, png: str | None) -> None:
        """Add the output to the cell that is running."""
        self._id = self._id or uuid.uuid4().hex
        self._latest = Picture(png) if png else None
        display(self._bundle() if self.kept or not png else {"image/png": png}, raw=True, display_id=self._id)

    def refresh(self, latest: Picture | None = None) -> None:
        """Store a newer picture, or the same in the form for a browser."""
        if self.follows:
            self._latest = latest or self._latest
            self._update()

    def stop_following(self) -> None:
        """Show kept pictures only, since this front end would not hide the latest."""
        if self._id is not None:
            self._latest = None
            self._update()

    def keep(self, picture: Picture) -> None:
        """Add a picture that stays in sight."""
        if self._id is None:
            raise InputError(
                "Only a widget that a cell displays on its own can keep pictures. Use Download here."
            )
        self.kept.append(picture)
        self._update()

    def discard(self) -> None:
        """Take the last kept picture out."""
        del self.kept[-1:]
        self._update()

    def _update(self) -> None:
        update_display(self._bundle(), raw=True, display_id=self._id)

    def _bundle(self) -> dict[str, str]:
        pictures = self.kept or ([self._latest] if self._latest else [])
        if not pictures:
            return {}
        classes = f"mm-album {self.mark if self.kept else 'mm-latest'}"
        content = "".join(picture.as_html() for picture in pictures)
        return {
            "text/html": f'<div class="{classes}">{HIDE_DEAD_WIDGET}{content}</div>',
            "image/png": pictures[-1].png,
            "text/plain": "\n\n".join(picture.code for picture in pictures),
        }
