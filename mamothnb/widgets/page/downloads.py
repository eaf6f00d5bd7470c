"""The files that a view offers."""

import re
import tempfile
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import TooLargeError
from mamothnb.io import write

#: A download is one message to the browser, which must hold all of it.
MOST_BYTES = 100_000_000
#: An entry takes up to 24 characters in a CSV file.
MOST_CSV_STATES = int((MOST_BYTES / 24) ** 0.5)
WAY_OUT = "Save it from Python with mm.write(chain, 'chain.npz'), or with to_pandas()."


class Download(NamedTuple):
    """An entry of the menu."""

    words: str
    ending: str
    write: Callable[[Path], None]

    @property
    def label(self) -> str:
        """What the menu says."""
        return f"{self.words[0].upper()}{self.words[1:]} as {self.ending.upper()}"

    def file_name(self, view: str) -> str:
        """Such as heatmap-figure.png."""
        return re.sub(r"\W+", "-", f"{view} {self.words}".lower()).strip("-") + f".{self.ending}"

    def content(self) -> bytes:
        """The file, made now."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"download.{self.ending}")
            self.write(path)
            _require_small(path.stat().st_size)
            return path.read_bytes()


def offered(
    savefig: Callable[[Path], None],
    tables: Mapping[str, Callable[[], pd.DataFrame]],
    chains: Mapping[str, Callable[[], MarkovChain]],
    states: int,
) -> list[Download]:
    """The figure, each table, and each chain of so many states."""
    endings = ("csv", "npz") if states <= MOST_CSV_STATES else ("npz",)
    return [
        *(Download("figure", ending, savefig) for ending in ("png", "svg", "pdf")),
        *(Download(words, "csv", partial(_write_table, table)) for words, table in tables.items()),
        *(Download(words, end, partial(_write_chain, chains[words])) for words in chains for end in endings),
    ]


def _require_small(size: int) -> None:
    if size > MOST_BYTES:
        raise TooLargeError(f"At {size / 1e6:,.0f} MB this is too large to download. {WAY_OUT}")


def _write_chain(make: Callable[[], MarkovChain], path: Path) -> None:
    chain = make()
    if path.suffix == ".csv":
        write(chain, path, orientation=chain.orientation or "columns")
    else:
        write(chain, path)


def _write_table(make: Callable[[], pd.DataFrame], path: Path) -> None:
    table = make()
    corner = table.index.name, table.columns.name
    table = table.rename(index=_as_text, columns=_as_text).rename_axis(
        index=[*map(_as_text, table.index.names)]
    )
    for place, kind in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            table.isetitem(place, table.iloc[:, place].map(_as_text))
    # The corner names both axes of a matrix, and the byte order mark tells Excel the encoding.
    label = "{} \\ {}".format(*corner) if all(corner) else None
    table.to_csv(path, index_label=label, encoding="utf-8-sig")


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+@＝＋＠－-](?![\d.]*$)", cell) else cell
