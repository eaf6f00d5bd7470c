"""The distributions at many times, against one plain product a step."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mamothnb as mm
from mamothnb.solvers import propagation


def plain(chain, first, last):
    matrix, values = chain.to_numpy(), [first]
    for _ in range(last):
        values.append(matrix @ values[-1])
    return np.array(values)


@pytest.mark.parametrize("method", [propagation.by_arnoldi, propagation.by_powers])
@pytest.mark.parametrize("steps", [[0], [0, 1, 2, 3], [7, 8, 150], list(range(200))])
def test_both_methods_agree_with_plain_products_however_often_they_restart(monkeypatch, method, steps):
    monkeypatch.setattr(propagation, "MOST_VECTORS", 5)
    chain = mm.stoeckel_masson(15, c=0.9)
    expected = plain(chain, mm.evolve(chain, (5, 5, 5), 0).to_numpy(), steps[-1])
    found = np.array(list(method(chain.matrix, expected[0], np.array(steps))))
    assert np.abs(found - expected[steps]).sum(axis=1).max() < 1e-8


@settings(max_examples=25, derandomize=True, deadline=None)
@given(size=st.integers(1, 12), seed=st.integers(0, 1000), cyclic=st.booleans())
def test_arnoldi_follows_any_chain(size, seed, cyclic):
    weights = (
        np.roll(np.eye(size), 1, 0) + (not cyclic) * np.random.default_rng(seed).random((size, size)) ** 9
    )
    chain = mm.MarkovChain(weights / weights.sum(axis=0), orientation="columns")
    expected = plain(chain, np.eye(size)[0], 60)
    found = list(propagation.by_arnoldi(chain.matrix, expected[0], np.arange(61)))
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_small_chain_goes_a_billion_steps_ahead():
    chain, steps = mm.MarkovChain([[1 - 1e-9, 1e-9], [0, 1]], orientation="rows"), 10**8 * np.arange(11)
    found = np.array(list(propagation.distributions_at(chain.matrix, np.array([1.0, 0]), steps)))
    np.testing.assert_allclose(found[:, 0], np.exp(-1e-9 * steps), rtol=1e-6)
