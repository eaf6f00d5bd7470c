"""The chain of allele counts through its latent nodes, against its matrix, closed forms and WFES2."""

import numpy as np
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import binom

import mamothnb as mm
from mamothnb.genetics.operators.binomial import LogBinomial
from mamothnb.genetics.operators.latent_nodes import LatentNodes

VARIANTS = {
    "harmful": {"mu": 1e-6, "fitness": (1, 0.9, 0.8)},
    "balanced": {"mu": (1e-9, 1e-3), "fitness": (1, 1.2, 1)},
    "a valley deeper than floats": {"mu": 1e-6, "fitness": (1, 0.2, 1)},
    "leaps": {"mu": 1e-4, "fitness": (1, 30, 900)},
    "lethal": {"mu": 1e-3, "fitness": (0, 1, 1), "selection_first": True},
    "flipping": {"mu": 0.9},
}


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.sampled_from([1200, 9000, 60_000]), st.floats(-40, 40))
def test_every_entry_of_a_column_is_right_in_relative_terms(trials, log_odds):
    q = 1 / (1 + np.exp(abs(log_odds)))
    expected = binom.pmf(np.arange(trials + 1), trials, q)
    factors = LatentNodes(LogBinomial(trials), np.array([[1 - q, q] if log_odds < 0 else [q, 1 - q]]))
    found = factors.to_states(factors.to_nodes(np.ones(1), forward=True), forward=True)
    assert_allclose(found if log_odds < 0 else found[::-1], expected, rtol=1e-10, atol=1e-290)


@pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)
def test_the_reduction_agrees_with_the_matrix(options):
    chain = mm.wright_fisher(560, **options)
    solver, stored = chain.matrix.direct_solver(), twins.chain_of(chain.to_numpy())
    states, close = np.arange(len(chain)), {"rtol": 1e-9, "atol": 1e-280}
    assert_allclose(solver.stationary(states), mm.stationary(stored), **close)
    targets, avoided = (states > 700) & (states % 3 == 0), states < 3
    system = solver.factorize(~targets & ~avoided)
    expected = mm.hitting_probability(stored, targets, avoid=avoided).to_numpy()
    assert_allclose(system.arrival(targets) + targets, expected, **close)
    assert_allclose(
        system.visits(1.0 * (states == 9)), mm.sojourn_time(stored, 9, targets | avoided), **close
    )
    forward = backward = 1.0 * (states == 700)
    for _ in range(37):
        forward, backward = stored.operator @ forward, stored.operator.T @ backward
    assert_allclose(solver.evolve(1.0 * (states == 700), 37), forward, **close)
    assert_allclose(solver.evolve(1.0 * (states == 700), 37, forward=False), backward, **close)


def test_following_many_generations_and_their_survivors():
    chain, steps = mm.wright_fisher(560, 1e-3), [0, 1, 2, 203, 404]
    columns, states = chain.to_numpy(), np.arange(len(chain))
    path, survivors, inside = [1.0 * (states == 30)], [1.0 * (states == 30)], states > 0
    for _ in range(steps[-1]):
        path.append(columns @ path[-1])
        survivors.append(inside * (columns @ survivors[-1]))
    solver = chain.matrix.direct_solver()
    assert_allclose(list(solver.follow(path[0], steps)), np.array(path)[steps], rtol=1e-8, atol=1e-280)
    assert_allclose(solver.survival(path[0], steps, inside), np.sum(survivors, axis=1)[steps], rtol=1e-8)


@pytest.fixture(scope="module")
def neutral():
    return mm.wright_fisher(40_000)


def test_neutral_fixation(neutral):
    assert_allclose(mm.hitting_probability(neutral, 80_000), np.linspace(0, 1, 80_001), rtol=1e-10)
    assert mm.fixation_time(neutral)[40_000] == pytest.approx(4 * 40_000 * np.log(2), rel=1e-4)


