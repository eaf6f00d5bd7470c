"""Fixation and loss, against a dense solve, closed forms and runs counted one by one."""

import math

import numpy as np
import pytest

import mamothnb as mm
from mamothnb.genetics.fixation import corresponding_state, exact_fate, final_tally, random_runs, state_with


def plain_fate(chain, start):
    matrix = chain.to_numpy()
    first = mm.evolve(chain, start, 0).to_numpy()[1:-1]
    visits = np.linalg.solve(np.eye(len(first)) - matrix[1:-1, 1:-1], first)
    return matrix[0, 1:-1] @ visits, matrix[-1, 1:-1] @ visits, visits.sum()


@pytest.mark.parametrize("method", ["krylov", "gth"])
@pytest.mark.parametrize(
    "parameters",
    [
        {"mu": 0},
        {"mu": 0.01, "fitness": (0.8, 1, 0.9)},
        {"mu": 1e-4, "c": 0.9},
        {"mu": 0, "selfing": 0.5, "fitness": (1, 1.1, 1.3)},
    ],
)
def test_the_exact_fate_matches_a_dense_solve(parameters, method):
    chain = mm.stoeckel_masson(16, **parameters)
    assert exact_fate(chain, (9, 6, 1), method) == pytest.approx(plain_fate(chain, (9, 6, 1)), 1e-8)


@pytest.mark.parametrize("parameters", [{}, {"c": 0.8}, {"selfing": 0.9}])
def test_a_neutral_allele_fixes_with_its_frequency(parameters):
    fate = exact_fate(mm.stoeckel_masson(60, mu=0, **parameters), (40, 10, 10))
    assert (fate.lost, fate.fixed) == pytest.approx((0.75, 0.25), 1e-8)


def test_weak_selection_follows_kimura():
    fate = exact_fate(mm.stoeckel_masson(100, mu=0, fitness=(1, 1.01, 1.0201)), (90, 10, 0))
    assert fate.fixed == pytest.approx(math.expm1(-4 * 0.05) / math.expm1(-4), 0.01)


def test_clones_can_stay_heterozygous_for_ever():
    assert exact_fate(mm.stoeckel_masson(10, mu=0, c=1), (2, 5, 3)) == pytest.approx((0.2, 0.3, math.inf))
    assert exact_fate(mm.stoeckel_masson(10, mu=0, fitness=(0, 1, 0)), (2, 5, 3)) == (0, 0, math.inf)


def test_a_start_without_variation_is_its_own_fate():
    chain = mm.stoeckel_masson(10, mu=0.01)
    for start, fate in (((10, 0, 0), (1, 0, 0)), ((0, 0, 10), (0, 1, 0))):
        assert exact_fate(chain, start) == final_tally(chain, start, 8, 4, 0).fate == fate


@pytest.mark.parametrize("parameters", [{"mu": 0}, {"mu": 0.02}, {"mu": 0, "c": 1}])
def test_runs_are_those_of_simulate_and_are_counted_past_the_plot(parameters):
    chain, generations = mm.stoeckel_masson(8, **parameters), np.array([0, 2, 5])
    runs = random_runs(chain, (3, 4, 1), generations, 30, seed=7)
    tally = final_tally(chain, (3, 4, 1), 5, 30, seed=7)
    table = mm.simulate(chain, (3, 4, 1), tally.followed, runs=30, seed=7)
    assert runs.counts.tolist() == [list(map(list, row)) for row in table.loc[generations].to_numpy()]
    np.testing.assert_array_equal(runs.fis[-1], mm.fis(chain)[table.loc[5].tolist()])
    ends = [
        next(((step, state) for step, state in table[run].items() if 8 in state[::2]), (tally.followed, None))
        for run in table
    ]
    times, states = zip(*ends, strict=True)
    assert max(times) > 5
    assert tally.fate == pytest.approx(
        (states.count((8, 0, 0)) / 30, states.count((0, 0, 8)) / 30, np.mean(times))
    )
    assert tally.unfinished == states.count(None)


@pytest.mark.parametrize("N", [1, 2, 7, 30])
def test_every_state_is_found_from_its_frequency_and_fis(N):
    for state, fis in mm.fis(mm.stoeckel_masson(N)).fillna(0).items():
        assert state_with(N, (state[1] + 2 * state[2]) / (2 * N), fis) == state


@pytest.mark.parametrize("N", [1, 2, 7, 30])
def test_any_wish_gives_the_nearest_state(N):
    states = mm.stoeckel_masson(N).states.tolist()
    for frequency in (0.001, 0.13, 0.5, 0.77, 0.999):
        for fis in (-1, -0.33, 0, 0.41, 1):
            _, mixed, pure = state = state_with(N, frequency, fis)
            assert state in states
            p = (mixed + 2 * pure) / (2 * N)
            assert 0 < p < 1
            assert abs(p - frequency) < 1 / (2 * N)
            wanted = 2 * N * p * (1 - p) * (1 - fis)
            rivals = [aA for _, aA, AA in states if aA + 2 * AA == mixed + 2 * pure]
            assert abs(mixed - wanted) == pytest.approx(min(abs(aA - wanted) for aA in rivals))


def test_a_state_keeps_its_frequencies_in_a_population_of_another_size():
    small, large = mm.stoeckel_masson(6), mm.stoeckel_masson(18)
    for state in small.states:
        assert corresponding_state(small, state, large) == tuple(3 * count for count in state)
        assert corresponding_state(large, tuple(3 * count for count in state), small) == state
    tetraploid = [mm.stoeckel_masson(N, ploidy=4) for N in (4, 6)]
    assert corresponding_state(tetraploid[0], (2, 0, 1, 0, 1), tetraploid[1]) == (3, 0, 2, 0, 1)
    alleles = mm.wright_fisher(50), mm.wright_fisher(5)
    assert [corresponding_state(alleles[0], at, alleles[1]) for at in (0, 1, 30, 99, 100)] == [0, 1, 3, 9, 10]
