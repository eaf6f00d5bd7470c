"""Bytes to text, in whatever encoding they were saved."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

from mamothnb.core.errors import InputError
from mamothnb.io.source import Source

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
STREAM_BYTES = 2_000_000
CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp932", "cp949", "gb18030", "big5", "koi8_r"]
STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
WESTERN = re.compile(r"[\x00-\x7f\xa0À-ÖØ-öø-ÿœŒ–—‘’“”…€°±²³µ×·«»©§]*")


def decoded_lines(source: Source, encoding: str | None) -> tuple[Iterator[str], str | None]:
    """The lines, and the encoding if it was guessed. A large UTF-8 file is never in memory as a whole."""

    def lines() -> Iterator[bytes]:
        with source.open() as file:
            yield from file

    if source.size > STREAM_BYTES and encoding in (None, "utf-8") and b"\0" not in source.head():
        with suppress(UnicodeDecodeError):
            # An old Mac's lines end in a bare carriage return.
            if all((line.isascii() or line.decode()) and line.find(b"\r", 0, -2) < 0 for line in lines()):
                return (line.decode().strip("\ufeff\x1a\r\n") for line in lines()), None
    text, guessed = decode(source.read(copies=4), encoding)
    return iter(re.split(r"\r\n|[\n\r\x85\u2028]", text)), guessed


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the name of its encoding if that had to be guessed."""
    declared = encoding or _unicode_encoding(data)
    guessed = None
    try:
        text = data.decode(declared or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"encoding must be a name such as 'utf-8' or 'cp1252', not {encoding!r}.") from None
    except UnicodeDecodeError as error:
        if declared:
            raise InputError(
                f"The file is not valid {declared} at byte {error.start:,}. It may be truncated; otherwise "
                "pass the right encoding=."
            ) from None
        text, guessed = _guess(data)
    if re.search(r"[\x00-\x08\x0e-\x19]", text[:4096]):
        raise InputError(
            "The file is neither text nor a known binary format. Save the matrix as CSV, .xlsx, .npy, .npz, "
            ".mtx or .mat."
        )
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), guessed


def _unicode_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, known by a byte-order mark or by where the zero bytes of ASCII characters fall."""
    for mark, encoding in MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:4096]
    zeros = tuple(start[place::4].count(0) > len(start) / 8 for place in range(4))
    patterns: dict[tuple[int, ...], str] = {
        (0, 1, 1, 1): "utf-32-le",
        (1, 1, 1, 0): "utf-32-be",
        (0, 1, 0, 1): "utf-16-le",
        (1, 0, 1, 0): "utf-16-be",
    }
    return patterns.get(zeros)


def _guess(data: bytes) -> tuple[str, str]:
    """UTF-8 into which a few Western characters were pasted, or else a code page."""
    text = data.decode(errors="surrogateescape")
    strays = len(STRAY_BYTE.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) > 3 * strays:
        return STRAY_BYTE.sub(
            lambda stray: bytes([ord(stray[0]) & 255]).decode("cp1252", "replace"), text
        ), "utf-8"
    encoding = _code_page(data)
    return data.decode(encoding, errors="replace"), encoding


def _code_page(data: bytes) -> str:
    # Digits tell a detector nothing, so it sees only the words.
    words = [word for word in re.split(rb"[\t\r\n,;]", data[:1_000_000]) if not word.isascii()]
    sample = b" ".join(words[:2000])
    if not re.search(rb"[\x80-\xff]{3}", sample):  # accents within Latin words
        for encoding in ("cp1252", "mac_roman", "cp850"):
            if WESTERN.fullmatch(sample.decode(encoding, errors="replace")):
                return encoding
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding
