"""R's .rds and .RData files."""

import sys

import numpy as np
import pandas as pd
import pytest
import rdata

import mamothnb as mm

ROWS = np.array([[0.9, 0.1], [0.4, 0.6]])
NAMES = [["dry", "wet"], ["dry", "wet"]]


def attributes(**values):
    """Attributes or slots in R's ASCII format. rdata writes neither named matrices nor S4 objects."""
    return "".join(f"1026\n1\n{word(name)}{value}" for name, value in values.items()) + "254\n"


def word(text):
    return f"262153\n{len(text)}\n{text}\n"


def vector(values, flags=0):
    kinds = {bool: (10, "{:d}\n".format), int: (13, "{}\n".format), float: (14, "{}\n".format)}
    kind, item = (kinds | {str: (16, word), list: (19, vector)})[type(values[0])]
    return f"{kind + flags}\n{len(values)}\n" + "".join(map(item, values))


def matrix(rows):
    return vector(rows.ravel(order="F").tolist(), 512) + attributes(
        dim=vector([2, 2]), dimnames=vector(NAMES)
    )


def s4(name, **slots):
    return "66329\n" + attributes(**slots, **{"class": vector([name])})


def rds(content):
    return f"A\n2\n262914\n131840\n{content}".encode()


def save_matrix(path):
    path.write_bytes(rds(matrix(ROWS)))


@pytest.mark.parametrize("by_row", [True, False])
def test_a_markovchain_object_says_its_orientation(by_row):
    counts = 10 * ROWS * [[1], [3]]
    slots = {"byrow": vector([by_row]), "transitionMatrix": matrix(counts if by_row else counts.T)}
    chain = mm.read(rds(s4("markovchain", states=vector(NAMES[0]), **slots)), name="chain.rds")
    assert mm.p_from(chain, "wet").to_dict() == {"dry": 0.4, "wet": 0.6}


@pytest.mark.parametrize(("names", "states"), [(vector(NAMES), NAMES[0]), ("19\n2\n254\n254\n", [0, 1])])
def test_a_sparse_matrix(names, states):
    slots = {"i": [0, 1, 1], "p": [0, 2, 3], "Dim": [2, 2], "x": [1.0, 0.4, 0.6]}
    content = s4("dgCMatrix", Dimnames=names, **{name: vector(slot) for name, slot in slots.items()})
    chain = mm.read(rds(content), name="P.rds")
    assert (chain.states.tolist(), chain.to_numpy("rows").tolist()) == (states, [[1, 0], [0.4, 0.6]])


def test_a_matrix_keeps_its_names(tmp_path):
    save_matrix(tmp_path / "P.rds")
    assert mm.p_from(mm.read(tmp_path / "P.rds"), "wet").to_dict() == {"dry": 0.4, "wet": 0.6}


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_a_data_frame_of_edges(tmp_path, compression):
    edges = pd.DataFrame({"from": list("aabb"), "to": list("abab"), "p": ROWS.ravel()}).astype(
        {"from": object, "to": object}
    )
    rdata.write_rds(tmp_path / "edges.rds", edges, compression=compression)
    assert mm.read(tmp_path / "edges.rds").to_numpy("rows").tolist() == ROWS.tolist()


def test_one_matrix_of_a_workspace_is_named(tmp_path):
    rdata.write_rda(tmp_path / "all.RData", {"P": ROWS, "Q": np.eye(3), "n": np.array([3.0])})
    with pytest.raises(mm.InputError, match=r'variable="P".*variable="Q"'):
        mm.read(tmp_path / "all.RData")
    assert mm.read(tmp_path / "all.RData", variable="P").to_numpy("rows").tolist() == ROWS.tolist()


def test_the_extra_is_named_if_it_is_missing(tmp_path, monkeypatch):
    save_matrix(tmp_path / "P.rds")
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(mm.InputError, match=r"mamothnb\[r\]"):
        mm.read(tmp_path / "P.rds")
