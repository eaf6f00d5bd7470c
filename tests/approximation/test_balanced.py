"""The balanced method keeps the long run exactly, and times nearly."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from twins import STORAGES, chain_of, random_columns

import mamothnb as mm
from mamothnb.approximation.balanced.flux import Flux
from mamothnb.approximation.balanced.scaling import balance

CASES = {
    "population": (mm.examples.population_size, 400, list(range(280))),
    "patches": (mm.examples.metapopulation, (1,) * 11, (0,) * 11),
    "genotypes": (lambda: mm.stoeckel_masson(60, 1e-6, 0.1), (15, 30, 15), [(60, 0, 0), (0, 0, 60)]),
}


def balanced(chain, s=0.99, **options):
    return mm.sparsify(chain, s, method="balanced", **options)


def from_its_numbers(chain):
    """A chain that knows nothing but these entries."""
    return mm.MarkovChain(chain.to_numpy(), chain.states, orientation="columns")


@pytest.mark.parametrize(("make", "start", "event"), CASES.values(), ids=CASES)
def test_the_story_is_kept(make, start, event):
    chain = make()
    approximate = balanced(chain)
    right = mm.stationary(chain, method="gth")
    for found in (mm.stationary(approximate), mm.stationary(from_its_numbers(approximate), method="gth")):
        assert_allclose(found[right > 1e-30], right[right > 1e-30], rtol=1e-8)
    report = mm.bias(chain, approximate, start=start, targets=event)
    assert report.relaxation_error < 1e-3 and report.hitting_error < 1e-2
    assert report.hitting_exact == pytest.approx(mm.hitting_time(chain, event)[start])
    assert report.density == pytest.approx(mm.sparsify(chain).density, rel=0.1)
    assert "by construction" in report.note


def test_the_report_shows_what_the_threshold_method_hides():
    chain = mm.examples.population_size()
    report = mm.bias(chain, mm.sparsify(chain), start=400, targets=range(280), rare=range(280))
    assert report.total_variation < 0.02
    assert report.hitting_approximate / report.hitting_exact == pytest.approx(20, rel=0.15)
    assert report.rare_exact == pytest.approx(mm.stationary(chain).iloc[:280].sum())
    assert report.rare_error == pytest.approx(0.95, abs=0.01)
    assert report.worst == "hitting_error"
    assert "largest error is hitting_error" in repr(report).encode("cp1252").decode("cp1252")
    assert mm.bias(chain, mm.sparsify(chain)).hitting_error > 1


@given(
    st.integers(30, 70),
    st.integers(0, 10**6),
    st.sampled_from([0.1, 1]),
    st.sampled_from(STORAGES),
    st.sampled_from([0, 0.9]),
    st.sampled_from([1, 2]),
)
def test_any_chain_keeps_its_classes_and_long_run(size, seed, density, storage, s, cycle):
    columns = np.kron(np.roll(np.eye(cycle), 1, axis=0), random_columns(size, seed, density, 4))
    chain = chain_of(columns, storage)
    found = from_its_numbers(balanced(chain, s))
    assert mm.classify(found) == mm.classify(chain)
    assert not found.to_numpy()[columns == 0].any()
    everywhere = set(chain.states)
    assert_allclose(mm.stationary(found, start=everywhere), mm.stationary(chain, start=everywhere), rtol=1e-8)


@pytest.mark.parametrize("link", [1e-4, 1e-9, 1e-13])
def test_weakly_linked_blocks_keep_their_weights_and_their_pace(link):
    random = np.random.default_rng(0)
    strengths = np.where(np.eye(3), 1, link * random.uniform(0.1, 1, (3, 3)))
    columns = np.kron(strengths, np.ones((80, 80))) * random.random((240, 240)) ** 8
    chain = chain_of(columns / columns.sum(axis=0))
    approximate = balanced(chain, 0.9)
    assert approximate.density < 0.15
    assert_allclose(mm.stationary(approximate), mm.stationary(chain), rtol=1e-8)
    assert mm.relaxation_time(approximate) == pytest.approx(mm.relaxation_time(chain), rel=0.15)
    assert mm.relaxation_time(mm.sparsify(chain, 0.9)) > 10 * mm.relaxation_time(chain)


@pytest.mark.parametrize(
    ("chain", "start"),
    [
        (mm.wright_fisher(100, fitness=(1, 1.02, 1.04)), 1),
        (mm.stoeckel_masson(24, 0, 0.5), (6, 12, 6)),
        (mm.examples.population_size(60, 0.2, 0), {30: 0.25, 60: 0.75}),
    ],
)
def test_an_absorbing_chain_keeps_its_visits_from_the_start(chain, start):
    approximate, ends = balanced(chain, 0.9, start=start), mm.classify(chain).absorbing
    assert approximate.density < 0.4 * chain.density
    assert_allclose(
        mm.sojourn_time(approximate, start, ends), mm.sojourn_time(chain, start, ends), 1e-7, 1e-30
    )
    assert_allclose(mm.stationary(approximate, start=start), mm.stationary(chain, start=start), rtol=1e-7)


def test_the_scaling_is_sinkhorns():
    columns = random_columns(30, 1, 1, 2)
    weights, exits = mm.stationary(chain_of(columns)).to_numpy(), 1 - np.diag(columns)
    moves = columns * (columns > np.median(columns)) * (1 - np.eye(30))
    flux = Flux(np.ones(30, bool), weights, weights * exits, 0.0)
    rows, sources = balance(sparse.csc_array(moves), exits, np.zeros(30), flux)
    plain = moves.copy()
    for _ in range(2000):
        plain *= (flux.inflow / (plain @ weights))[:, None]
        plain *= exits / plain.sum(axis=0)
    assert_allclose(rows[:, None] * moves * sources, plain, rtol=1e-9)


def test_every_route_to_the_columns_gives_the_same_chain():
    model = mm.wright_fisher(60, 1e-3)
    stored, columns = balanced(model, 0.9).to_numpy(), model.to_numpy()
    virtual = mm.MarkovChain.from_columns(model.states, lambda state: columns[:, state])
    with ThreadPoolExecutor(2) as pool:
        for other in (
            balanced(virtual, 0.9),
            balanced(model, 0.9, executor=pool),
            balanced(virtual, 0.9, executor=pool),
        ):
            assert_allclose(other.to_numpy(), stored, rtol=0.01)


def test_nothing_is_dropped_from_a_small_chain_or_at_an_s_of_1():
    for chain, s in ((mm.examples.plant_life_cycle(), 0.5), (mm.wright_fisher(30, 0.01), 1)):
        assert_allclose(balanced(chain, s).to_numpy(), chain.to_numpy(), rtol=1e-12)


def test_the_previews_and_the_search_know_the_method(tmp_path):
    chain = mm.examples.population_size(60)
    approximate = balanced(chain)
    assert mm.density_profile(chain, [0.99], method="balanced")["density"].item() == pytest.approx(
        approximate.density, rel=0.05
    )
    column = mm.explain_column(chain, 60, method="balanced")
    assert set(column.index[column["rule"] != "dropped"]) == set(np.flatnonzero(mm.p_from(approximate, 60)))
    assert mm.sparsest_within(chain, 1e-3, method="balanced").bias.hitting_error <= 1e-3
    mm.write(approximate, tmp_path / "sparse.npz")
    assert_array_equal(mm.read(tmp_path / "sparse.npz").to_numpy(), approximate.to_numpy())


@pytest.mark.parametrize(
    ("options", "message"),
    [({"method": "balanced", "store": False}, "must store"), ({"start": 0}, "every start")],
)
def test_arguments_that_do_not_go_together(options, message):
    with pytest.raises(mm.InputError, match=message):
        mm.sparsify(mm.wright_fisher(3), **options)


def test_a_model_whose_tails_are_noise_keeps_what_is_resolved():
    chain = mm.stoeckel_masson(132, 1e-6, 0.1)
    right, found = mm.stationary(chain), mm.stationary(balanced(chain, 0.9))
    resolved = right > 1e3 * right.attrs["noise_level"]
    assert 0.1 < resolved.mean() < 1
    assert_allclose(found[resolved], right[resolved], rtol=1e-8)
