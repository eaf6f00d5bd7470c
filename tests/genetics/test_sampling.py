"""What a sample shows, against drawing individuals one by one."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mamothnb as mm


def by_enumeration(chain, n, distribution, replace):
    masses = Counter()
    for state, weight in distribution.items():
        population = [kind for kind, count in enumerate(state) for _ in range(count)]
        draws = list(
            itertools.product(population, repeat=n) if replace else itertools.permutations(population, n)
        )
        for draw in draws:
            masses[tuple(draw.count(kind) for kind in range(len(state)))] += weight / len(draws)
    return masses


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize(("model", "n"), [({}, 1), ({}, 3), ({}, 4), ({"alleles": 3}, 2), ({"ploidy": 4}, 2)])
def test_every_draw_is_accounted_for(model, n, replace):
    chain = mm.stoeckel_masson(4, 0.05, 0.6, **model)
    start = mm.evolve(chain, chain.states[len(chain) // 3], 2)
    expected = by_enumeration(chain, n, start, replace)
    found = mm.sample_distribution(chain, n, start, replace=replace)
    assert found.index.names == chain.states.names
    assert found.to_dict() == pytest.approx(expected, rel=1e-12)


def test_a_sample_of_alleles_is_hypergeometric_or_binomial():
    chain = mm.wright_fisher(50)
    assert mm.sample_distribution(chain, 10, 30).tolist() == pytest.approx(
        stats.hypergeom(100, 30, 20).pmf(range(21))
    )
    larger = mm.sample_distribution(chain, 80, 30, replace=True)
    assert larger.tolist() == pytest.approx(stats.binom(160, 0.3).pmf(range(161)))


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(2, 25), st.floats(0, 1), st.floats(0.01, 1))
def test_a_sample_has_the_populations_mean(N, c, share):
    chain, n = mm.stoeckel_masson(N, 0.01, c), max(round(share * N), 1)
    means = [
        np.array(each.index.tolist()).T @ each.to_numpy()
        for each in (mm.sample_distribution(chain, n), mm.stationary(chain))
    ]
    assert means[0] / n == pytest.approx(means[1] / N, rel=1e-9)


def test_fis_distribution_takes_a_samples_distribution():
    chain = mm.stoeckel_masson(30)
    values = mm.fis_distribution(chain, mm.sample_distribution(chain, 8))
    assert values.index.to_numpy() @ values == pytest.approx(-1 / 15)


def test_impossible_samples_are_refused():
    with pytest.raises(mm.InputError, match=r"6 individuals.*population of 5.*replace=True"):
        mm.sample_distribution(mm.stoeckel_masson(5), 6)
    with pytest.raises(mm.InputError, match="counts of genotypes or alleles"):
        mm.sample_distribution(mm.examples.weather(), 1)
