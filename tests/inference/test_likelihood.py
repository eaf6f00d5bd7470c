"""The likelihood of samples, against sums over every hidden path and against published series."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mamothnb as mm
from mamothnb.examples.datasets import panaxia_moths

COLUMNS = ["locus", "generation", "aa", "aA", "AA"]
SERIES = pd.DataFrame(
    [
        ("x", 4, 1, 0, 1),
        ("x", 1, 1, 2, 0),
        ("x", 2, 0, 1, 0),
        ("y", 1, 0, 1, 2),
        ("y", 4, 0, 2, 0),
        ("z", 0, 2, 0, 0),
    ],
    columns=COLUMNS,
)


def emission(state, sample, replace):
    if replace:
        return stats.multinomial.pmf(sample, sum(sample), np.divide(state, sum(state)))
    return math.prod(map(math.comb, state, sample)) / math.comb(sum(state), sum(sample))


def emissions(chain, sample, replace):
    states = [
        state if isinstance(state, tuple) else (len(chain) - 1 - state, state) for state in chain.states
    ]
    return np.array([emission(state, sample, replace) for state in states])


def over_all_paths(chain, samples, start, replace):
    matrix, total = chain.to_numpy(), 0.0
    for _, rows in samples.sort_values("generation").groupby("locus"):
        seen = [emissions(chain, row, replace) for row in rows.iloc[:, 2:].to_numpy().tolist()]
        steps = [np.linalg.matrix_power(matrix, gap) for gap in np.diff([0, *rows.generation])]
        first = steps[0] @ start
        total += math.log(
            sum(
                first[path[0]]
                * math.prod(each[state] for each, state in zip(seen, path, strict=True))
                * math.prod(step[to, at] for step, at, to in zip(steps[1:], path, path[1:], strict=False))
                for path in itertools.product(range(len(chain)), repeat=len(rows))
            )
        )
    return total


def by_filtering(chain, samples):
    """The plain forward algorithm on the dense matrix."""
    matrix, total = chain.to_numpy(), 0.0
    for _, rows in samples.groupby("locus"):
        belief = mm.stationary(chain).to_numpy()
        for gap, row in zip(
            np.diff([0, *rows.generation]), rows.iloc[:, 2:].to_numpy().tolist(), strict=True
        ):
            for _ in range(gap):
                belief = matrix @ belief
            belief = belief * emissions(chain, row, False)
        total += math.log(belief.sum())
    return total


CHAINS = {
    "neutral": lambda: mm.stoeckel_masson(4, 0.02, 0.7, selfing=0.2),
    "selected": lambda: mm.stoeckel_masson(4, 0.02, 0.3, fitness=(1, 1.5, 0.7)),
    "power": lambda: mm.power(mm.stoeckel_masson(4, 0.02, 0.3), 2),
    "sparse": lambda: mm.sparsify(mm.stoeckel_masson(4, 0.05, 0.3), 0.999),
}


@pytest.mark.parametrize("replace", [False, True])
@pytest.mark.parametrize("start", [None, (2, 1, 1)])
@pytest.mark.parametrize("name", CHAINS)
def test_genotypes_agree_with_all_paths(name, start, replace):
    chain = CHAINS[name]()
    weights = (mm.stationary(chain) if start is None else mm.evolve(chain, start, 0)).to_numpy()
    expected = over_all_paths(chain, SERIES, weights, replace)
    assert mm.log_likelihood(chain, SERIES, start=start, replace=replace) == pytest.approx(
        expected, rel=1e-11
    )


@pytest.mark.parametrize("replace", [False, True])
def test_alleles_agree_with_all_paths(replace):
    chain = mm.wright_fisher(3, (0.01, 0.03), fitness=(1, 1.1, 1.3))
    samples = pd.DataFrame({"locus": 0, "generation": [3, 4, 900], "a": [2, 0, 5], "A": [1, 2, 1]})
    expected = over_all_paths(chain, samples, np.eye(7)[1], replace)
    assert mm.log_likelihood(chain, samples, start=1, replace=replace) == pytest.approx(expected, rel=1e-11)


def test_other_genotypes_go_by_their_names():
    chain = mm.stoeckel_masson(3, 0.05, 0.5, ploidy=4)
    samples = pd.DataFrame(
        [(0, 0, 1, 0, 1, 0, 0), (0, 2, 0, 0, 0, 1, 2)], columns=[*COLUMNS[:2], *chain.states.names]
    )
    assert mm.log_likelihood(chain, samples) == pytest.approx(by_filtering(chain, samples))


@pytest.mark.parametrize(("N", "loci", "gap"), [(20, 300, 1), (20, 40, 70), (50, 3, 3)])
def test_shared_work_gives_each_locus_its_own_value(N, loci, gap):
    random, chain = np.random.default_rng(1), mm.stoeckel_masson(N, 0.01, 0.8)
    shares = random.dirichlet([2, 2, 2], loci)
    counts = random.multinomial(random.integers(8, 18, (loci, 2)), shares[:, None]).reshape(-1, 3)
    samples = pd.DataFrame(
        np.column_stack([np.arange(2 * loci) // 2, [0, gap] * loci, counts]), columns=COLUMNS
    )
    assert mm.log_likelihood(chain, samples) == pytest.approx(by_filtering(chain, samples), rel=1e-10)


def test_alleles_of_individuals_sum_over_their_genotypes():
    chain = CHAINS["selected"]()
    alleles = pd.DataFrame({"generation": [0, 2], "a": [2, 3], "A": [2, 3]})
    ways = itertools.product([(1, 0, 1), (0, 2, 0)], [(1, 1, 1), (0, 3, 0)])
    tables = (pd.DataFrame(way, columns=COLUMNS[2:]).assign(generation=[0, 2]) for way in ways)
    expected = sum(math.exp(mm.log_likelihood(chain, table)) for table in tables)
    assert mm.log_likelihood(chain, alleles) == pytest.approx(math.log(expected))


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.floats(0, 1), st.integers(1, 6), st.booleans())
def test_conditional_probabilities_sum_to_one(c, gap, replace):
    chain, total = mm.stoeckel_masson(6, 0.01, c), 0.0
    for first, second in itertools.product([(1, 0, 1), (0, 2, 0)], np.eye(3, dtype=int)):
        samples = pd.DataFrame([first, second], columns=COLUMNS[2:]).assign(generation=[0, gap])
        total += math.exp(mm.log_likelihood(chain, samples, conditional=True, replace=replace))
    assert total == pytest.approx(1)


@pytest.mark.parametrize(("s", "expected"), [(0, -34.333201), (-0.24, -31.953539)])
def test_the_moths(s, expected):
    chain = mm.wright_fisher(500, fitness=(1, 1 + s / 2, 1 + s))
    found = mm.log_likelihood(chain, panaxia_moths(), start=np.full(1001, 1 / 1001), replace=True)
    assert found == pytest.approx(expected, abs=1e-6)


def test_the_horses():
    chain = mm.wright_fisher(2500, 1e-6, fitness=(1, 1.012, 1.002))
    counts = {"generation": [780, 2660, 2840, 3180, 3300], "a": [21, 5, 8, 21, 20], "A": [1, 15, 12, 15, 18]}
    found = mm.log_likelihood(chain, pd.DataFrame(counts), start=1, replace=True)
    assert found == pytest.approx(-15.089032, abs=1e-6)


def test_rows_are_loci_unless_they_are_dated():
    chain, rows = CHAINS["neutral"](), SERIES[COLUMNS[2:]]
    assert mm.log_likelihood(chain, rows) == pytest.approx(
        sum(mm.log_likelihood(chain, rows[k : k + 1]) for k in range(6))
    )
    assert mm.log_likelihood(chain, SERIES[:3].drop(columns="locus")) == mm.log_likelihood(chain, SERIES[:3])
    assert mm.log_likelihood(chain, SERIES.set_index(COLUMNS[:2])) == mm.log_likelihood(chain, SERIES)
    with_nobody = pd.concat([SERIES, pd.DataFrame([("y", 2, 0, 0, 0)], columns=COLUMNS)])
    assert mm.log_likelihood(chain, with_nobody) == mm.log_likelihood(chain, SERIES)


def test_what_cannot_happen_has_no_likelihood():
    samples = pd.DataFrame({"generation": [1, 3], "a": [6, 5], "A": [0, 1]})
    assert mm.log_likelihood(mm.wright_fisher(3), samples, start=2) == -math.inf


def test_tails_are_exact_or_flagged():
    def clones(n):
        return pd.DataFrame({"aa": [0], "aA": [n], "AA": [0]})

    chain = mm.stoeckel_masson(55, c=0.1)
    exact = mm.stationary(chain, method="gth")[0, 55, 0]
    assert mm.log_likelihood(chain, clones(55)) == pytest.approx(math.log(exact), rel=1e-9)
    with pytest.warns(mm.PrecisionWarning, match="too improbable"):
        mm.log_likelihood(mm.stoeckel_masson(140, c=0.1), clones(140))


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        (SERIES.to_numpy(), "must be a DataFrame"),
        (SERIES.drop(columns="aA"), "needs the columns aa, aA, AA, or a, A"),
        (SERIES[:0], "no rows"),
        (SERIES.assign(aa=0.5), r"Row 0 .* 0\.5 as aa.*not shares"),
        (SERIES.assign(AA=np.nan), "not taken"),
        (SERIES.assign(generation=-1), "from 0"),
        (SERIES.assign(generation=1), "several rows for locus 'x' at generation 1"),
        (SERIES.rename(columns={"generation": "Year"}), "'Year' but no column 'generation'"),
        (SERIES.assign(aa=5), "replace=True"),
        (pd.DataFrame({"a": [1], "A": [2]}), "3 allele copies.*wright_fisher"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(mm.InputError, match=message):
        mm.log_likelihood(CHAINS["neutral"](), samples)


def test_without_mutation_a_start_is_needed():
    with pytest.raises(mm.InputError, match="start="):
        mm.log_likelihood(mm.wright_fisher(5), SERIES)
