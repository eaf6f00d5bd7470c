"""Powers that are not whole."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose

import mamothnb as mm


def chain_of(matrix):
    return mm.MarkovChain(matrix, orientation="rows")


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 5), st.integers(2, 5), st.integers(0, 10**6))
def test_a_root_is_found_where_there_is_one(size, degree, seed):
    whole = matrix_power(np.random.default_rng(seed).dirichlet(np.ones(size) / 2, size), degree)
    root = mm.power(chain_of(whole), 1 / degree).to_numpy("rows")
    assert root.min() >= 0
    assert_allclose(matrix_power(root, degree), whole, atol=1e-9)


def test_the_yearly_matrix_comes_back_with_its_zeros():
    yearly = np.array([[0.8, 0.2, 0], [0, 0.9, 0.1], [0, 0, 1]])
    found = mm.power(chain_of(matrix_power(yearly, 5)), 0.2)
    assert_allclose(found.to_numpy("rows"), yearly, rtol=1e-12)
    assert mm.classify(found).absorbing == [2]


@pytest.mark.parametrize("steps", [0.4, 2.5, 1 / 365, np.pi])
def test_a_chain_in_continuous_time_has_every_power(steps):
    rates = [[-0.3, 0.3, 0], [0.1, -0.5, 0.4], [0.2, 0, -0.2]]
    expected = mm.MarkovChain.from_rates(rates, dt=steps).to_numpy()
    assert_allclose(mm.power(mm.MarkovChain.from_rates(rates), steps).to_numpy(), expected, atol=1e-12)


@pytest.mark.parametrize("whole", [np.roll(np.eye(3), 1, axis=1), np.full((4, 4), 0.25), np.eye(3)])
def test_cycles_and_singular_matrices_have_roots_too(whole):
    assert_allclose(matrix_power(mm.power(chain_of(whole), 0.5).to_numpy("rows"), 2), whole, atol=1e-9)


def test_the_nearest_root_comes_with_its_error():
    whole = np.array([[0.8, 0.2, 0], [0, 0.7, 0.3], [0, 0, 1]])
    with pytest.warns(mm.RepairWarning, match="no stochastic root:") as caught:
        root = mm.power(chain_of(whole), 0.2).to_numpy("rows")
    stated = float(re.search(r"up to ([\d.]+\d)", str(caught[0].message))[1])
    assert stated == pytest.approx(np.abs(matrix_power(root, 5) - whole).max(), rel=0.05)
    assert not np.tril(root, -1).any()
    with pytest.raises(mm.InputError, match="no stochastic root"):
        mm.power(chain_of(whole), 0.2, nearest=False)


def test_a_root_that_is_far_off_must_be_asked_for():
    flipping = chain_of([[0.1, 0.9], [0.9, 0.1]])
    with pytest.raises(mm.InputError, match=r"no stochastic root:.* 0\.4\. Pass nearest=True"):
        mm.power(flipping, 0.5)
    with pytest.warns(mm.RepairWarning):
        assert_allclose(mm.power(flipping, 0.5, nearest=True).to_numpy(), 0.5, atol=1e-3)
