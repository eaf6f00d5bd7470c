"""Transition path theory against its plain formulas, and against passages counted in a long run."""

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import STORAGES, chain_of, random_columns

import mamothnb as mm


def plain_flux(columns):
    """``[to, from]``, for passages from the first state to the last, by way of the time-reversed chain."""
    weights = np.array(twins.stationary(columns), dtype=float)

    def committor(rows, end):
        values = np.eye(len(rows))[end]
        values[1:-1] = np.linalg.solve(np.eye(len(rows) - 2) - rows[1:-1, 1:-1], rows[1:-1, end])
        return values

    backward = committor(columns * weights / weights[:, None], 0)
    return committor(columns.T, -1)[:, None] * columns * weights * backward * (1 - np.eye(len(columns)))


@given(st.integers(3, 9), st.integers(0, 10**6), st.sampled_from(STORAGES))
def test_the_plain_formulas(size, seed, storage):
    columns = random_columns(size, seed, 1, 3)
    flux, gross = mm.reactive_flux(chain_of(columns, storage), 0, size - 1), plain_flux(columns)
    assert flux.rate == pytest.approx(gross[-1].sum(), rel=1e-9)
    assert_allclose(flux.through, np.append(gross.sum(axis=0)[:-1], flux.rate), rtol=1e-9)
    net = np.zeros((size, size))
    for source, target, value in flux.edges.edges(data="flux"):
        net[target, source] = value
    assert_allclose(net, np.maximum(gross - gross.T, 0), atol=1e-12)
    places = np.random.default_rng(seed).random(size)
    moved = gross * (places[:, None] - places)
    assert_allclose(flux.current(places)[:, 0], (moved.sum(axis=0) + moved.sum(axis=1)) / 2, atol=1e-12)


def test_passages_counted_in_a_long_run():
    chain = mm.wright_fisher(4, (0.05, 0.1))
    flux = mm.reactive_flux(chain, [0, 1], [7, 8])
    runs = mm.simulate(chain, mm.stationary(chain), 4000, runs=100, seed=1).to_numpy()
    passages, steps, stays = 0, 0, np.zeros(9)
    for run in runs.T:
        ends = np.flatnonzero((run < 2) | (run > 6))
        for at in np.flatnonzero((run[ends[:-1]] < 2) & (run[ends[1:]] > 6)):
            piece = run[ends[at] : ends[at + 1] + 1]
            passages, steps = passages + 1, steps + len(piece) - 1
            stays += np.bincount(piece[np.diff(piece, prepend=-1) != 0], minlength=9)
    assert passages / runs.size == pytest.approx(flux.rate, rel=0.03)
    assert steps / passages == pytest.approx(flux.duration, rel=0.03)
    assert_allclose(stays / runs.size, flux.through, rtol=0.06)


@pytest.mark.parametrize("N", [20, 140])
def test_neutral_alleles_replace_each_other_at_the_rate_of_mutation(N):
    flux = mm.reactive_flux(mm.stoeckel_masson(N, 1e-8), (N, 0, 0), (0, 0, N))
    assert flux.rate == pytest.approx(1e-8 / 2, rel=1e-4)
    assert flux.duration == pytest.approx(4 * N, rel=0.06)
    assert flux.edges.graph["complete"] == (N == 20)
    assert flux.edges.out_degree((N, 0, 0), "flux") == pytest.approx(flux.rate, rel=1e-4)


@pytest.mark.parametrize(
    ("mu", "target", "message"),
    [(0, 4, "No closed class.*hitting_probability"), (0.1, [0, 4], "both the source")],
)
def test_sets_without_a_rate(mu, target, message):
    with pytest.raises(mm.InputError, match=message):
        mm.reactive_flux(mm.wright_fisher(2, mu), 0, target)
