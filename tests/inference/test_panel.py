"""Uneven gaps: the fit is the maximum of the likelihood with each gap's power."""

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import matrix_power
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import mamothnb as mm

NAMES = {"unit": "unit", "time": "time", "state": "state"}
TRUTH = np.array([[0.7, 0.3, 0], [0.1, 0.6, 0.3], [0.2, 0.1, 0.7]])
RATES = TRUTH - np.eye(3)


def observed(over, gaps, seed=0):
    """Two visits of each unit, where `over(gap)` is the matrix by rows; and the visits as triples."""
    random = np.random.default_rng(seed)
    starts = random.integers(len(over(1)), size=len(gaps))
    ends = [random.choice(len(over(1)), p=over(gap)[start]) for gap, start in zip(gaps, starts, strict=True)]
    visits = {"unit": [*range(len(gaps))] * 2, "time": [*0 * gaps, *gaps], "state": [*starts, *ends]}
    return pd.DataFrame(visits), pd.Series(zip(gaps, starts, ends, strict=True)).value_counts()


def log_likelihood(over, tally):
    matrices = {gap: over(gap) for gap in {gap for gap, _, _ in tally.index}}
    return sum(count * np.log(matrices[gap][start, end]) for (gap, start, end), count in tally.items())


@pytest.mark.parametrize("lengths", [(1, 2, 5), (2, 3), (0.3, 1.5, 2.7)])
def test_a_plain_search_finds_nothing_better(lengths):
    whole = isinstance(lengths[0], int)

    def model(logs):
        entries = np.exp(logs).reshape(3, 3)
        if whole:
            return lambda gap: matrix_power(entries / entries.sum(axis=1, keepdims=True), gap)
        return lambda gap: linalg.expm(gap * (entries - np.diag(entries.sum(axis=1))))

    start = np.log(TRUTH + 0.01).ravel()
    records, tally = observed(model(start), np.tile(lengths, 200))
    fitted = mm.fit(records, step=1, gaps="exact", **NAMES)
    best = optimize.minimize(lambda logs: -log_likelihood(model(logs), tally), start)
    assert fitted.log_likelihood == pytest.approx(-best.fun, abs=1e-3)
    assert_allclose(fitted.to_numpy("rows"), model(best.x)(1), atol=2e-3)


def test_a_chain_that_alternates_is_found_from_odd_gaps():
    truth = np.array([[0.1, 0.9], [0.8, 0.2]])
    records, _ = observed(lambda gap: matrix_power(truth, gap), np.tile([2, 2, 2, 3], 300))
    assert_allclose(mm.fit(records, step=1, **NAMES).to_numpy("rows"), truth, atol=0.08)


def test_a_missing_visit_is_a_gap_of_two_and_impossible_steps_stay_so():
    sequences = [list("aabbc"), ["a", None, "c"], list("abc")]
    fitted = mm.fit(sequences, step=1, absorbing="c")
    matrix = fitted.to_numpy("rows")
    assert_allclose(matrix, [[0.25, 0.75, 0], [0, 0.25, 0.75], [0, 0, 1]], atol=1e-6)
    assert np.count_nonzero(matrix) == 5


def test_a_prior_is_so_many_more_single_steps():
    sequences = [["a", None, "b", "b", "a"]]
    more = [[source, target] for source in "ab" for target in "ab"]
    assert_allclose(
        mm.fit(sequences, step=1, prior=1).to_numpy(), mm.fit(sequences + more, step=1).to_numpy()
    )


@pytest.mark.parametrize(
    ("frequency", "step"),
    [
        ("YS", "1 year"),
        ("YS", "365D"),
        ("YS", pd.DateOffset(years=1)),
        ("ME", "month"),
        ("QS", np.timedelta64(3, "M")),
        ("7D", "1 week"),
        ("7D", pd.Timedelta(days=7)),
        ("30min", "30 min"),
    ],
)
def test_dates_count_as_their_steps(frequency, step):
    states = mm.simulate(mm.MarkovChain(TRUTH, orientation="rows"), 0, 60, seed=0)[0]
    dated = states.set_axis(pd.date_range("1990-01-01", periods=61, freq=frequency))
    assert_allclose(mm.fit(dated).to_numpy(), mm.fit(states).to_numpy())
    kept = np.arange(61) % 5 != 3
    assert_allclose(mm.fit(dated[kept], step=step).to_numpy(), mm.fit(states[kept], step=1).to_numpy())


@pytest.mark.parametrize(
    ("lengths", "message"),
    [((0.9, 1.1, 2), "rounded to whole"), ((0.5, 1, 2), "continuous time"), ((2, 4), "multiple of 2")],
)
def test_what_the_gaps_leave_open_is_named(lengths, message):
    records, _ = observed(lambda gap: linalg.expm(gap * RATES), np.tile(lengths, 50))
    with pytest.warns(mm.GuessWarning, match=message):
        mm.fit(records, step=1, **NAMES)


def test_a_step_that_is_far_too_short_is_refused_at_once():
    records, _ = observed(lambda gap: TRUTH, np.tile([1, 2], 20))
    with pytest.raises(mm.TooLargeError, match="longer step"):
        mm.fit(records, step=1e-9, **NAMES)
