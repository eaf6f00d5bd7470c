"""NumPy, SciPy and MATLAB files. Sizes are checked before anything is allocated, and nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from mamothnb.core.errors import InputError
from mamothnb.core.limits import format_bytes, require_memory
from mamothnb.core.tables.grid import SMALLER_FILE
from mamothnb.core.validation.conversion import as_table
from mamothnb.core.validation.questions import Choice, ask
from mamothnb.core.validation.table import Table
from mamothnb.io.source import Source, damage_reported, damaged

#: Larger .npy files are mapped instead of loaded.
MAP_BYTES = 64_000_000
MATLAB_NUMBERS = ("double", "single", "sparse", "logical", "int", "uint")


def read_npy(source: Source) -> Table:
    """The array in a .npy file."""
    with source.open() as file, damage_reported("NumPy"):
        _check_header(file, source.size)
        if isinstance(source.content, Path) and source.size > MAP_BYTES:
            array = np.load(source.content, mmap_mode="r", allow_pickle=False)
        else:
            array = _load(file, source.size)
    return _owned(array)


def load_member(archive: zipfile.ZipFile, name: str) -> Any:
    """One array of a .npz file."""
    item = archive.getinfo(f"{name}.npy")
    with archive.open(item) as file:
        _check_header(file, item.file_size)
        return _load(file, item.file_size)


def load_sparse(archive: zipfile.ZipFile, layout: str, shape: Any) -> Any:
    """A sparse array from the members that SciPy's `save_npz` writes."""
    shape = tuple(map(int, shape))
    require_memory(100 * max(shape), f"A sparse matrix of {max(shape):,} states", "Use a smaller chain.")
    data = load_member(archive, "data")
    if layout == "dia":
        return sparse.dia_array((data, load_member(archive, "offsets")), shape=shape)
    if layout == "coo":
        together = "coords.npy" in archive.namelist()
        places = (
            load_member(archive, "coords") if together else [load_member(archive, n) for n in ("row", "col")]
        )
        return sparse.coo_array((data, tuple(places)), shape=shape)
    kind = {"csc": sparse.csc_array, "csr": sparse.csr_array, "bsr": sparse.bsr_array}[layout]
    array = kind((data, load_member(archive, "indices"), load_member(archive, "indptr")), shape=shape)
    array.check_format(full_check=True)  # compiled code trusts the indices
    return array


def read_npz(archive: zipfile.ZipFile, variable: str | None) -> Table:
    """SciPy's sparse matrix, or the square array among those that `numpy.savez` wrote."""
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    if {"format", "shape", "data"} <= set(names):
        layout = load_member(archive, "format").astype(str).item()
        return as_table(load_sparse(archive, layout, load_member(archive, "shape")))
    shapes = {}
    for name in names:
        with archive.open(f"{name}.npy") as file:
            shapes[name] = _header(file)[0]
    return _owned(load_member(archive, pick(shapes, variable)))


def read_matlab(source: Source, variable: str | None) -> Table:
    """The square matrix in a .mat file."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatReadError

    if source.head().startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError("MATLAB's version 7.3 (HDF5) is not read. Save the matrix with save(..., '-v7').")
    with source.open() as file, damage_reported("MATLAB"):
        try:
            listed = {name: (shape, kind) for name, shape, kind in whosmat(file)}
        except MatReadError as error:
            raise damaged("MATLAB", str(error)) from error
        name = pick(
            {
                name: shape if kind.startswith(MATLAB_NUMBERS) else f"a {kind}"
                for name, (shape, kind) in listed.items()
            },
            variable,
        )
        shape, kind = listed[name]
        # The header of a sparse matrix does not give its size; it compresses about fourfold.
        size = 100 * max(shape) + 10 * source.size if kind == "sparse" else 16 * math.prod(shape)
        require_memory(size, f"The variable {name!r} of shape {shape}", SMALLER_FILE)
        file.seek(0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about the class of sparse results
            matrix = loadmat(file, variable_names=[name])[name]
        if sparse.issparse(matrix):
            matrix.tocsc().check_format(full_check=True)
    return _owned(matrix)


def _owned(matrix: Any) -> Table:
    table = as_table(matrix)
    table.disposable = True
    return table


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first_version = npy.read_magic(file) == (1, 0)
    try:
        shape, _, dtype = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(file)
    except TokenError as error:
        raise damaged("NumPy", "its header cannot be parsed") from error
    return shape, dtype


def _check_header(file: IO[bytes], size: int) -> None:
    shape, dtype = _header(file)
    if dtype.hasobject:
        raise InputError(
            "The array holds pickled Python objects, which are never loaded because they can run code. "
            "Save it as numbers: array.astype(float)."
        )
    claimed, held = math.prod(shape) * dtype.itemsize, size - file.tell()
    if claimed > held:
        require_memory(claimed, f"The array of shape {shape} that the header claims", "The file is damaged.")
        raise damaged("NumPy", f"it should hold {format_bytes(claimed)} but holds {format_bytes(held)}")
    file.seek(0)


def _load(file: IO[bytes], size: int) -> Any:
    require_memory(size, "Reading the array", SMALLER_FILE)
    return npy.read_array(file, allow_pickle=False)


def pick(contents: Mapping[str, tuple[int, ...] | str], variable: str | None) -> str:
    """The variable that was asked for, or else the only square one. What has no shape is described."""
    shapes = {name: shape for name, shape in contents.items() if not isinstance(shape, str)}
    square = [name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1]]
    square = [
        name for name in square if shapes[name][0] > 1 or len(contents) == 1
    ]  # MATLAB's scalars are 1 by 1
    if variable in shapes or (variable is None and len(square) == 1):
        return variable or square[0]
    problem = f"no variable {variable!r} of numbers" if variable else f"{len(square) or 'no'} square matrices"
    listing = ", ".join(f"{name!r} {shape}" for name, shape in contents.items()) or "nothing"
    advice = "Name one with variable=" if square else "Save the matrix as a variable of its own"
    choices = (Choice("to read it", {"variable": name}) for name in square[:8])
    raise InputError(ask(f"The file has {problem}. {advice}. It holds {listing}.", *choices))
