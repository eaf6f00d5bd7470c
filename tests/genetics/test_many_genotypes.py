"""Models with more than three genotypes, against their dense matrices and their exact marginals."""

import logging
import os
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import psutil
import pytest
import twins
from distributed import Client, LocalCluster
from hypothesis import given, settings
from hypothesis import strategies as st
from marginals import marginal, one_against_the_others, tetraploid_moments, tetraploid_moments_of
from numpy.testing import assert_allclose

import mamothnb as mm
from mamothnb.core.progress import reporting_to
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.genotypes import Genotypes
from mamothnb.genetics.operators import genotype_counts, monomials, orbit_matrix
from mamothnb.genetics.operators.multinomial import Multinomial, exponentiate
from mamothnb.genetics.operators.orbits import Orbits, group_of

MODELS = {
    "tetraploid": {"N": 11, "ploidy": 4, "mu": 1e-6, "c": 0.1},
    "three alleles": {"N": 8, "alleles": 3, "mu": 1e-4, "c": 0.0},
    "one favoured": {"N": 8, "alleles": 3, "mu": 1e-4, "c": 0.5, "fitness": {"A3A3": 1.3}},
    "two loci": {"N": 5, "alleles": (2, 2), "mu": 1e-3, "c": 0.0},
    "epistasis": {
        "N": 5,
        "alleles": (2, 2),
        "mu": 1e-3,
        "selfing": 0.3,
        "fitness": {"aa BB": 0.5, "AA bb": 0.5},
    },
}


@pytest.fixture(autouse=True)
def small_chains_are_lumped(monkeypatch):
    monkeypatch.setattr(genotype_counts, "UNLUMPED_STATES", 0)


@pytest.fixture(scope="module", params=MODELS)
def pair(request):
    """A model, and its twin that has only the matrix."""
    chain = mm.stoeckel_masson(**MODELS[request.param])
    return chain, twins.chain_of(chain.to_numpy(), states=chain.states)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 7), st.integers(3, 7), st.integers(0, 99), st.booleans())
