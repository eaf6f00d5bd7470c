"""The package's own .npz file: a JSON description, and the matrix unless parameters can rebuild it.

A fitted chain adds its observations, as the arrays "pairs_*" and "prior" and an entry of the description. A
reader that does not know them still gets the chain.
"""

import json
import zipfile
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.analysis.evolve import power
from mamothnb.approximation.matrices import StoredApproximation
from mamothnb.approximation.sparsify import sparsify
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.encoding import from_json, to_json
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.observations import Observations, Pairs
from mamothnb.core.runtime.lazy import read_only
from mamothnb.core.states import LabelledStates, StateSpace
from mamothnb.core.validation.conversion import as_table
from mamothnb.core.validation.sums import Sums
from mamothnb.genetics import registry
from mamothnb.io.binary import load_member, load_sparse
from mamothnb.io.source import damaged

FORMAT_VERSION = 1
DESCRIPTION = "mamothnb"
STEPS: dict[str, Any] = {"power": power, "sparsify": sparsify}


def write_native(chain: MarkovChain, path: Path) -> None:
    """Save all that is known about the chain."""
    model, matrix = chain.model, chain.matrix
    replayable = model is not None and model.name in registry.MODELS and matrix.portable
    storage = matrix.storage
    if storage == "virtual" and not replayable:
        storage = "sparse" if chain.history and chain.history[-1]["function"] == "sparsify" else "dense"
    description = {
        "version": FORMAT_VERSION,
        "storage": storage,
        "prefers_krylov": bool(matrix.cost.prefers_krylov),
        "states": _describe_states(chain) if model is None else None,
        "model": None if model is None else {"name": model.name, "parameters": to_json(model.parameters)},
        "history": [to_json(step) for step in chain.history],
        "orientation": chain.orientation,
    }
    arrays: dict[str, Any] = {}
    if (observed := chain.observations) is not None:
        description["observations"] = {"log_likelihood": observed.log_likelihood, "notes": observed.notes}
        arrays |= {f"pairs_{name}": part for name, part in vars(observed.pairs).items() if part is not None}
        prior = observed.prior.tocoo()
        arrays["prior"] = np.array([prior.row, prior.col, prior.data])
    arrays[DESCRIPTION] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    if storage == "sparse":
        array = matrix.sparse() if matrix.csc is None else matrix.csc
        # Under these names scipy.sparse.load_npz opens the file too.
        arrays |= {"data": array.data, "indices": array.indices, "indptr": array.indptr}
        arrays |= {"format": np.array(b"csc"), "shape": np.array(array.shape)}
    elif storage == "dense":
        if matrix.array is None:
            require_memory(
                8 * len(chain) ** 2,
                f"A Python function cannot be saved, and the matrix of {len(chain):,} states that it gives",
                "Save mm.sparsify(chain) instead, or keep the code that makes the chain.",
            )
        arrays["matrix"] = matrix.dense() if matrix.array is None else matrix.array
    with path.open("wb") as file:
        np.savez(file, **arrays)


def _describe_states(chain: MarkovChain) -> dict[str, Any]:
    index = chain.states
    if isinstance(index, pd.RangeIndex):
        return {"range": [index.start, index.stop, index.step]}
    try:
        return {"labels": to_json(index.tolist()), "names": to_json(list(index.names))}
    except TypeError as error:
        raise InputError(f"A label cannot be saved: {error}. Use text, numbers or tuples of them.") from None


def read_native(archive: zipfile.ZipFile) -> MarkovChain:
    """The chain that was saved."""
    description = json.loads(load_member(archive, DESCRIPTION).tobytes())
    if description["version"] > FORMAT_VERSION:
        raise InputError(
            f"The file has format version {description['version']}, and this mamothnb reads up to version "
            f"{FORMAT_VERSION}. Upgrade mamothnb, or have the chain saved as .csv or .mtx."
        )
    history = tuple(from_json(step) for step in description["history"])
    saved, model = description["model"], None
    if description["storage"] == "virtual":
        chain = registry.rebuild(saved["name"], from_json(saved["parameters"]))
        for step in history:
            chain = STEPS[step["function"]](chain, **{k: v for k, v in step.items() if k != "function"})
        return chain
    if saved is None:
        space = _states(description["states"])
    else:
        space, model = registry.describe(saved["name"], from_json(saved["parameters"]))
    values = _entries(archive, description["storage"], space.size)
    matrix: Matrix
    if description["storage"] == "dense":
        matrix = DenseMatrix(values)
    elif [step["function"] for step in history] == ["sparsify"] and model and model.name in registry.MODELS:
        # The model's own preconditioner speeds up the solves, as it did before saving.
        matrix = StoredApproximation(values, registry.rebuild(model.name, model.parameters).matrix)
    else:
        matrix = SparseMatrix(values, prefers_krylov=description["prefers_krylov"])
    observed = description.get("observations")
    return assemble(
        matrix,
        space,
        model=model,
        history=history,
        orientation=description["orientation"],
        observations=None if observed is None else _observations(archive, observed, space.size),
    )


def _observations(archive: zipfile.ZipFile, saved: dict[str, Any], size: int) -> Observations:
    names = [field.name for field in fields(Pairs) if f"pairs_{field.name}.npy" in archive.namelist()]
    pairs = Pairs(**{name: read_only(np.array(load_member(archive, f"pairs_{name}"))) for name in names})
    rows, columns, values = load_member(archive, "prior")
    if not pairs.are_valid(size) or not (np.isfinite(values) & (values >= 0)).all():
        raise damaged(".npz", "its observations do not suit its states")
    prior = sparse.csc_array((values, (rows.astype(int), columns.astype(int))), shape=(size, size))
    notes = {str(name): str(text) for name, text in saved["notes"].items()}
    return Observations(pairs, pairs.counts(size), prior, float(saved["log_likelihood"]), notes)


def _states(saved: dict[str, Any]) -> StateSpace:
    if "range" in saved:
        return LabelledStates(range(*saved["range"]))
    space = LabelledStates(from_json(saved["labels"]))
    if isinstance(space.index, pd.MultiIndex):
        return LabelledStates(space.index.set_names(from_json(saved["names"])))
    return space


def _entries(archive: zipfile.ZipFile, storage: str, size: int) -> Any:
    if storage == "sparse":
        table = as_table(load_sparse(archive, "csc", load_member(archive, "shape")))
    else:
        table = as_table(load_member(archive, "matrix"))
    if table.values.shape[0] != size:
        raise damaged(".npz", f"it has {size:,} states and a matrix of {table.values.shape[0]:,}")
    if not np.allclose(Sums(table, "columns").sums, 1, rtol=1e-7, atol=0):
        raise damaged(".npz", "its columns do not sum to 1")
    return table.values
