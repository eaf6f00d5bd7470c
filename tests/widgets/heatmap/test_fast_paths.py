"""Pooling, thinning and arranging, each against a plain twin or a known answer."""

import numpy as np
import pytest
from scipy import sparse

import mamothnb as mm
from mamothnb.analysis import spectral_order as arrangement
from mamothnb.widgets.graph.edges import thinning
from mamothnb.widgets.heatmap import pooling
from mamothnb.widgets.render.ticks import number, power_of_ten

MODEL = mm.stoeckel_masson(9, mu=1e-3, c=0.4)
ARRAY = MODEL.to_numpy()
CHAINS = {
    "model": MODEL,
    "dense": mm.MarkovChain(ARRAY),
    "sparse": mm.sparsify(MODEL, 0.9),
    "columns": mm.MarkovChain.from_columns(range(55), lambda state: ARRAY[:, state]),
}
TARGETS, SOURCES = (
    np.random.default_rng(0).permutation(55)[:50],
    np.random.default_rng(1).permutation(55)[:47],
)


def plain_pool(array, down, across):
    part = array[np.ix_(TARGETS, SOURCES)]
    rows, columns = range(0, len(TARGETS), down), range(0, len(SOURCES), across)
    return np.array([[part[i : i + down, j : j + across].max() for j in columns] for i in rows])


@pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)
@pytest.mark.parametrize(("down", "across"), [(1, 1), (3, 7), (60, 2)])
def test_pooling_keeps_each_cells_largest_entry(chain, down, across, monkeypatch):
    monkeypatch.setattr(pooling, "EXACT_SECONDS", np.inf)
    pooled = pooling.pool(chain, TARGETS, SOURCES, down, across)
    assert not pooled.sampled
    np.testing.assert_allclose(np.exp(pooled.logs), plain_pool(chain.to_numpy(), down, across), rtol=1e-12)


def test_a_sample_invents_nothing_and_keeps_each_columns_peak(monkeypatch):
    monkeypatch.setattr(pooling, "EXACT_SECONDS", 0)
    pooled = pooling.pool(MODEL, TARGETS, SOURCES, 10, 10)
    peaks = np.where(ARRAY.max(axis=0) == ARRAY, ARRAY, 0)
    assert pooled.sampled
    assert np.all(np.exp(pooled.logs) <= plain_pool(ARRAY, 10, 10) * (1 + 1e-12))
    assert np.all(np.exp(pooled.logs) >= plain_pool(peaks, 10, 10) * (1 - 1e-12))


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
    edges, sampled = found.thinned(wanted, 100)
    assert sorted(zip(edges.targets, edges.sources, strict=True)) == sorted(
        zip(*np.nonzero(expected), strict=True)
    )
    np.testing.assert_allclose(edges.probabilities, array[edges.targets, edges.sources])
    assert not sampled


def test_too_many_states_are_sampled_evenly():
    found = thinning.edge_set_above(mm.examples.gamblers_ruin(999, 0.6).matrix, 0.5)
    edges, sampled = found.thinned(np.ones(1000, bool), 50)
    assert (len(edges.sources), sampled) == (50, True)
    assert np.diff(edges.sources).max() < 3 * 1000 / 50


@pytest.mark.parametrize("dense_states", [1000, 0], ids=["dense", "lanczos"])
def test_the_spectral_order_finds_hidden_blocks(dense_states, monkeypatch):
    monkeypatch.setattr(arrangement, "DENSE_STATES", dense_states)
    random = np.random.default_rng(0)
    block = random.integers(3, size=60)
    weights = random.random((60, 60)) * 100.0 ** -np.abs(block[:, None] - block)
    order = arrangement.spectral_order(mm.MarkovChain(weights, orientation="rows", normalize=True))
    assert np.count_nonzero(np.diff(block[order])) == 2


def test_a_long_shuffled_line_is_put_back_in_order():
    shuffle = np.random.default_rng(0).permutation(3001)
    matrix = sparse.csc_array(mm.examples.gamblers_ruin(3000).to_scipy())[shuffle][:, shuffle]
    order = arrangement.spectral_order(mm.MarkovChain(matrix, orientation="columns"))
    assert np.all(np.abs(np.diff(shuffle[order])) == 1)


@pytest.mark.parametrize("size", [5, 30, 400])
def test_the_layout_keeps_neighbours_close_and_states_apart(size):
    ring = mm.MarkovChain(np.roll(np.eye(size), 1, axis=0), orientation="columns")
    places = arrangement.automatic_layout(ring) @ [1, 1j]
    distances = np.abs(places[:, None] - places)
    assert len(set(places)) == size
    assert np.abs(np.diff(places)).max() < 0.8 * np.median(distances.max(axis=0))
    assert np.abs(np.diff(places)).mean() < 4 * distances.max() / size


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (0.25, 3, "0.25"),
        (-1e-6, 3, "−1e−6"),
        (999.97, 3, "1,000"),
        (12345.678, 3, "12,346"),
        (1000.25, 9, "1,000.25"),
        (6e6, 9, "6e6"),
        (999_999.7, 3, "1e6"),
        (np.inf, 3, "∞"),
        (-0.0, 3, "0"),
    ],
)
def test_numbers_are_short(value, digits, text):
    assert number(value, digits) == text


def test_powers_of_ten_go_below_the_range_of_a_float():
    assert [power_of_ten(exponent) for exponent in (-1200.5, -400.0000001)] == ["3.16e−1201", "1e−400"]
