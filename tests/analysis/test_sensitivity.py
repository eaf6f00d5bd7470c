"""How the long run answers to each transition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import mamothnb as mm
from mamothnb.analysis import sensitivity as module


def random_matrix(size, seed):
    return np.random.default_rng(seed).dirichlet(np.ones(size), size).T


def share(matrix, state):
    system = np.eye(len(matrix)) - matrix + 1
    return np.linalg.solve(system, np.ones(len(matrix)))[state]


def by_differences(matrix, state, compensation, change=1e-6):
    result = np.full(matrix.shape, np.nan)
    for target, source in np.ndindex(matrix.shape):
        giving = matrix[:, source].copy() if compensation == "proportional" else np.eye(len(matrix))[source]
        giving[target] = 0
        if giving.any():
            direction = np.zeros(matrix.shape)
            direction[:, source] = np.eye(len(matrix))[target] - giving / giving.sum()
            up, down = (share(matrix + sign * change * direction, state) for sign in (1, -1))
            result[target, source] = (up - down) / (2 * change)
    return result


MATRICES = {
    "dense": random_matrix(5, 0),
    "periodic": np.array([[0, 0.5, 0], [1, 0, 1], [0, 0.5, 0]]),
    "absorbing": np.array([[0.5, 0.2, 0], [0.5, 0.5, 0], [0, 0.3, 1]]),
    "sticky": np.array([[0.995, 0.2, 0.3], [0.004, 0.5, 0.3], [0.001, 0.3, 0.4]]),
}


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize("compensation", ["proportional", "stay"])
@pytest.mark.parametrize("stored", [np.array, sparse.csc_array])
def test_it_agrees_with_finite_differences(kind, compensation, stored):
    matrix = MATRICES[kind]
    chain = mm.MarkovChain(stored(matrix), orientation="columns")
    for state in range(len(matrix)):
        table = mm.sensitivity(chain, state, compensation=compensation)
        assert (table.index.name, table.columns.name) == ("to", "from")
        assert_allclose(table, by_differences(matrix, state, compensation), rtol=1e-6, atol=1e-8)


def test_a_very_rare_state_keeps_its_digits():
    enter, leave = 1e-30, 0.25
    chain = mm.MarkovChain([[1 - enter, enter], [leave, 1 - leave]], orientation="rows")
    assert_allclose(mm.sensitivity(chain, 1)[1], np.array([-1, 1]) * enter / leave**2, rtol=1e-12)
    assert_allclose(
        mm.sensitivity(chain, 1, elasticity=True).loc[[1, 0], [0, 1]].to_numpy().diagonal(), [1, -1]
    )


def test_a_large_chain_gives_the_part_with_the_strongest_effects(monkeypatch):
    chain = mm.stoeckel_masson(8, 0.01, 0.3)
    whole = mm.sensitivity(chain, (2, 4, 2))
    monkeypatch.setattr(module, "MOST_STATES", 20)
    monkeypatch.setattr(module, "EXCERPT", 10)
    with pytest.warns(mm.GuessWarning, match="sources="):
        part = mm.sensitivity(chain, (2, 4, 2))
    assert part.shape == (10, 10)
    assert part.abs().max(axis=None) == pytest.approx(whole.abs().max(axis=None))
    assert_allclose(mm.sensitivity(chain, (2, 4, 2), sources=(8, 0, 0)), whole[[(8, 0, 0)]])


def test_what_has_no_derivative_is_refused():
    with pytest.raises(mm.InputError, match="2 closed classes"):
        mm.sensitivity(mm.wright_fisher(2), 0)
    with pytest.raises(mm.InputError, match="share of 0 is 0"):
        mm.sensitivity(mm.MarkovChain(MATRICES["absorbing"]), 0, elasticity=True)
