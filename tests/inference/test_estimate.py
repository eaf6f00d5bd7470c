"""Estimates, their intervals and summaries. tests/benchmarks/clonality_accuracy.py measures coverage."""

import math

import numpy as np
import pandas as pd
import pytest
from genomes import simulated_samples
from scipy import optimize, stats

import mamothnb as mm
from mamothnb.examples.datasets import buri_flies, panaxia_moths, seagrass
from mamothnb.genetics.sampling import GENOTYPES, count_space
from mamothnb.inference.clonality.pedigree import simulate_samples
from mamothnb.inference.fis_test import fis_test
from mamothnb.inference.likelihood import in_the_long_run

MODEL = {"N": 20, "mu": 3e-3}
DROP = stats.chi2(1).ppf(0.95) / 2


def genomes(c, loci=300, **more):
    return simulated_samples(20, 3e-3, c, 16, loci, (0, 1), np.random.default_rng(4), **more)


@pytest.fixture(scope="module")
def clonal():
    samples = genomes(0.9)
    return samples, mm.estimate(samples, "c", seed=1, **MODEL)


def test_the_estimate_is_the_maximum_of_the_exact_likelihood(clonal):
    samples, result = clonal

    def exact(c):
        return mm.log_likelihood(mm.stoeckel_masson(c=c, **MODEL), samples, conditional=True)

    best = optimize.minimize_scalar(lambda c: -exact(c), bounds=(0, 1), options={"xatol": 1e-4})
    assert result.value == pytest.approx(best.x, abs=2e-3)
    assert result.curve.idxmax() == result.value
    assert result.curve[[0.0, 0.5, 0.98]].tolist() == pytest.approx([exact(0), exact(0.5), exact(0.98)])
    low, high = result.interval
    assert result.informative
    assert low < 0.9 < high
    # Calibration moves both ends well beyond those of the likelihood-ratio interval.
    assert max(exact(low), exact(high)) < -best.fun - 2 * DROP


def test_more_loci_do_not_remove_the_pedigrees_error(clonal):
    samples, result = clonal
    copies = pd.concat([samples.assign(locus=samples.locus + 10**4 * k) for k in range(30)])
    many = mm.estimate(copies, "c", seed=1, other_N=[], **MODEL)
    assert many.value == pytest.approx(result.value, abs=2e-3)
    assert 0.7 < np.ptp(many.interval) / np.ptp(result.interval) < 1


def test_the_summary_says_what_was_assumed_and_how_N_matters(clonal):
    _, result = clonal
    text = " ".join(repr(result).split())
    for words in ("N = 20", "neutral", "no null alleles", "one population", "if N = 30"):
        assert words in text
        assert words in result._repr_html_()
    assert result.by_N.index.tolist() == [20, 30]
    assert result.by_N.c[30] > result.by_N.c[20] == result.value
    text.encode("cp1252")


def test_selfing():
    result = mm.estimate(genomes(0, selfing=0.7), "selfing", seed=1, other_N=[], **MODEL)
    assert result.informative
    assert result.interval[0] < 0.7 < result.interval[1]


def test_a_lack_of_heterozygotes_is_not_taken_for_clonality():
    result = mm.estimate(genomes(0, selfing=0.9), "c", seed=1, other_N=[], **MODEL)
    assert not result.informative
    assert "does not fit" in result.notes[0]
    assert "null alleles, selfing" in result.notes[0]
    assert any("lack heterozygotes" in note for note in result.notes)


def test_where_the_data_cannot_tell():
    few = pd.DataFrame({"aa": [2, 3], "aA": [3, 3], "AA": [1, 0]})
    weak, again = (mm.estimate(few, "c", N=10, seed=3, other_N=[]) for _ in range(2))
    assert weak.interval == again.interval
    assert weak.interval[0] == 0
    fixed = mm.estimate(few.assign(aA=0, AA=0), "c", N=10)
    assert (math.isnan(fixed.value), fixed.interval) == (True, (0, 1))
    undated = mm.estimate(few, "s", N=10), mm.estimate(few, "N", bounds=(6, 50))
    steady = pd.DataFrame({"generation": [0, 5], "a": [30, 30], "A": [20, 20]})
    unbounded = mm.estimate(steady, "N", bounds=(25, 200))
    assert unbounded.interval[1] == math.inf
    for result in (weak, fixed, *undated, unbounded):
        assert not result.informative
        assert repr(result).startswith("The data cannot tell")