def test_neutral_heterozygosity_decays(neutral):
    q, found = (
        np.linspace(0, 1, 80_001),
        neutral.matrix.direct_solver().evolve(1.0 * (np.arange(80_001) == 8000), 500),
    )
    assert found @ (q * (1 - q)) == pytest.approx(0.09 * (1 - 1 / 80_000) ** 500, rel=1e-11)


def test_single_steps_of_a_large_chain(neutral):
    assert_allclose(
        mm.p_from(neutral, 3), binom.pmf(range(80_001), 80_000, 3 / 80_000), rtol=1e-11, atol=1e-300
    )
    assert mm.p_from(neutral, 80_000).iloc[-2:].tolist() == [0, 1]
    assert_allclose(mm.p_in(neutral).sum() * 80_000, mm.p_out(neutral).sum(), rtol=1e-11)
    peaks = neutral.matrix.modes()
    assert peaks.sources.tolist() == peaks.targets.tolist() == list(range(80_001))


def test_arrivals_far_below_the_chance_of_staying():
    chain = mm.wright_fisher(10_001, fitness=(1, 30, 900))
    rows = chain.matrix.block(np.arange(4), np.arange(len(chain))) * (1 - np.eye(4, len(chain)))
    assert_allclose(mm.p_in(chain).iloc[:4] * 20_002, rows.sum(axis=1), rtol=1e-9)


def test_the_long_run_has_the_exact_heterozygosity():
    q, found = np.linspace(0, 1, 40_001), mm.stationary(mm.wright_fisher(20_000, 1e-9))
    assert found.to_numpy() @ (q * (1 - q)) == pytest.approx(
        twins.long_run_moments(20_000, 1e-9, 0)[0], rel=1e-10
    )


def test_a_tiny_fixation_probability_is_near_kimuras():
    N, s = 20_000, -1e-3
    found = mm.hitting_probability(mm.wright_fisher(N, fitness=(1, 1 + s, (1 + s) ** 2)), 2 * N)
    rate = -2 * np.log1p(s)
    assert_allclose(
        found[[1, 500, N]], np.expm1(rate * np.array([1, 500, N])) / np.expm1(rate * 2 * N), rtol=0.02
    )
    assert found[1] < 1e-36


def test_a_time_past_the_range_of_floats_is_refused():
    with pytest.raises(mm.ConvergenceError, match="floating"):
        mm.fixation_time(mm.wright_fisher(5000, fitness=(1, 1.5, 1)))


@pytest.mark.parametrize(
    ("s", "back", "probability", "to_loss", "to_fixation"),
    [
        (0, 1e-9, 5.0001255936e-4, 14.564567296, 3995.7557942),
        (0, 1e-4, 3.0146500186e-4, 15.143101369, 4646.7532200),
        (0.001, 1e-4, 8.6683459467e-4, 14.999963616, 4709.8061515),
    ],
)
def test_the_values_that_wfes2_prints(s, back, probability, to_loss, to_fixation):
    chain = mm.wright_fisher(1000, (1e-9, back), fitness=(1, 1 + s / 2, 1 + s), selection_first=True)
    assert mm.hitting_probability(chain, 2000, avoid=0)[1] == pytest.approx(probability, rel=1e-8)
    visits = mm.sojourn_time(chain, 1, [0, 2000])
    for end, other, expected in [(0, 2000, to_loss), (2000, 0, to_fixation)]:
        chance = mm.hitting_probability(chain, end, avoid=other)
        assert visits @ chance / chance[1] == pytest.approx(expected, rel=1e-8)


def test_selection_first_is_kept_and_checked(tmp_path):
    chain = mm.wright_fisher(3, 0.1, fitness=(0, 0, 1), selection_first=True)
    assert_allclose(mm.p_from(chain, 2), binom.pmf(range(7), 6, 0.9))
    mm.write(chain, tmp_path / "chain.npz")
    assert "selection_first=True" in repr(mm.read(tmp_path / "chain.npz"))
    with pytest.raises(mm.InputError, match="True or False, not 'no'"):
        mm.wright_fisher(3, selection_first="no")