def test_a_product_is_the_sum_of_its_columns(total, kinds, seed, kept):
    random = np.random.default_rng(seed)
    space = CountSpace(total, "abcdefg"[:kinds])
    pi = random.random((300, kinds)) ** 30 * (random.random((300, kinds)) < 0.7)
    pi[np.arange(300), random.integers(kinds, size=300)] += 1e-3
    pi /= pi.sum(axis=1, keepdims=True)
    rows, weights, values = (
        exponentiate(Multinomial(space).logs(None, pi)),
        random.random(300),
        random.random(space.size),
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(monomials, "KEEP_TABLES", 1e9 * kept)
        product = monomials.MonomialProduct(monomials.Layout(Orbits(space)), pi)
        assert_allclose(product.forward(weights), weights @ rows, rtol=1e-12, atol=1e-100)
        assert_allclose(product.backward(values), rows @ values, rtol=1e-12)


def test_the_list_of_states_is_in_the_order_of_their_ranks():
    for total, kinds in [(1, 2), (130, 3), (4, 6)]:
        space = CountSpace(total, "abcdef"[:kinds])
        assert (space.counts == space.unrank(np.arange(space.size))).all()
        assert (space.rank_by_genotype(space.codes) == np.arange(space.size)).all()


def test_products(pair):
    (chain, stored), vector = pair, np.random.default_rng(0).random(len(pair[0]))
    assert_allclose(chain.operator @ vector, stored.operator @ vector, rtol=1e-12)
    assert_allclose(chain.operator.T @ vector, stored.operator.T @ vector, rtol=1e-12)
    assert_allclose(
        mm.evolve(chain, chain.states[77], 3), mm.evolve(stored, chain.states[77], 3), rtol=1e-10, atol=1e-100
    )


def test_the_chain_of_the_orbits(pair):
    chain, stored = pair
    lumped, orbit, representatives, sizes = chain.matrix.quotient()
    expected = np.eye(len(sizes))[:, orbit] @ stored.to_numpy()
    assert_allclose(expected, expected[:, representatives][:, orbit], rtol=1e-11)
    expected, some = expected[:, representatives], np.array([5, 0, 5, 9])
    assert_allclose(lumped.dense(), expected, rtol=1e-11)
    assert_allclose(lumped.block(some, some[1:]), expected[np.ix_(some, some[1:])], rtol=1e-11)
    assert_allclose(lumped.forward(1.0 * sizes), expected @ sizes, rtol=1e-11)
    assert_allclose(lumped.backward(1.0 * sizes), sizes @ expected, rtol=1e-11)
    assert_allclose(lumped.diagonal(), expected.diagonal(), rtol=1e-11)
    assert_allclose(lumped.exits(), (expected - np.diag(expected.diagonal())).sum(axis=0), rtol=1e-11)
    assert lumped.support.count == len(sizes) ** 2


@pytest.mark.parametrize("method", ["auto", "krylov"])
def test_questions(pair, method):
    chain, stored = pair
    ends = chain.space.labels(chain.model.fixation_states())
    assert_allclose(mm.stationary(chain, method=method), mm.stationary(stored), rtol=1e-7, atol=1e-15)
    assert_allclose(mm.fixation_time(chain, method=method), mm.hitting_time(stored, ends), rtol=1e-8)
    found = mm.hitting_probability(chain, ends[1], avoid=ends[:1] + ends[2:], method=method)
    assert_allclose(found, mm.hitting_probability(stored, ends[1], avoid=ends[:1] + ends[2:]), rtol=1e-6)


@pytest.mark.parametrize(
    ("alleles", "fitness", "order"),
    [
        (4, None, 24),
        (4, {"A2A2": 2}, 6),
        (4, {"A1A3": 2}, 4),
        (3, {"A1A1": 2, "A2A2": 3}, 1),
        ((2, 2), None, 8),
        ((2, 2), {"aA bB": 2}, 8),
        ((2, 2), {"aa bb": 2}, 2),
        ((2, 2), {"aa BB": 2}, 2),
        ((2, 2), {"aa bb": 2, "AA BB": 2}, 4),
        ((2, 3), None, 12),
        (2, {"aa": 1 + 1e-15}, 1),
    ],
)
def test_only_the_symmetries_that_hold_are_used(alleles, fitness, order):
    chain = mm.stoeckel_masson(2, 0.01, 0.3, selfing=0.2, alleles=alleles, fitness=fitness)
    genotypes = Genotypes.checked(2, alleles)
    group = group_of(genotypes.symmetries(chain.model.parameters["fitness"]), genotypes.count)
    assert len(group) == order
    for element in group:
        image = chain.space.rank(chain.space.counts[:, element])
        assert_allclose(chain.to_numpy()[np.ix_(image, image)], chain.to_numpy(), rtol=1e-12)


def test_your_own_life_cycle_shares_its_columns():
    def triploid(frequencies):
        q = np.dot([0.01, 0.3, 0.7, 0.98], frequencies)
        p = np.dot([0.99, 0.7, 0.3, 0.02], frequencies)
        return p**3, 3 * p * p * q, 3 * p * q * q, q**3

    chain = mm.genotype_model(19, triploid, ploidy=3)
    stored = twins.chain_of(chain.to_numpy(), states=chain.states)
    assert chain.matrix.quotient() is None
    for method in ("auto", "krylov"):
        assert_allclose(mm.stationary(chain, method=method), mm.stationary(stored), rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("c", [0, 0.1])
def test_each_of_two_loci_is_the_chain_of_one(c):
    chain = mm.stoeckel_masson(9, 1e-6, c, alleles=(2, 2))
    found, expected = mm.stationary(chain), mm.stationary(mm.stoeckel_masson(9, 1e-6, c))
    for locus in (0, 1):
        assert_allclose(marginal(chain, found, locus), expected, rtol=1e-8)


def test_one_of_three_alleles_against_the_others():
    chain = mm.stoeckel_masson(20, 1e-6, 0.1, alleles=3)
    expected = mm.stationary(one_against_the_others(20, 1e-6, 0.1, 3))
    assert_allclose(marginal(chain, mm.stationary(chain)), expected, rtol=1e-7, atol=1e-17)
    assert mm.fis_distribution(chain).attrs["polymorphic"] == pytest.approx(3.4757695301e-4, rel=1e-9)


@pytest.mark.parametrize("c", [0, 0.1, 1])
def test_tetraploids_have_the_exact_heterozygosity(c):
    chain = mm.stoeckel_masson(20, 1e-4, c, ploidy=4)
    assert_allclose(
        tetraploid_moments_of(chain, mm.stationary(chain)), tetraploid_moments(20, 1e-4, c), rtol=1e-9
    )


def test_without_mutation_an_allele_fixes_with_its_frequency():
    chain = mm.stoeckel_masson(12, 0, 0.4, alleles=3)
    found = mm.hitting_probability(chain, (0, 0, 0, 0, 0, 12))
    assert_allclose(found, chain.model.allele_frequency(), atol=1e-10)


def test_skipped_sources_stay_within_the_stated_error(monkeypatch):
    exact = mm.stoeckel_masson(15, c=0.1, ploidy=4)
    weights, expected = np.random.default_rng(0).random(len(exact)) ** 60, mm.stationary(exact, method="gth")
    whole = exact.operator @ weights
    monkeypatch.setattr(orbit_matrix, "SKIP_FROM_ENTRIES", 0)
    chain = mm.stoeckel_masson(15, c=0.1, ploidy=4)
    assert (
        1e-13
        < np.abs(chain.operator @ weights - whole).sum() / weights.sum()
        < chain.matrix.noise.product_error
    )
    found = mm.stationary(chain)
    assert_allclose(found, expected, rtol=found.attrs["relative_error"], atol=found.attrs["noise_level"])


def test_a_refusal_gives_the_time_and_the_ways_out():
    with pytest.raises(mm.TooLargeError, match=r"take about \d+ (hours|days).*executor=.*mm\.limits"):
        mm.stationary(mm.stoeckel_masson(30, c=0.1, alleles=4))


def test_a_solve_that_one_machine_would_take_too_long_for_is_refused(monkeypatch):
    chain = mm.stoeckel_masson(25, c=0.1, ploidy=4)
    monkeypatch.setattr(mm.limits, "seconds", 2 * chain.matrix.cost.product)
    with pytest.raises(mm.TooLargeError, match=r"take about.*mm\.limits.*executor="):
        mm.stationary(chain)


def test_a_cluster_that_loses_a_worker(tmp_path):
    with (
        dask.config.set({"temporary-directory": str(tmp_path)}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            silence_logs=logging.CRITICAL,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):
        doomed, survivor = (psutil.Process(pid) for pid in client.run(os.getpid).values())
        shares = []

        def kill_midway(work, share):
            if work == "Multiplying":
                shares.append(share)
                if len(shares) == 15:
                    doomed.kill()

        chain = mm.stoeckel_masson(18, c=0.1, ploidy=4)
        with reporting_to(kill_midway):
            found = mm.stationary(chain, executor=client)
        built = dict(client.run(lambda: (os.getpid(), tuple(monomials.worker_layout.cache_info()))).values())
    assert len(shares) > 15
    assert doomed.pid not in built
    hits, misses = built[survivor.pid][:2]
    assert misses == 1 < hits
    assert_allclose(tetraploid_moments_of(chain, found), tetraploid_moments(18, 1e-6, 0.1), rtol=1e-8)


def test_threads_as_the_executor():
    expected = mm.stationary(mm.stoeckel_masson(14, c=0.1, ploidy=4), method="krylov")
    monomials.worker_layout.cache_clear()
    with ThreadPoolExecutor(2) as pool:
        found = mm.stationary(mm.stoeckel_masson(14, c=0.1, ploidy=4), method="krylov", executor=pool)
    assert_allclose(found, expected, rtol=1e-9, atol=1e-16)
    built = monomials.worker_layout.cache_info()
    assert built.misses == 1
    assert built.hits > 10
