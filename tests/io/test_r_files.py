"""R's .rds and .RData files."""

import sys

import numpy as np
import pandas as pd
import pytest
import rdata

import mamothnb as mm

ROWS = np.array([[0.9, 0.1], [0.4, 0.6]])


def save_matrix(path):
    """As saveRDS does for a matrix with dimnames, which rdata writes only for data frames."""
    words = "16\n2\n" + "".join(f"262153\n3\n{word}\n" for word in ("dry", "wet"))
    numbers = "526\n4\n" + "".join(f"{number}\n" for number in ROWS.ravel(order="F"))
    attributes = (
        f"1026\n1\n262153\n3\ndim\n13\n2\n2\n2\n1026\n1\n262153\n8\ndimnames\n19\n2\n{words}{words}254\n"
    )
    path.write_bytes(f"A\n2\n262914\n131840\n{numbers}{attributes}".encode())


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
