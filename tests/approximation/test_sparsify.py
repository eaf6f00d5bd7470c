"""Both sparsifiers against the column-by-column algorithm, and the properties that they promise."""

import numpy as np
import pandas as pd
import pytest
import twins
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog
from twins import STORAGES, arrays, chain_of, random_columns

import mamothnb as mm
from mamothnb.approximation import workers

METHODS = ["threshold", "moments"]
MODELS = [
    lambda: mm.stoeckel_masson(40),
    lambda: mm.stoeckel_masson(30, 1e-3, 1),
    lambda: mm.stoeckel_masson(25, 0, 1),
    lambda: mm.stoeckel_masson(25, 1, 0.5, fitness=(1, 0.1, 2)),
    lambda: mm.stoeckel_masson(8, 1e-4, 0.5, ploidy=4),
    lambda: mm.stoeckel_masson(5, 0.01, alleles=3),
    lambda: mm.stoeckel_masson(3, 0.01, alleles=(2, 2)),
    lambda: mm.wright_fisher(300, 1e-5),
    lambda: mm.power(mm.stoeckel_masson(15), 3),
]


def assert_same_classes(chain, approximate):
    """Judged from the numbers alone, since the approximation takes its own classes on trust."""
    plain = mm.MarkovChain(approximate.to_scipy(), chain.states, orientation="columns")
    assert mm.classify(plain) == mm.classify(chain) == mm.classify(approximate)
    assert len(set(plain.matrix.support.classes)) == len(set(chain.matrix.support.classes))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("s", [0, 0.9, 0.9999, 1])
@pytest.mark.parametrize("method", METHODS)
def test_models_keep_what_the_plain_algorithm_keeps(model, s, method):
    chain = model()
    columns, approximate = chain.to_numpy(), mm.sparsify(chain, s, method=method)
    found, keep = approximate.to_numpy(), twins.kept(columns, s, method)
    assert found[keep].all()
    restored = np.count_nonzero(found[~keep])
    if mm.classify(chain_of(keep / keep.sum(axis=0), states=chain.states)) == mm.classify(chain):
        assert restored == 0 or not mm.classify(chain).irreducible
    assert restored <= 2 * len(chain)
    assert mm.density_profile(chain, [s], method=method)["entries"].item() == keep.sum()
    assert_allclose(found.sum(axis=0), 1, rtol=1e-13)
    if method == "threshold":
        assert_allclose(found, columns * (found > 0) / (columns * (found > 0)).sum(axis=0), 1e-11, 1e-300)
    assert_same_classes(chain, approximate)
    assert approximate.model is chain.model


@settings(max_examples=300)
@given(
    arrays(25, (0.05, 0.1, 0.2, 0.5), (0, 4)),
    st.sampled_from(STORAGES),
    st.sampled_from([0, 0.5, 0.9]),
    st.booleans(),
    st.sampled_from([1, 2, 3]),
)
def test_classes_and_periods_survive(columns, storage, s, store, cycle):
    if cycle > 1:  # a cycle through groups of states, which at most one faint entry breaks
        columns = np.kron(np.roll(np.eye(cycle), 1, axis=0), columns)
        columns[-2, -1] += 1e-12 * (len(columns) % 2)
        order = np.random.default_rng(0).permutation(len(columns))
        columns = columns[np.ix_(order, order)] / columns.sum(axis=0)[order]
    chain = chain_of(columns, storage)
    approximate = mm.sparsify(chain, s, store=store)
    assert_same_classes(chain, approximate)
    assert not approximate.to_numpy()[columns == 0].any()


def test_the_most_probable_dropped_entry_is_restored():
    columns = np.kron(np.eye(2), np.full((4, 4), 0.25))
    columns[5, 1], columns[6, 2], columns[1, 6], columns[2, 5] = 1e-3, 1e-4, 1e-6, 1e-5
    found = mm.sparsify(chain_of(columns / columns.sum(axis=0)), 0.9).to_numpy()
    assert np.argwhere((found > 0) & (columns < 0.1)).tolist() == [[2, 5], [5, 1]]


def test_a_long_path_of_dropped_steps_is_mended():
    size = 3000
    steps = sparse.diags([1e-4, 0.5, 0.5], [-1, 1, 2], (size, size)) + 0.1 * sparse.identity(size)
    order = np.random.default_rng(0).permutation(size)
    chain = mm.MarkovChain(sparse.csr_array(steps)[order][:, order], orientation="columns", normalize=True)
    assert_same_classes(chain, mm.sparsify(chain, 0.9))


def test_the_split_that_the_published_steps_leave():
    chain = mm.stoeckel_masson(100, 1e-6, 1)
    approximate = mm.sparsify(chain, 0.5)
    assert approximate.to_scipy().nnz > mm.density_profile(chain, [0.5])["entries"].item()
    assert_same_classes(chain, approximate)


def least_weight(features, wanted):
    """The largest that the least weight can be, if these rows are to have the wanted mean; else 0."""
    count = len(features)
    # Each weight is the smallest one plus an excess that is not negative.
    sums = np.column_stack([features.T, features.sum(axis=0)])
    best = linprog(-np.eye(count + 1)[-1], A_eq=sums, b_eq=wanted)
    return best.x[-1] if best.success else 0.0


