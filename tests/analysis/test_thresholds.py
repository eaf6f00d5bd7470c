"""Both sides of every size at which the method changes, against closed forms.

Each error must be within what the result states, and any warning fails the test.
"""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from twins import chain_of, random_columns, walk

import mamothnb as mm
from mamothnb.solvers.accuracy import lost_in_noise

FEW = settings(max_examples=3, deadline=None, derandomize=True)
chances = st.integers(2, 15).map(lambda thirty_seconds: thirty_seconds / 32)


def chain(array):
    return mm.MarkovChain(array, orientation="columns")


def ring(size, forward):
    step = sparse.csc_array((np.ones(size), (np.roll(np.arange(size), -1), np.arange(size))))
    return (1 - forward) * sparse.identity(size) + forward * step


def ring_logs(size, forward):
    """log |lam| of each eigenvalue, written without cancellation. The first is 0."""
    return np.log1p(-4 * forward * (1 - forward) * np.sin(np.pi * np.arange(size) / size) ** 2) / 2


def walk_logs(size, up, down):
    fall = (up**0.5 - down**0.5) ** 2 + 4 * (up * down) ** 0.5 * np.sin(
        np.pi * np.arange(1, size) / size / 2
    ) ** 2
    return np.append(0, np.log1p(-np.minimum(np.minimum(fall, 2 - fall), 1 - 1e-9)))


def assert_times(found, *logs):
    """A product of chains has the products of their eigenvalues."""
    total = logs[0] if len(logs) == 1 else np.add.outer(*logs).ravel()
    expected = -1 / np.expm1(np.sort(total)[::-1][1 : len(found) + 1])
    assert_allclose(found, expected, rtol=found.attrs["relative_error"] + 1e-12)


def assert_within_stated(found, expected):
    allowed = found.attrs["noise_level"] + found.attrs["relative_error"] * found + 1e-290
    assert (np.abs(found - expected) <= allowed).all()


@pytest.mark.parametrize("size", [300, 301, 1000, 1201, 5000])
@FEW
@given(chances, chances)
def test_time_scales_of_walks(size, up, down):
    assert_times(mm.timescales(walk(size, up, down)), walk_logs(size, up, down))


@pytest.mark.parametrize("size", [64, 301, 1201])
@pytest.mark.parametrize("forward", [1 / 64, 1 - 1 / 1024])
def test_time_scales_of_rings(size, forward):
    assert_times(mm.timescales(chain(ring(size, forward)), 4), ring_logs(size, forward))


@pytest.mark.parametrize("size", [40, 101, 401])
@FEW
@given(chances, chances, chances)
def test_time_scales_of_a_walk_times_a_ring(size, up, down, forward):
    product = chain(sparse.kron(walk(size, up, down).to_scipy(), ring(3, forward)))
    assert_times(mm.timescales(product, 3), walk_logs(size, up, down), ring_logs(3, forward))


@pytest.mark.parametrize(("size", "dense"), [(150, False), (600, False), (601, False), (601, True)])
def test_a_slow_circulation_outlasts_the_mode_nearest_to_one(size, dense):
    product = sparse.kron(ring(size, 0.02), ring(2, 5e-5))
    found = mm.timescales(chain(product.toarray() if dense else product), 3)
    assert_times(found, ring_logs(size, 0.02), ring_logs(2, 5e-5))


def test_multiple_eigenvalues_all_count():
    line = walk(40).to_scipy()
    assert_times(mm.timescales(chain(sparse.kron(line, line))), *[walk_logs(40, 0.25, 0.25)] * 2)


