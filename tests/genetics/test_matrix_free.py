"""Products and solves that never see the matrix, against the matrix and against closed forms."""

import numpy as np
import pytest
import twins
from numpy.testing import assert_allclose

import mamothnb as mm
from mamothnb.core.matrices.noise import INTERPOLATION_ERROR
from mamothnb.core.progress import reporting_to
from mamothnb.genetics.operators import three_genotypes as triangle
from mamothnb.solvers import krylov

VARIANTS = [
    {"mu": 1e-6, "c": 0.1},
    {"mu": 1e-9, "c": 1},
    {"mu": 0.5, "c": 0},
    {"mu": 1e-3, "c": 0.9, "selfing": 0.5, "fitness": (1, 1.02, 0.97)},
]


@pytest.fixture(params=["factored", "interpolated"])
def product(request, monkeypatch):
    """Both kinds of product, at sizes where the matrix can still be built."""
    if request.param == "interpolated":
        monkeypatch.setattr(triangle, "EXACT_UP_TO", 0)


@pytest.mark.parametrize("options", [*VARIANTS, {"mu": 0, "c": 1}, {"mu": 1, "c": 0.5, "fitness": (0, 1, 1)}])
def test_products_and_margins(product, options):
    chain = mm.stoeckel_masson(55, **options)
    columns, vector = chain.to_numpy(), np.random.default_rng(0).normal(size=len(chain))
    assert_allclose(chain.operator @ vector, columns @ vector, atol=2e-11)
    assert_allclose(chain.operator.T @ vector, vector @ columns, atol=2e-11)
    stored = twins.chain_of(columns, states=chain.states)
    for measure in (mm.p_stay, mm.p_out, mm.p_in):
        assert_allclose(measure(chain), measure(stored), rtol=1e-10, atol=1e-14)
    assert set(mm.most_probable_neighbors(chain).edges) == set(mm.most_probable_neighbors(stored).edges)


@pytest.mark.parametrize("N", [triangle.INTERPOLATION_PAYS - 1, triangle.INTERPOLATION_PAYS])
@pytest.mark.parametrize("options", VARIANTS)
def test_many_expectations_at_once(N, options):
    chain = mm.stoeckel_masson(N, **options)
    rows = np.random.default_rng(0).random((3, len(chain))) ** 8
    found = chain.matrix.quick_expectations(rows)
    assert_allclose(found, rows @ chain.to_numpy(), rtol=0, atol=INTERPOLATION_ERROR)


@pytest.mark.parametrize("options", VARIANTS)
def test_krylov_agrees_with_elimination(product, options):
    chain, corners = mm.stoeckel_masson(55, **options), [(55, 0, 0), (0, 0, 55)]
    found = mm.stationary(chain, method="krylov")
    assert np.abs(found - mm.stationary(chain, method="gth")).sum() < 1e-9
    assert found.min() >= 0
    assert found.attrs["method"] == "krylov"
    assert 0 < found.attrs["residual"] < 1e-11
    questions = [
        lambda **how: mm.fixation_time(chain, **how),
        lambda **how: mm.hitting_probability(chain, corners[0], avoid=corners[1], **how),
        lambda **how: mm.hitting_time(chain, corners[1], **how),
        lambda **how: mm.sojourn_time(chain, (20, 15, 20), corners, **how),
    ]
    for ask in questions:
        exact = ask(method="gth")
        assert_allclose(ask(), exact, rtol=1e-6, atol=1e-9 * exact.max())


@pytest.mark.parametrize("c", [0, 0.1, 1])
def test_the_tails_of_fis_at_one_hundred(c):
    chain = mm.stoeckel_masson(100, 1e-6, c)
    exact = mm.stationary(chain, method="gth")
    assert mm.stationary(chain).attrs["method"] == ("krylov" if c else "gth")
    assert np.abs(mm.stationary(chain) - exact).sum() < 1e-9
    right, found = mm.fis_distribution(chain, exact), mm.fis_distribution(chain)
    assert_allclose(found[right > 1e-10], right[right > 1e-10], rtol=1e-6)


@pytest.mark.parametrize("c", [0, 0.1, 0.9, 0.99, 1])
@pytest.mark.parametrize("mu", [1e-9, 1e-6, 1e-3, 0.5])
def test_the_closed_form(mu, c):
    found = mm.stationary(mm.stoeckel_masson(160, mu, c))
    assert_allclose(twins.moments_of(found), twins.long_run_moments(160, mu, c), rtol=1e-8)


def test_a_solve_goes_on_while_its_largest_residual_rises():
    found = mm.stationary(mm.stoeckel_masson(300, 1e-6, 0.997))
    assert_allclose(twins.moments_of(found), twins.long_run_moments(300, 1e-6, 0.997), rtol=1e-8)


