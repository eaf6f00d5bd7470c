"""Pooling and arranging, each against a plain twin or a known answer."""

import numpy as np
import pytest
from scipy import sparse

import mamothnb as mm
from mamothnb.analysis.spectral import spectral_order as arrangement
from mamothnb.core.runtime import costs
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
    monkeypatch.setattr(costs, "EXACT_PICTURE_WAIT", np.inf)
    pooled = pooling.pool(chain, TARGETS, SOURCES, down, across)
    assert not pooled.sampled
    np.testing.assert_allclose(np.exp(pooled.logs), plain_pool(chain.to_numpy(), down, across), rtol=1e-12)


def test_a_sample_invents_nothing_and_keeps_each_columns_peak(monkeypatch):
    monkeypatch.setattr(costs, "EXACT_PICTURE_WAIT", 0)
    pooled = pooling.pool(MODEL, TARGETS, SOURCES, 10, 10)
    peaks = np.where(ARRAY.max(axis=0) == ARRAY, ARRAY, 0)
    assert pooled.sampled
    assert np.all(np.exp(pooled.logs) <= plain_pool(ARRAY, 10, 10) * (1 + 1e-12))
    assert np.all(np.exp(pooled.logs) >= plain_pool(peaks, 10, 10) * (1 - 1e-12))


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