@pytest.mark.parametrize("size", [20, 320, 1300])
def test_blocks_that_are_linked_on_several_scales(size):
    rare = np.array([[0, 1e-30, 0, 0], [1e-30, 0, 1e-14, 0], [0, 1e-14, 0, 1e-5], [0, 0, 1e-5, 0]])
    within = np.full((size // 4,) * 2, 4 / size)
    found = mm.timescales(
        chain(np.kron(rare + np.diag(1 - rare.sum(axis=0)), within)), 3 if size < 400 else 1
    )
    assert_allclose(found, [3 / 4e-30, 2 / 3e-14, 1 / 2e-5][: len(found)], rtol=1e-8)


@pytest.mark.parametrize("size", [64, 65, 400, 402, 1400, 1403])
@FEW
@given(chances, chances)
def test_walks_in_the_long_run_and_before_absorption(size, up, down):
    states, last = np.arange(size), size - 1
    logs = states * np.log(up / down)
    weights = np.exp(logs - logs.max())
    stored = walk(size, up, down) if size > 100 else chain(walk(size, up, down).to_numpy())
    assert_within_stated(mm.stationary(stored), weights / weights.sum())
    sine = np.exp((logs - logs.max()) / 2) * np.sin(np.pi * np.minimum(states, last - states) / last)
    assert_within_stated(mm.quasi_stationary(walk(size, up, down, absorbing=True)), sine / sine.sum())


@pytest.mark.parametrize(("side", "method"), [(37, "gth"), (70, "lu")])
@pytest.mark.parametrize("decades", [1, 6])
def test_lattices(side, method, decades):
    line, stay = sparse.eye_array(side, k=1), sparse.identity(side)
    weights = sparse.csc_array(sparse.kron(line, stay, "csc") + sparse.kron(stay, line, "csc"))
    weights.data *= 10 ** -np.random.default_rng(side).uniform(0, decades, weights.nnz)
    degrees = (weights + weights.T).sum(axis=0)
    lattice = chain((weights + weights.T) @ sparse.diags_array(1 / degrees))
    found = mm.stationary(lattice)
    assert found.attrs["method"] == method
    assert_within_stated(found, degrees / degrees.sum())
    # Kac's lemma: the mean time to return is one over the long-run share.
    assert_allclose(
        1 + mm.hitting_time(lattice, 0) @ mm.p_from(lattice, 0), degrees.sum() / degrees[0], rtol=1e-8
    )


def test_a_nearly_reducible_lattice_is_left_to_elimination():
    line = walk(50).to_scipy()
    found = mm.stationary(chain(sparse.kron(sparse.kron(line, line), [[1, 3e-20], [1e-20, 1]])))
    assert found.attrs["method"] == "gth"
    assert_within_stated(found, np.tile([0.75, 0.25], 2500) / 2500)


def test_a_random_graph_is_never_eliminated():
    size = 20_000
    ends = np.random.default_rng(0).integers(size, size=(2, 3 * size))
    links = sparse.csc_array((np.ones(3 * size), tuple(ends)), (size, size)) + ring(size, 1.0)
    degrees = (links + links.T).sum(axis=0)
    graph = chain((links + links.T) @ sparse.diags_array(1 / degrees))
    times = mm.hitting_time(graph, 0)
    assert times.attrs["method"] == "krylov"
    assert_allclose(1 + times @ mm.p_from(graph, 0), degrees.sum() / degrees[0], rtol=1e-9)
    assert_within_stated(mm.stationary(graph), degrees / degrees.sum())


@pytest.mark.parametrize(("size", "steps"), [(200, 10**18), (1002, 10**15), (1200, 10**18)])
def test_huge_powers_keep_their_sums(size, steps):
    blocks = chain(sparse.block_diag([np.array([[0.9, 0.3], [0.1, 0.7]])] * (size // 2)))
    assert_allclose(mm.p_from(mm.power(blocks, steps), 0).iloc[:2], [0.75, 0.25], rtol=1e-12)


@pytest.mark.parametrize("N", [130, 131])
def test_rare_events_on_both_sides_of_exact_products(N):
    """Krylov solves of the whole model, against elimination of the chain of allele counts."""
    for mu, fitness, ask in [
        (0, (1, 0.85, 0.7), lambda c, top, **how: mm.hitting_probability(c, top, **how)),
        (0, (0.8, 1, 0.76), lambda c, top, **how: mm.hitting_time(c, top, conditional=True, **how)),
        (1e-6, (1, 0.85, 0.99), lambda c, top, **how: mm.hitting_time(c, top, **how)),
    ]:
        model = mm.stoeckel_masson(N, mu, fitness=fitness)
        copies = model.model.counts @ np.arange(3)
        examples = np.unique(copies, return_index=True)[1]
        alleles = chain_of(np.transpose([np.bincount(copies, model.matrix.column(at)) for at in examples]))
        found, expected = ask(model, (0, 0, N), method="krylov"), ask(alleles, 2 * N).to_numpy()[copies]
        assert_allclose(found, expected, rtol=1e-7)
        assert_within_stated(found.iloc[1:], expected[1:])
        assert not lost_in_noise(found).any()


def test_underdominance_in_a_large_population():
    found = mm.stationary(mm.stoeckel_masson(300, 1e-6, fitness=(1, 0.93, 1)), method="krylov")
    assert_allclose(found.iloc[[0, -1]], 0.498709, atol=1e-6)


@pytest.mark.parametrize("size", [300, 301])
def test_time_scales_of_dense_chains(size):
    columns = 0.1 * random_columns(size, size) + 0.9 * np.eye(5)[np.arange(size) % 5][:, np.arange(size) % 5]
    columns /= columns.sum(axis=0)
    moduli = np.sort(np.abs(np.linalg.eigvals(columns)))[::-1]
    assert_allclose(mm.timescales(chain_of(columns), 4), 1 / (1 - moduli[1:5]), rtol=1e-9)
