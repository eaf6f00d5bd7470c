"""The tests of order and homogeneity."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mamothnb as mm
from mamothnb.inference.assumptions import independence

TRUTH = mm.MarkovChain([[0.7, 0.2, 0.1], [0.2, 0.6, 0.2], [0.1, 0.4, 0.5]], orientation="rows")


def test_the_statistics_are_pearsons_summed_over_the_current_state():
    runs = mm.simulate(TRUTH, [0, 1, 2], 3, runs=400, seed=0).to_numpy()
    found = mm.check_assumptions(mm.fit(runs.T))
    times = np.indices(runs.shape)[0]
    for test, rows, now, then in (
        ("order", runs[:-2], runs[1:-1], runs[2:]),
        ("homogeneity", times[:-1], runs[:-1], runs[1:]),
    ):
        tables = [stats.chi2_contingency(pd.crosstab(rows[now == s], then[now == s])) for s in range(3)]
        statistic = sum(table.statistic for table in tables)
        assert found.loc[test, ["statistic", "df"]].tolist() == pytest.approx([statistic, 12])
        assert found.p_value[test] == pytest.approx(stats.chi2.sf(statistic, 12), abs=0.02)


def test_the_moments_are_those_of_all_permutations():
    rows, table, ones = np.array([0, 0, 0, 1, 1, 2, 2]), np.zeros(7, int), np.ones(7)
    tests = [
        independence(table, rows, np.array(p), ones)
        for p in set(itertools.permutations([0, 0, 0, 0, 1, 1, 2]))
    ]
    statistics = [test.statistic for test in tests]
    assert (tests[0].mean, tests[0].variance) == pytest.approx((np.mean(statistics), np.var(statistics)))


def test_true_chains_are_seldom_rejected():
    runs = mm.simulate(TRUTH, [0, 1, 2], 5, runs=25 * 300, seed=0).to_numpy().T.reshape(300, 25, 6)
    rejected = np.mean([mm.check_assumptions(mm.fit(data)).p_value < 0.05 for data in runs], axis=0)
    assert ((rejected > 0.02) & (rejected < 0.09)).all()


def test_memory_and_change_are_found():
    run = mm.simulate(TRUTH, 0, 600, seed=0)[0]
    assert (mm.check_assumptions(mm.fit(run.repeat(2).tolist())).p_value < 1e-6).tolist() == [True, False]
    changing = mm.fit([*run, *mm.simulate(mm.power(TRUTH, 4), 0, 600, seed=1)[0]])
    assert mm.check_assumptions(changing, periods=2).verdict["homogeneity"] == "the chain changes with time"


def test_pairs_with_units_and_times_are_as_good_as_histories():
    runs = mm.simulate(TRUTH, 0, 4, runs=50, seed=0).to_numpy()
    times, units = np.indices(runs[1:].shape).reshape(2, -1)
    pairs = pd.DataFrame({"u": units, "t": times, "a": runs[:-1].ravel(), "b": runs[1:].ravel()})
    fitted = mm.fit(pairs.sample(frac=1, random_state=0), unit="u", time="t", source="a", target="b")
    pd.testing.assert_frame_equal(mm.check_assumptions(fitted), mm.check_assumptions(mm.fit(runs.T)))


def test_counts_allow_no_test():
    found = mm.check_assumptions(mm.fit([[9, 1], [2, 3]], orientation="rows"))
    assert found.p_value.isna().all()
    assert found.verdict.str.startswith("not tested").all()


def test_short_sequences_are_not_taken_to_change_too_often():
    runs = mm.simulate(TRUTH, 0, 80, runs=300, seed=0).to_numpy().T
    assert np.mean([mm.check_assumptions(mm.fit(run)).p_value["homogeneity"] < 0.05 for run in runs]) < 0.08
