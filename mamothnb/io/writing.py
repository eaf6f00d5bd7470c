"""`write`: choosing a format by the file's name, and replacing the file only when the new one is whole."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from mamothnb.core.arguments import one_of
from mamothnb.core.chain import ORIENTATIONS, MarkovChain, require_chain
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.runtime import costs
from mamothnb.core.types import FilePath
from mamothnb.io.delimited import write_text
from mamothnb.io.matrix_market import write_matrix_market
from mamothnb.io.native import write_native
from mamothnb.io.workbook import MOST_STATES, write_workbook

WRITERS: dict[str, Callable[[MarkovChain, Path, str], None]] = {
    ".npz": lambda chain, path, _: write_native(chain, path),
    ".csv": partial(write_text, delimiter=","),
    ".tsv": partial(write_text, delimiter="\t"),
    ".xlsx": write_workbook,
    ".mtx": write_matrix_market,
}
COMPACT = "A .npz file keeps a model as its parameters, and .npz and .mtx keep a sparse chain sparse."


def write(chain: MarkovChain, path: FilePath, *, orientation: str = "columns") -> None:
    """Save a chain. An existing file is replaced only once the new one is complete.

    Parameters
    ----------
    chain : MarkovChain
        Any chain.
    path : path
        Ends in .npz, which keeps everything, or in .csv, .tsv, .xlsx or .mtx for other programs.
    orientation : {"columns", "rows"}
        The axis that holds the source states, in the formats for other programs.

    Raises
    ------
    TooLargeError
        If the format spells out every entry, and they would not fit or would take too long.

    See Also
    --------
    read : Open the file again.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "forest.csv"
    >>> mm.write(mm.examples.forest_succession(), path)
    >>> mm.read(path).states[0]
    'Grey birch'
    """
    require_chain(chain)
    one_of("orientation", orientation, ORIENTATIONS)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, such as 'chain.npz', not {path!r}.")
    target = Path(path).expanduser()
    suffix = one_of(f"The ending of {target.name!r}", target.suffix.lower(), list(WRITERS))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"There is no folder {str(target.parent)!r}. Create it first.")
    if target.is_dir():
        raise InputError(f"{str(target)!r} is a folder. Give the name of a file.")
    if suffix == ".xlsx" and len(chain) > MOST_STATES:
        raise TooLargeError(f"A sheet has room for {MOST_STATES:,} states, not {len(chain):,}. {COMPACT}")
    if suffix in costs.WRITTEN_ENTRY and (suffix, chain.matrix.storage) != (".mtx", "sparse"):
        work = f"Writing every entry of {len(chain):,} states as {suffix}"
        require_memory(8 * len(chain) ** 2, work, COMPACT)
        require_time(costs.WRITTEN_ENTRY[suffix] * len(chain) ** 2, work, COMPACT)
    with _replacing(target.resolve()) as draft:
        WRITERS[suffix](chain, draft, orientation)


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    """A path beside the target, which takes its place if all goes well and is removed otherwise."""
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
