"""The quasi-stationary distribution and the relaxation time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from twins import STORAGES, arrays, chain_of, random_columns, walk

import mamothnb as mm
from mamothnb.solvers.eigenvalues import slow_modes


def plain_relaxation(columns):
    return 1 / (1 - np.sort(np.abs(np.linalg.eigvals(columns)))[-2])


@given(arrays(densities=[1.0], decades=[0, 2]).filter(lambda a: len(a) > 1), st.sampled_from(STORAGES))
def test_survivors_are_the_leading_eigenvector(columns, storage):
    values, vectors = np.linalg.eig(columns[1:, 1:])
    leading = np.abs(vectors[:, values.real.argmax()])
    found = mm.quasi_stationary(chain_of(columns, storage), 0)
    assert_allclose(found, [0, *leading / leading.sum()], rtol=1e-9)
    assert_allclose(found.attrs["absorption_rate"], 1 - values.real.max(), rtol=1e-9)


@pytest.mark.parametrize("N", [2, 30, 20_000])
def test_survivors_of_a_walk_form_a_sine(N):
    found, sine = mm.quasi_stationary(walk(N + 1, absorbing=True)), np.sin(np.pi * np.arange(1, N) / N)
    assert_allclose(found.iloc[1:-1], sine / sine.sum(), rtol=1e-9)
    assert_allclose(found.attrs["absorption_rate"], np.sin(np.pi / (2 * N)) ** 2, rtol=1e-9)


@pytest.mark.parametrize(("N", "method"), [(10, "gth"), (40, "gth"), (80, "krylov"), (150, "krylov")])
def test_a_population_loses_variation_at_the_classic_rate(N, method):
    found = mm.quasi_stationary(mm.stoeckel_masson(N, 0), method=method)
    assert found.attrs["method"] == method
    assert_allclose(found.attrs["absorption_rate"], 1 / (2 * N), rtol=1e-8)


def test_survivors_in_a_cycle_and_in_a_line_of_equal_classes():
    cycle = chain_of([[0, 0.125, 0], [0.5, 0, 0], [0.5, 0.875, 1]])
    assert_allclose(mm.quasi_stationary(cycle), [1 / 3, 2 / 3, 0], rtol=1e-12)
    line = chain_of([[0.5, 0, 0], [0.5, 0.5, 0], [0, 0.5, 1]])
    assert_allclose(mm.quasi_stationary(line), [0, 1, 0], atol=1e-12)


@pytest.mark.parametrize(
    ("columns", "absorbing", "message"),
    [
        ([[0.5, 0.5], [0.5, 0.5]], None, "No state is left"),
        ([[0, 0], [1, 1]], None, "No run survives"),
        ([[1, 0.5, 0], [0, 0.25, 0], [0, 0.25, 1]], 0, "states 2 never lead"),
    ],
)
def test_chains_without_survivors_are_told_why(columns, absorbing, message):
    with pytest.raises(mm.InputError, match=message):
        mm.quasi_stationary(chain_of(columns), absorbing)


@given(arrays(decades=[0, 1]).filter(lambda a: len(a) > 1), st.sampled_from(STORAGES))
def test_relaxation_follows_the_second_eigenvalue(columns, storage):
    chain = chain_of(columns, storage)
    expected = plain_relaxation(columns) if mm.classify(chain).periods == [1] else np.inf
    assert_allclose(mm.relaxation_time(chain), expected, rtol=1e-6)


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize("rare", [1e-3, 1e-9, 1e-30])
def test_tiny_gaps(storage, rare):
    sticking = [[1 - rare, 3 * rare], [rare, 1 - 3 * rare]]
    assert_allclose(mm.relaxation_time(chain_of(sticking, storage)), 1 / (4 * rare), rtol=1e-10)
    assert_allclose(mm.relaxation_time(chain_of(sticking[::-1], storage)), 1 / (4 * rare), rtol=1e-10)
    leaking = [[1 - rare, 0], [rare, 1]]
    assert_allclose(mm.relaxation_time(chain_of(leaking, storage)), 1 / rare, rtol=1e-10)
    turning = (1 - rare) * np.roll(np.eye(3), 1, axis=0) + rare / 3
    assert_allclose(mm.relaxation_time(chain_of(turning, storage)), 1 / rare, rtol=1e-10)


@pytest.mark.parametrize("size", [50, 300, 20_000])
def test_relaxation_of_a_walk(size):
    assert_allclose(mm.relaxation_time(walk(size)), np.sin(np.pi / (2 * size)) ** -2, rtol=1e-9)


def test_relaxation_of_a_walk_with_a_strong_drift():
    second = 0.5 + 2 * np.sqrt(0.4 * 0.1) * np.cos(np.pi / 300)
    assert_allclose(mm.relaxation_time(walk(300, 0.4, 0.1)), 1 / (1 - second), rtol=1e-10)


def test_a_large_chain_whose_slowest_mode_alternates():
    size, rare = 2000, 1e-9
    ring = sparse.csc_array(np.roll(np.eye(size), 1, axis=0))
    matrix = (1 - rare) * (ring + ring.T) / 2 + rare * sparse.identity(size)
    assert_allclose(mm.relaxation_time(mm.MarkovChain(matrix)), 1 / (2 * rare), rtol=1e-8)


def test_a_large_chain_that_mixes_fast():
    columns = random_columns(1250, 0, 0.01)
    assert_allclose(mm.relaxation_time(chain_of(columns, "sparse")), plain_relaxation(columns), rtol=1e-8)


@pytest.mark.parametrize(("N", "mu"), [(20, 1e-12), (70, 1e-6), (70, 0.1), (70, 0.5), (150, 1e-3)])
def test_a_model_forgets_at_the_rate_of_mutation(N, mu):
    assert_allclose(mm.relaxation_time(mm.stoeckel_masson(N, mu, 0.1)), 1 / (2 * mu), rtol=1e-7)


def test_a_jordan_block_is_flagged():
    columns = 0.9 * np.eye(100, k=-1)
    columns[0], columns[-1, -1] = 0.1, 0.9
    with pytest.warns(mm.PrecisionWarning, match="Jordan"):
        mm.relaxation_time(chain_of(columns))


def test_time_scales_count_cycles_classes_and_passing_states():
    columns = np.array([[0, 1, 0, 0.125], [1, 0, 0, 0], [0, 0, 1, 0.125], [0, 0, 0, 0.75]])
    assert mm.timescales(chain_of(columns), 9).to_dict() == {1: np.inf, 2: np.inf, 3: 4}
    assert_allclose(mm.timescales(mm.power(walk(2), 3)), [8 / 7])
    with pytest.raises(mm.InputError, match="count"):
        mm.timescales(walk(2), 0)


def test_survivors_of_a_long_line_of_equal_classes():
    line = sparse.diags([np.full(999, 0.5), [0.5] * 999 + [1]], [-1, 0])
    found = mm.quasi_stationary(mm.MarkovChain(line, orientation="columns"))
    assert (found[998], found.attrs["absorption_rate"]) == (1, 0.5)


def test_survivors_in_equally_slow_classes_share_by_the_start():
    found = mm.quasi_stationary(walk(201, 0.2, 0.3), [0, 100, 200])
    shape = (2 / 3) ** (np.arange(1, 100) / 2) * np.sin(np.pi * np.arange(1, 100) / 100)
    assert_allclose([found.iloc[1:100], found.iloc[101:200]], [shape / shape.sum() / 2] * 2, rtol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: chain_of(random_columns(8, 1)),
        lambda: walk(2000, 0.25, 0.24),
        lambda: chain_of(random_columns(400, 0, 0.05), "virtual"),
        lambda: mm.stoeckel_masson(60, 1e-6, 0.1),
    ],
    ids=["all", "shifts", "arnoldi", "davidson"],
)
def test_left_and_right_vectors(make):
    chain = make()
    modes = slow_modes(chain.matrix, np.ones(len(chain), bool), 3)
    for operator, vectors in ((chain.operator, modes.right), (chain.operator.T, modes.left)):
        for value, vector in zip(modes.values, vectors.T, strict=True):
            assert_allclose(operator @ vector, value * vector, atol=1e-8 * np.abs(vector).max())
    assert_allclose(modes.left.T @ modes.right, np.eye(3), atol=1e-9)
