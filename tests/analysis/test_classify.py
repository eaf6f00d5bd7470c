"""Communicating classes, cyclic classes and reversibility."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import mamothnb as mm


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(1, 8), st.integers(0, 10**6), st.booleans(), st.sampled_from([np.array, sparse.csc_array]))
def test_it_agrees_with_the_definitions(size, seed, symmetric, stored):
    random = np.random.default_rng(seed)
    weights = random.random((size, size)) * (random.random((size, size)) < 0.2)
    weights[random.integers(size, size=size), np.arange(size)] = 1
    weights = weights + weights.T * symmetric
    matrix = weights / weights.sum(axis=0)
    chain = mm.MarkovChain(stored(matrix), orientation="columns")
    found = mm.classify(chain)
    assert found.communicating_classes == sorted(
        map(sorted, nx.strongly_connected_components(chain.to_networkx()))
    )
    cycles = iter(found.cyclic_classes)
    for members, period in zip(found.closed_classes, found.periods, strict=True):
        phases = [next(cycles) for _ in range(period)]
        assert sorted(state for phase in phases for state in phase) == members
        for now, then in zip(phases, phases[1:] + phases[:1], strict=True):
            assert np.allclose(matrix[np.ix_(then, now)].sum(axis=0), 1)
    flows = matrix * mm.stationary(chain, start=set(range(size))).to_numpy()
    assert found.reversible == (not found.transient and np.allclose(flows, flows.T, atol=1e-12))


@pytest.mark.parametrize("stored", [np.array, sparse.csc_array])
def test_reversibility_is_told_where_the_long_run_underflows(stored):
    matrix = 1e-8 * np.eye(60, k=-1) + 0.5 * np.eye(60, k=1)

    def is_reversible():
        return mm.classify(mm.MarkovChain(stored(matrix + np.diag(1 - matrix.sum(axis=0))))).reversible

    assert is_reversible()
    matrix[57, 59] = matrix[59, 57] = 1e-3
    assert not is_reversible()


def test_drift_is_not_reversible():
    assert not mm.classify(mm.stoeckel_masson(40, 1e-3)).reversible
    assert not mm.classify(mm.wright_fisher(3, 0.1)).reversible
