"""PCCA+ on chains whose sets are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import STORAGES, chain_of

import mamothnb as mm
from mamothnb.analysis.spectral import metastable_sets
from mamothnb.analysis.spectral.slow_functions import separated_functions


def blocks(links, width, seed):
    columns = np.kron(links, np.ones((width, width)))
    columns *= np.random.default_rng(seed).uniform(0.2, 1, columns.shape)
    return columns / columns.sum(axis=0)


@given(
    st.integers(2, 5),
    st.integers(2, 9),
    st.sampled_from([1e-3, 1e-9]),
    st.booleans(),
    st.sampled_from(STORAGES),
)
def test_planted_blocks_are_found_and_counted(count, width, link, one_way, storage):
    links = np.eye(count) + link * (np.roll(np.eye(count), 1, axis=0) if one_way else 1)
    sets = mm.metastable_sets(chain_of(blocks(links, width, count * width), storage))
    assert_allclose(sets, np.repeat(np.eye(count), width, axis=0), atol=0.01)
    assert_allclose(sets.sum(axis=1), 1, rtol=1e-12)
    assert sets.min(axis=None) >= 0


@pytest.mark.parametrize("mu", [0, 1e-6])
@pytest.mark.parametrize("N", [10, 60])
def test_under_drift_a_state_belongs_to_an_allele_by_its_frequency(N, mu):
    chain = mm.stoeckel_masson(N, mu, 0.1)
    sets = mm.metastable_sets(chain)
    assert sets.attrs["centers"] == [(N, 0, 0), (0, 0, N)]
    assert_allclose(sets[1], np.array(chain.states.tolist()) @ [0, 1, 2] / (2 * N), atol=1e-7)


def test_a_population_that_lingers_before_it_dies_out():
    chain = mm.examples.population_size(30, 0.5, 0)
    sets = mm.metastable_sets(chain)
    assert sets.shape[1] == 2 and sets.loc[0, 0] == pytest.approx(1) and sets.loc[30, 1] > 0.999
    assert mm.lump(chain, sets).states.tolist() == [0, 1]


def test_a_chain_without_sets_says_so():
    with pytest.warns(mm.GuessWarning, match="no clear gap.*count=1"):
        assert mm.metastable_sets(chain_of(blocks(np.ones((1, 1)), 20, 0))).shape == (20, 1)


@pytest.mark.parametrize(
    ("columns", "count", "message"),
    [
        (blocks(np.eye(3) + 1e-3 * np.roll(np.eye(3), 1, axis=0), 3, 0), 2, "Use 1 or 3"),
        (np.eye(3), 2, "3 closed classes"),
        (np.eye(3), 4, "the most for this chain is 3"),
        (np.eye(3), 1.5, "whole number"),
    ],
)
def test_counts_that_cannot_be_had(columns, count, message):
    with pytest.raises(mm.InputError, match=message):
        mm.metastable_sets(chain_of(columns), count)


@pytest.mark.parametrize("one_way", [False, True])
def test_subspace_iteration_finds_the_sets_that_all_modes_do(one_way, monkeypatch):
    links = np.eye(4) + 1e-3 * (np.roll(np.eye(4), 1, axis=0) if one_way else 1)
    columns = blocks(links, 60, 0) * (np.random.default_rng(1).random((240, 240)) < 0.2)
    columns /= columns.sum(axis=0)
    assert separated_functions(chain_of(columns, "sparse").matrix, 9).functions.shape == (240, 4)
    quick = mm.metastable_sets(chain_of(columns, "sparse"))
    monkeypatch.setattr(metastable_sets, "SMALL", 1000)
    assert_allclose(quick, mm.metastable_sets(chain_of(columns)), atol=1e-4)
