"""Times given that other states are avoided, their spread, and the visits until absorption."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import STORAGES, arrays, chain_of, walk

import mamothnb as mm
from mamothnb.solvers.accuracy import lost_in_noise


@given(arrays(densities=[1.0], decades=[0]).filter(lambda a: len(a) > 2), st.sampled_from(STORAGES))
def test_mean_and_spread_follow_the_distribution_of_the_time(columns, storage):
    steps, arriving = np.arange(1, 3000), [columns[0, 2:]]
    for _ in steps[1:]:
        arriving.append(arriving[-1] @ columns[2:, 2:])
    shares = np.array(arriving) / np.sum(arriving, axis=0)
    mean, chain = steps @ shares, chain_of(columns, storage)
    spread = np.sqrt(((steps[:, None] - mean) ** 2 * shares).sum(axis=0))
    assert_allclose(mm.hitting_time(chain, 0, avoid=1, conditional=True), [0, np.nan, *mean], rtol=1e-9)
    assert_allclose(mm.hitting_time_sd(chain, 0, avoid=1, conditional=True), [0, np.nan, *spread], rtol=1e-8)
    assert mm.hitting_time(chain, 0, avoid=1).tolist() == [0] + [np.inf] * (len(columns) - 1)


def test_the_conditional_times_of_wfes2():
    chain = mm.wright_fisher(1000, 1e-9)
    found = [
        question(chain, end, avoid=2000 - end, conditional=True)[1]
        for end in (0, 2000)
        for question in (mm.hitting_time, mm.hitting_time_sd)
    ]
    assert_allclose(found, [14.564567296, 125.29226927, 3995.7557942, 2152.9650404], rtol=1e-8)


@pytest.mark.parametrize("stay", [0, 1e-12, 0.5])
def test_a_nearly_certain_time_keeps_its_small_spread(stay):
    columns = (1 - stay) * np.eye(50, k=-1) + np.diag([stay] * 49 + [1])
    expected = np.sqrt(np.arange(50)[::-1] * stay) / (1 - stay)
    assert_allclose(mm.hitting_time_sd(chain_of(columns), 49), expected, rtol=1e-6)


def test_the_spread_of_a_time_whose_square_overflows():
    assert_allclose(mm.hitting_time_sd(chain_of([[1, 0], [1e-200, 1]]), 1), [1e200, 0], rtol=1e-12)


def test_sojourns_last_until_absorption():
    ruin, model = walk(9, absorbing=True), mm.wright_fisher(4, 1e-3)
    assert mm.sojourn_time(ruin, 3).equals(mm.sojourn_time(ruin, 3, [0, 8]))
    assert_allclose(mm.sojourn_time(model, 3).sum(), mm.fixation_time(model)[3])
    with pytest.raises(mm.InputError, match="targets="):
        mm.sojourn_time(walk(9), 3)


def test_exact_zeros_are_not_taken_for_noise():
    found = mm.sojourn_time(mm.stoeckel_masson(60, 1e-6, 0.1), (30, 0, 30), method="krylov")
    lost = lost_in_noise(found)
    assert found.iloc[0] == 0
    assert lost.any()
    assert not lost[0]


def test_a_time_given_an_event_that_underflows_is_flagged():
    with pytest.warns(mm.PrecisionWarning, match="NaN"):
        found = mm.hitting_time(walk(1000, 0.1, 0.4, absorbing=True), 999, conditional=True)
    assert np.isnan(found[1])
    assert_allclose(found[998], 1 / 0.3)
