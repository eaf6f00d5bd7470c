"""Paths on chains whose sparse indices have 64 bits, which older releases of csgraph refuse."""

import numpy as np
from scipy import sparse

import mamothnb as mm


def test_paths_and_betweenness_with_wide_indices():
    ends = np.array([[0, 1, 1, 2], [1, 0, 2, 1]], dtype=np.int64)
    rows = sparse.csr_array(([1, 0.5, 0.5, 1], tuple(ends)))
    rows.indices, rows.indptr = rows.indices.astype(np.int64), rows.indptr.astype(np.int64)
    chain = mm.MarkovChain(rows, orientation="rows")
    assert mm.most_probable_path(chain, 0, 2).states == [0, 1, 2]
    assert mm.betweenness(chain).tolist() == [0, 2, 0]
