"""Intervals. Their coverage over many designs is measured by tests/benchmarks/fitting_errors.py."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mamothnb as mm

WEATHER = mm.fit([[90, 10], [20, 30]], states=["dry", "wet"], orientation="rows")


def stay(chain):
    return chain.to_numpy()[0, 0]


@pytest.mark.parametrize("prior", [0, 5])
def test_counts_give_the_quantiles_of_the_beta_distribution(prior):
    fitted = mm.fit(WEATHER.counts, prior=prior)
    found = mm.uncertainty(fitted, stay, level=0.8, draws=2000, seed=0).iloc[0]
    assert found.estimate == stay(fitted)
    assert_allclose([found.low, found.high], stats.beta.ppf([0.1, 0.9], 90 + prior, 10 + prior), atol=0.004)


def test_units_that_differ_widen_the_interval_to_that_of_their_means():
    calm, restless = [0] * 20 + [1, 0], [0, 1] * 10 + [0, 0]
    fitted = mm.fit([calm, restless] * 30)
    by_unit, pooled = (mm.uncertainty(c, stay, seed=0) for c in (fitted, mm.fit(fitted.counts)))
    assert (by_unit.attrs["resampled"], pooled.attrs["resampled"]) == ("units", "transitions")
    stays, visits = np.array([19, 1] * 30), np.array([20, 11] * 30)
    error = np.std(stays - stay(fitted) * visits, ddof=1) / visits.mean() / np.sqrt(60)
    assert (by_unit.high - by_unit.low).item() == pytest.approx(2 * stats.t.ppf(0.975, 59) * error, rel=0.1)
    assert (by_unit.high - by_unit.low).item() > 3 * (pooled.high - pooled.low).item()
    tallied = mm.fit(pd.DataFrame([calm, restless]).add_prefix("t").assign(n=30), weight="n")
    assert_allclose(mm.uncertainty(tallied, stay, seed=0), by_unit, atol=0.02)


def test_an_interval_holds_the_truth_about_as_often_as_it_says():
    truth = mm.MarkovChain([[0.8, 0.2], [0.3, 0.7]])
    runs = mm.simulate(truth, {0, 1}, 5, runs=30 * 150, seed=0).to_numpy().T.reshape(150, 30, 6)
    tables = [mm.uncertainty(mm.fit(data), stay, level=0.8, draws=60, seed=1) for data in runs]
    assert 0.7 < np.mean([table.low.item() < 0.8 < table.high.item() for table in tables]) < 0.9


def test_uneven_gaps_are_fitted_anew_in_each_draw():
    run = mm.simulate(mm.MarkovChain([[0.9, 0.1], [0.2, 0.8]]), 0, 3000, seed=0)[0]
    fitted = mm.fit(run[np.isin(run.index % 7, [0, 3])], step=1)
    found = mm.uncertainty(fitted, stay, draws=60, seed=0).iloc[0]
    assert 0.85 < found.low < found.estimate < found.high < 0.94


@pytest.mark.parametrize(
    ("question", "labels"),
    [
        (mm.stationary, ["dry", "wet"]),
        (mm.relaxation_time, ["value"]),
        (lambda chain: mm.stationary(chain).to_numpy(), [0, 1]),
        (lambda chain: {"spell": 1 / mm.p_out(chain)["wet"]}, ["spell"]),
        (lambda chain: mm.power(chain, 2), [("dry", "dry"), ("dry", "wet"), ("wet", "dry"), ("wet", "wet")]),
    ],
)
def test_any_numeric_answer_will_do(question, labels):
    table = mm.uncertainty(WEATHER, question, draws=30, seed=0)
    assert (list(table.index), list(table.columns)) == (labels, ["estimate", "low", "high"])
    assert ((table.low < table.estimate) & (table.estimate < table.high)).all()
    pd.testing.assert_frame_equal(table, mm.uncertainty(WEATHER, question, draws=30, seed=0))


def test_answers_are_matched_by_label_and_may_be_infinite():
    even = mm.fit([[60, 40], [4, 6]], orientation="rows")
    ranked = mm.uncertainty(even, lambda chain: mm.p_stay(chain).sort_values(), draws=40, seed=0)
    assert_allclose(ranked.sort_index(), mm.uncertainty(even, mm.p_stay, draws=40, seed=0))
    mortal = mm.fit(list("aab" * 10 + "ac"), absorbing="c")
    assert (
        mm.uncertainty(mortal, lambda c: mm.hitting_time(c, "b"), draws=9).loc["a"].tolist() == [np.inf] * 3
    )


def test_doubtful_intervals_say_so():
    with pytest.warns(mm.PrecisionWarning, match="Fewer than 5 units"):
        mm.uncertainty(mm.fit([list("abba" * 5), list("baab" * 5)]), stay, draws=5)
    with pytest.warns(mm.PrecisionWarning, match="Fewer than 10 transitions were seen from 'b'"):
        mm.uncertainty(mm.fit(list("a" * 20 + "ba")), stay, draws=5)
    with pytest.warns(mm.PrecisionWarning, match="not whole numbers"):
        mm.uncertainty(mm.fit(WEATHER.counts / 3), stay, draws=5)


@pytest.mark.parametrize(
    ("chain", "question", "arguments", "message"),
    [
        (mm.wright_fisher(1), stay, {}, "mm.fit"),
        (WEATHER, mm.stationary(WEATHER), {}, "function"),
        (WEATHER, mm.classify, {}, "must return numbers"),
        (WEATHER, stay, {"level": 95}, "0.95"),
        (WEATHER, stay, {"seed": "x"}, "seed"),
    ],
)
def test_refusals(chain, question, arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.uncertainty(chain, question, **arguments)