@pytest.fixture(scope="module")
def thousand():
    return mm.stoeckel_masson(1000, 1e-6, 0.1)


def test_the_two_terabyte_matrix(thousand):
    found = mm.stationary(thousand)
    assert_allclose(twins.moments_of(found), [0.0019832501775051865, 0.0039687049451577186], rtol=1e-8)
    assert found.min() >= 0
    assert 0 < found.attrs["noise_level"] < 1e-12
    assert mm.fis_distribution(thousand).sum() == pytest.approx(1)
    assert_allclose(mm.p_stay(thousand) + mm.p_out(thousand), 1)
    assert_allclose(mm.p_in(thousand).sum() * 501_500, mm.p_out(thousand).sum(), rtol=1e-9)


def test_steps_at_one_thousand(thousand):
    start, mu, c, N = (300, 200, 500), 1e-6, 0.1, 1000
    (G, H), k, b = (0.4 * 0.6, 0.2), (1 - 2 * mu) ** 2, mu * (1 - mu)
    for _ in range(4):
        mutated = k * G + b
        H = c * (k * H + 2 * b) + 2 * (1 - c) * mutated
        G = mutated - (mutated - H / 4) / N
    assert_allclose(twins.moments_of(mm.evolve(thousand, start, 4)), (G, H), rtol=1e-10)
    assert_allclose(twins.moments_of(mm.p_from(mm.power(thousand, 4), start)), (G, H), rtol=1e-10)


def test_without_mutation_or_sex_there_are_three_ends():
    chain = mm.stoeckel_masson(150, 0, 1)
    ends = mm.stationary(chain, start=(30, 45, 75))
    assert_allclose(ends[ends > 0], [0.2, 0.3, 0.5], rtol=1e-9)
    assert mm.fixation_time(chain)[149, 1, 0] == np.inf


@pytest.mark.parametrize("N", [60, 200])
def test_random_mating_reduces_to_a_chain_that_resolves_tiny_probabilities(N):
    chain = mm.stoeckel_masson(N, 0, fitness=(1, 0.7, 0.49))
    found = mm.hitting_probability(chain, (0, 0, N))
    expected = mm.hitting_probability(mm.wright_fisher(N, fitness=(1, 0.7, 0.49)), 2 * N).to_numpy()
    assert expected[1] < 1e-30
    assert_allclose(found, expected[chain.model.counts @ np.arange(3)], rtol=1e-9)


def test_both_fixation_states_under_selection_against_heterozygotes():
    found = mm.stationary(mm.stoeckel_masson(300, 1e-6, fitness=(1, 0.93, 1)))
    assert_allclose(found.iloc[[0, -1]], 0.498709, atol=1e-6)


@pytest.mark.parametrize(("N", "mu"), [(140, 0.01), (140, 0.015), (400, 0.005)])
def test_fixation_that_frequent_mutation_makes_rare(N, mu):
    chain = mm.stoeckel_masson(N, mu)
    found = mm.fixation_time(chain, method="krylov")
    expected = mm.fixation_time(mm.wright_fisher(N, mu)).to_numpy()[chain.model.counts @ np.arange(3)]
    assert expected.max() > 1e8
    assert_allclose(found, expected, rtol=1e-7)
    assert np.abs(found - expected).max() < 2 * found.attrs["noise_level"]


@pytest.mark.parametrize("advantage", [1.3, 1.6])
def test_fixation_that_selection_makes_rare(product, advantage):
    chain = mm.stoeckel_masson(60, 0, 0.3, selfing=0.2, fitness=(1, advantage, 1.02))
    exact = mm.fixation_time(chain, method="gth")
    assert exact.max() > 1e6
    assert_allclose(mm.fixation_time(chain, method="krylov"), exact, rtol=1e-6)


def test_fixation_too_rare_to_resolve_is_refused():
    with pytest.raises(mm.ConvergenceError, match="frequent mutation"):
        mm.fixation_time(mm.stoeckel_masson(400, 0.1), method="krylov")


def test_a_miss_is_an_error(monkeypatch):
    solve = krylov.solve
    monkeypatch.setattr(
        krylov, "solve", lambda *given, **options: solve(*given, **options | {"most_steps": 3})
    )
    with pytest.raises(mm.ConvergenceError, match="Krylov"):
        mm.stationary(mm.stoeckel_masson(60), method="krylov")


def test_an_interrupt_leaves_the_chain_usable():
    def interrupt(work, share):
        if work == "Solving":
            raise KeyboardInterrupt

    chain = mm.stoeckel_masson(140, c=0.1)
    with pytest.raises(KeyboardInterrupt), reporting_to(interrupt):
        mm.stationary(chain)
    assert_allclose(twins.moments_of(mm.stationary(chain)), twins.long_run_moments(140, 1e-6, 0.1), rtol=1e-8)