def test_selection_on_the_moths():
    moths = panaxia_moths()
    result = mm.estimate(moths, "s", N=500, replace=True, other_N=[])
    assert result.value == pytest.approx(-0.231, abs=0.003)
    assert result.curve[0] == pytest.approx(-34.333201, abs=1e-6)
    for s in result.interval:
        chain = mm.wright_fisher(500, fitness=(1, 1 + s / 2, 1 + s))
        at_end = mm.log_likelihood(chain, moths, start=np.full(1001, 1 / 1001), replace=True)
        assert at_end == pytest.approx(result.curve.max() - DROP, abs=0.02)


def test_the_size_of_buris_bottles():
    flies = buri_flies()
    assert (len(flies), (flies.A == 0).sum(), (flies.a == 0).sum()) == (107, 30, 28)
    logs = pd.Series(
        {N: mm.log_likelihood(mm.wright_fisher(N), flies, start=N, replace=True) for N in range(4, 20)}
    )
    fitting = logs.index[logs >= logs.max() - DROP]
    result = mm.estimate(flies, "N", start=0.5, replace=True)
    assert (result.value, result.interval) == (logs.idxmax(), (fitting[0], fitting[-1]))


@pytest.mark.parametrize(
    ("parameter", "arguments", "message"),
    [
        ("mu", {}, "parameter must be one of"),
        ("c", {}, "needs the population size"),
        ("c", {"N": 50, "c": 0.5}, "leave out c=0.5"),
        ("c", {"N": 20}, "29 individuals.*replace=True"),
        ("c", {"N": 50, "other_N": [10]}, "population of 10"),
        ("c", {"N": 50, "mu": 0}, "mu must be above 0"),
        ("c", {"N": 50, "seed": "x"}, "seed must be"),
        ("c", {"N": 50, "level": 95}, "level"),
        ("c", {"N": 50, "start": 0.5}, "Leave out start"),
        ("s", {"N": 50, "bounds": (1, 0)}, "two rising numbers"),
        ("N", {"start": 3}, "frequency of A"),
    ],
)
def test_bad_questions_are_refused(parameter, arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.estimate(seagrass(), parameter, **arguments)


@pytest.mark.parametrize("replace", [False, True])
def test_each_simulated_locus_follows_the_chain(replace):
    rates = {"mu": 1e-4, "c": 0.6, "selfing": 0.3}
    chain = mm.stoeckel_masson(8, **rates)
    hidden, sample = in_the_long_run(chain, replace=replace), count_space(mm.stoeckel_masson(3))
    random = np.random.default_rng(2)
    counts = simulate_samples(hidden.space, hidden.start, rates, (0, 2), (3, 3), replace, random)
    pairs = sample.rank(counts.astype(int)).reshape(-1, 2)
    found = np.bincount(pairs @ [10, 1], minlength=100).reshape(10, 10)
    exact, varied = np.exp(hidden.pair_table(3, 2)), sample.counts[:, [0, 2]].max(axis=1) < 3
    pair = pd.DataFrame(sample.counts[[4, 8]], columns=GENOTYPES).assign(generation=[0, 2])
    assert exact[4, 8] == pytest.approx(math.exp(mm.log_likelihood(chain, pair, replace=replace)))
    assert found[varied] / found[varied].sum() == pytest.approx(
        exact[varied] / exact[varied].sum(), abs=0.015 if replace else 0.008
    )


def test_tails_under_random_mating_are_those_of_the_exact_hardy_weinberg_test():
    samples = pd.DataFrame({"locus": ["x", "y"], "aa": [1, 10], "aA": [6, 0], "AA": [3, 0]}, index=[7, 5])
    tested = fis_test(mm.stoeckel_masson(30), samples)
    ways = {
        h: 2**h / math.prod(map(math.factorial, (h, (8 - h) // 2, (12 - h) // 2))) for h in range(0, 9, 2)
    }
    lower, higher = (sum(map(ways.get, part)) / sum(ways.values()) for part in ((6, 8), (0, 2, 4, 6)))
    assert tested.loc[7, ["F_IS", "p_lower", "p_higher"]].tolist() == pytest.approx([-0.25, lower, higher])
    assert tested.loc[5, ["F_IS", "p_lower", "p_higher"]].isna().all()
