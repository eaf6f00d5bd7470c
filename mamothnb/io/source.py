"""A file on disk or in memory, opened only in ways whose cost is known beforehand."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, BinaryIO, TypeAlias

from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import require_memory
from mamothnb.core.tables.grid import SMALLER_FILE
from mamothnb.core.types import FilePath

#: A path, pasted text, bytes or an open file.
File: TypeAlias = FilePath | bytes | bytearray | memoryview | IO[Any]
CHUNK_BYTES = 16_000_000
PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh9": bz2, b"\xfd7zXZ": lzma}


@dataclass
class Source:
    """Bytes with a name: a path, or the content of an upload."""

    name: str
    content: Path | bytes

    @property
    def size(self) -> int:
        return self.content.stat().st_size if isinstance(self.content, Path) else len(self.content)

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def open(self) -> BinaryIO:
        return self.content.open("rb", 2**20) if isinstance(self.content, Path) else io.BytesIO(self.content)

    def head(self) -> bytes:
        """Enough of the beginning to tell the format."""
        with self.open() as file:
            return file.read(256)

    def read(self, copies: float) -> bytes:
        """All bytes, if there is room for this many times their size."""
        require_memory(copies * self.size, "Reading the file", SMALLER_FILE)
        with self.open() as file:
            return file.read()


def is_file(data: object) -> bool:
    """Whether this is a path, pasted text, bytes or an open file."""
    return isinstance(data, str | os.PathLike | bytes | bytearray | memoryview) or hasattr(data, "readline")


def open_source(file: Any, name: str | None = None) -> Source:
    """The named content of a `File`, unpacked if it is compressed."""
    if isinstance(file, str) and re.search(r"[\n\r]|^ *(\w+ *= *|array\()?\[.*\d\s*\]+\)?;?$", file):
        source = Source(str(name or "the text"), file.encode(errors="replace"))
    elif isinstance(file, str | os.PathLike):
        path = Path(file).expanduser()
        if not os.path.exists(path):  # noqa: PTH110  (Path.exists raises on a name that is too long)
            raise FileNotFoundError(f"There is no file {str(file)!r}. The working folder is {Path.cwd()}.")
        if path.is_dir():
            raise InputError(f"{str(file)!r} is a folder. Give the path of a file in it.")
        if not path.is_file():
            with path.open("rb") as pipe:
                return open_source(pipe, name)
        source = Source(str(name or path.name), path)
    else:
        name = str(name or Path(str(getattr(file, "name", "the data"))).name)
        source = Source(name, _drain(file) if hasattr(file, "read") else bytes(file))
    for packer in (packer for start, packer in PACKERS.items() if source.head().startswith(start)):
        with source.open() as packed, damage_reported("compressed"):
            return Source(re.sub(r"\.(gz|bz2|xz)$", "", source.name), _drain(packer.open(packed)))
    return source


def _drain(file: Any) -> bytes:
    """Read a stream of unknown length, stopping when it would no longer fit."""
    chunks: list[bytes] = []
    try:
        while chunk := file.read(CHUNK_BYTES):
            chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
            require_memory(2 * sum(map(len, chunks)), "Reading the file", SMALLER_FILE)
    except UnicodeDecodeError as error:
        raise InputError(
            f'The file is not {error.encoding} text. Open it with mode "rb", or give its path.'
        ) from None
    return b"".join(chunks)


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a broken file into one clear error."""
    try:
        yield
    except (InputError, TooLargeError, Warning):
        raise
    except BaseException as error:
        # A Rust library's panic is no Exception, and neither is an interruption, which must pass.
        if not (isinstance(error, Exception) or type(error).__name__ == "PanicException"):
            raise
        raise damaged(kind, str(error) or type(error).__name__) from error


def damaged(kind: str, cause: str) -> InputError:
    """The error for a file that breaks the rules of its format."""
    return InputError(
        f"This {kind} file is truncated or damaged ({cause.rstrip('.')}). Copy or save it again."
    )


@contextmanager
def open_archive(source: Source, kind: str) -> Iterator[zipfile.ZipFile]:
    """A zip archive whose members fit in memory. `zipfile` never unpacks more than a member declares."""
    with source.open() as file, damage_reported(kind), zipfile.ZipFile(file) as archive:
        require_memory(sum(item.file_size for item in archive.infolist()), "Unpacking the file", SMALLER_FILE)
        yield archive