@pytest.mark.parametrize(
    ("model", "share"), list(zip(MODELS, [1, 1, 1, 1, 0.6, 0.4, 0.1, 1, 1], strict=True))
)
def test_moments_are_kept(model, share):
    chain = model()
    points, columns = np.array(list(chain.states), dtype=float).reshape(len(chain), -1), chain.to_numpy()
    found = mm.sparsify(chain, 0.99, method="moments").to_numpy()
    # No weights can give a genotype its mean if no kept state has it.
    possible = ((found.T @ points > 0) == (columns.T @ points > 0)).all(axis=1)
    assert possible.mean() > 0.3
    assert_allclose((found.T @ points)[possible], (columns.T @ points)[possible], atol=1e-7)
    assert_allclose(found.T @ points, columns.T @ points, atol=0.01)
    squares = (points[:, :, None] * points[:, None]).reshape(len(chain), -1)
    matched = np.isclose(found.T @ squares, columns.T @ squares, atol=1e-5).all(axis=1)
    # Some columns keep too few states to have the covariance at all, which a linear programme can tell.
    features = np.hstack([np.ones((len(chain), 1)), points, squares])
    for source in np.random.default_rng(0).permutation(np.flatnonzero(~matched))[:12]:
        assert least_weight(features[found[:, source] > 0], columns[:, source] @ features) < 1e-6
    assert matched.mean() >= share


def test_tilting_is_the_plain_newton_iteration():
    chain = mm.stoeckel_masson(30, 0.05, 0.5)
    columns, found = chain.to_numpy(), mm.sparsify(chain, 0.99, method="moments").to_numpy()
    points = np.array(list(chain.states), dtype=float)[:, :2]
    for column, sparse_column in zip(columns.T, found.T, strict=True):
        keep = sparse_column > 0
        assert_allclose(sparse_column[keep], twins.tilted(column, keep, points), rtol=1e-6)


def test_only_the_mean_is_kept_where_the_variance_is_out_of_reach():
    chain = mm.wright_fisher(2000, 0.4)
    column, i = mm.p_from(mm.sparsify(chain, 0, method="moments", store=False), 1000), np.arange(4001)
    assert column @ i == pytest.approx(mm.p_from(chain, 1000) @ i, abs=1e-6)
    assert np.count_nonzero(column) < 70


def test_moments_have_a_fraction_of_the_bias():
    chain = mm.stoeckel_masson(100, 1e-6, 0.1)
    old, new = (mm.bias(chain, mm.sparsify(chain, 0.99, method=method)) for method in METHODS)
    assert new.density <= 1.02 * old.density
    assert new.polymorphic_error <= old.polymorphic_error / 100
    assert new.mean_fis_error <= old.mean_fis_error / 30


@pytest.mark.parametrize("form", ["array", "function", "dict", "shuffled table"])
def test_a_users_coordinates(form):
    model = mm.stoeckel_masson(16, 0.01)
    chain, table = chain_of(model.to_numpy(), states=model.states), model.states.to_frame().iloc[:, 1:]
    coordinates = {
        "array": 1e200 * table.to_numpy(),
        "function": lambda state: state[1:],
        "dict": {state: state[1:] for state in model.states},
        "shuffled table": table.sample(frac=1, random_state=0),
    }[form]
    found = mm.sparsify(chain, 0.9, method="moments", coordinates=coordinates)
    assert_allclose(found.to_numpy(), mm.sparsify(model, 0.9, method="moments").to_numpy(), atol=1e-8)


@pytest.mark.parametrize(
    ("coordinates", "message"),
    [
        (None, "Pass coordinates="),
        ([1, 2], "shape"),
        ([1, 2, np.nan], "of 2 must be finite"),
        (list("abc"), "must be numbers"),
        (pd.Series([1, 2], [0, 1]), "nothing for the state 2"),
        (np.ones((3, 50)), "takes 1 to 40"),
    ],
)
def test_bad_coordinates(coordinates, message):
    with pytest.raises(mm.InputError, match=message):
        mm.sparsify(chain_of(random_columns(3, 0)), method="moments", coordinates=coordinates)


@pytest.mark.parametrize("method", METHODS)
def test_the_virtual_form_is_the_stored_one(method):
    chain = mm.stoeckel_masson(24, 1e-4)
    stored, virtual = (mm.sparsify(chain, 0.95, method=method, store=store) for store in (True, False))
    assert virtual.nbytes == 0 < stored.nbytes
    assert virtual.density == stored.density
    assert_array_equal(virtual.to_numpy() > 0, stored.to_numpy() > 0)
    for measure in (mm.stationary, mm.fixation_time, mm.p_in, lambda c: mm.evolve(c, (8, 8, 8), 3)):
        assert_allclose(measure(virtual), measure(stored), rtol=1e-6)
    assert_allclose(virtual.operator.T @ np.arange(325), stored.operator.T @ np.arange(325), rtol=1e-8)
    assert_allclose(mm.bias(chain, virtual).entry_difference, mm.bias(chain, stored).entry_difference)


def test_the_sparse_chains_krylov_solve_agrees_with_elimination():
    approximate = mm.sparsify(mm.stoeckel_masson(60, 1e-6, 0.1), 0.99)
    assert mm.stationary(approximate).attrs["method"] == "krylov"
    assert np.abs(mm.stationary(approximate) - mm.stationary(approximate, method="gth")).sum() < 1e-9


def test_a_result_that_would_not_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(mm.limits, "memory", 1e9)
    with pytest.raises(mm.TooLargeError, match=r"would take about [5-7]\d\d MB.*store=False"):
        mm.sparsify(mm.stoeckel_masson(300))


@pytest.mark.parametrize("method", [*METHODS, "balanced"])
def test_threads_give_the_serial_result(method, monkeypatch):
    results = []
    for threads in (1, 2):
        monkeypatch.setattr(workers, "usual_threads", lambda threads=threads: threads)
        results.append(mm.sparsify(mm.stoeckel_masson(20, 1e-3, 0.2), method=method).to_numpy())
    assert_allclose(*results, rtol=1e-12)
