"""Thinning a network's edges, against a plain twin and against networkx."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from using import line

import mamothnb as mm
from mamothnb.widgets.graph.edges import thinning

MODEL = mm.stoeckel_masson(9, mu=1e-3, c=0.4)
ARRAY = MODEL.to_numpy()
CHAINS = {
    "model": MODEL,
    "dense": mm.MarkovChain(ARRAY),
    "sparse": mm.sparsify(MODEL, 0.9),
    "columns": mm.MarkovChain.from_columns(range(55), lambda state: ARRAY[:, state]),
}


@pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
@pytest.mark.parametrize("held", [10**6, 55 * 6])
@pytest.mark.parametrize("threshold", [0, 0.02, 0.97])
def test_thinning_keeps_each_states_most_probable_edges(chain, held, threshold, monkeypatch):
    monkeypatch.setattr(thinning, "HELD_EDGES", held)
    array = chain.to_numpy()
    passes = (array >= threshold) & (array > 0)
    found = thinning.edge_set_above(chain.matrix, threshold)
    assert np.array_equal([found.in_degree, found.out_degree], [passes.sum(axis=1), passes.sum(axis=0)])
    wanted = np.arange(55) % 2 == 0
    ranks = np.array([[np.sum(column > p * (1 + 1e-10)) for p in column] for column in array.T]).T
    choices = [passes & wanted & (ranks < depth) for depth in range(1, 56)]
    expected = [choice for choice in choices if choice.sum() <= 100][-1]
    monkeypatch.setattr(thinning, "links", lambda edges, drawn, size, both_ways: drawn & False)
    edges, _, sampled = found.thinned(wanted, 100, 100, both_ways=False)
    assert sorted(zip(edges.targets, edges.sources, strict=True)) == sorted(
        zip(*np.nonzero(expected), strict=True)
    )
    np.testing.assert_allclose(edges.probabilities, array[edges.targets, edges.sources])
    assert not sampled


def test_too_many_states_are_sampled_evenly():
    found = thinning.edge_set_above(mm.examples.gamblers_ruin(999, 0.6).matrix, 0.5)
    edges, _, sampled = found.thinned(np.ones(1000, bool), 50, 50, both_ways=False)
    assert (len(edges.sources), sampled) == (50, True)
    assert np.diff(edges.sources).max() < 3 * 1000 / 50


def blocks(size, leak=1e-6):
    """Three dense blocks, between which every step is rare."""
    block = np.arange(size) % 3
    weights = np.random.default_rng(0).random((size, size)) * np.where(block[:, None] == block, 1, leak)
    return mm.MarkovChain(weights, orientation="columns", normalize=True)


@pytest.mark.parametrize("size", [12, 30, 330])
@pytest.mark.parametrize("edges", [None, "all"])
def test_weakly_joined_blocks_are_drawn_joined_both_ways(size, edges):
    view = mm.Network(blocks(size), edges=edges, folded=False)
    drawn = view.to_networkx()
    assert nx.is_strongly_connected(drawn)
    assert sum((source - target) % 3 != 0 for source, target in drawn.edges) < 12
    assert "rarer that connect" in line(view, "caption")


def test_blocks_stay_joined_when_only_the_likeliest_edges_are_held(monkeypatch):
    monkeypatch.setattr(thinning, "HELD_EDGES", 60 * 10)
    assert nx.is_strongly_connected(mm.Network(blocks(60), edges="all").to_networkx())


@pytest.mark.parametrize("most", [20, 50, 70])
def test_a_limit_on_the_edges_holds_and_spares_the_links_between_blocks(most):
    drawn = mm.Network(blocks(30), max_edges=most).to_networkx()
    assert len(drawn.edges) <= most
    assert nx.is_strongly_connected(nx.DiGraph((a % 3, b % 3) for a, b in drawn.edges))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 25), st.floats(0.02, 0.5), st.booleans())
def test_thinning_keeps_the_parts_the_classes_and_their_exits(seed, size, density, both_ways):
    random = np.random.default_rng(seed)
    weights = 10 ** random.uniform(-30, 0, (size, size)) * (random.random((size, size)) < density)
    chain = mm.MarkovChain(weights + 0.01 * np.eye(size), orientation="columns", normalize=True)
    found = thinning.edge_set_above(chain.matrix, 0)
    edges = found.thinned(np.ones(size, bool), size, 10**6, both_ways=both_ways).edges
    drawn, whole = nx.DiGraph(zip(edges.sources, edges.targets, strict=True)), chain.to_networkx()
    kinds = [nx.weakly_connected_components]
    for parts in kinds + [nx.strongly_connected_components, nx.attracting_components] * both_ways:
        assert set(map(frozenset, parts(drawn))) == set(map(frozenset, parts(whole)))
    assert len(drawn.edges) <= 5 * size
