"""Masks select states wherever states are taken, and genotype results can be sliced."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

import mamothnb as mm

CHAIN = mm.wright_fisher(3)
FIXED = mm.p_stay(CHAIN) > 0.99
FORMS = {
    "series": lambda mask: mask,
    "reversed": lambda mask: mask.iloc[::-1],
    "nullable": lambda mask: mask.astype("boolean"),
    "objects": lambda mask: mask.astype(object),
    "array": pd.Series.to_numpy,
    "list": pd.Series.tolist,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize(
    "ask",
    [
        lambda states: mm.hitting_time(CHAIN, states),
        lambda states: mm.hitting_probability(CHAIN, 3, avoid=states),
        lambda states: mm.sojourn_time(CHAIN, 2, states),
        lambda states: mm.quasi_stationary(CHAIN, states),
        lambda states: mm.evolve(CHAIN, states, 2),
        lambda states: mm.stationary(CHAIN, start=states),
        lambda states: mm.simulate(CHAIN, states, 1, runs=9, seed=0).iloc[0],
    ],
)
def test_a_mask_selects_states(ask, form):
    assert_series_equal(ask(form(FIXED)), ask([0, 6]))


def test_a_mask_of_genotype_states():
    chain = mm.stoeckel_masson(3, 0)
    assert mm.hitting_time(chain, mm.fis(chain).isna()).tolist() == mm.fixation_time(chain).tolist()


@pytest.mark.parametrize(
    ("states", "message"),
    [
        (np.array([True, False]), "each of the 7 states"),
        (FIXED & False, "empty"),
        (FIXED.astype("boolean").where(FIXED), "missing values"),
        (True, "not a state"),
        ([True, 3], "not a state"),
    ],
)
def test_truth_values_that_are_no_mask_are_refused(states, message):
    with pytest.raises((mm.InputError, mm.UnknownStateError), match=message):
        mm.hitting_time(CHAIN, states)


def test_true_and_false_can_still_be_states():
    chain = mm.MarkovChain([[0.5, 0.5], [0.25, 0.75]], [True, False], orientation="rows")
    assert mm.hitting_time(chain, [False]).tolist() == [2, 0]
    assert mm.hitting_time(chain, mm.p_stay(chain) < 0.6).tolist() == [0, 4]


def test_the_manuals_ways_to_slice_genotype_states_agree():
    shares = mm.stationary(mm.stoeckel_masson(5))
    aa = shares.index.get_level_values("aa")
    assert_series_equal(shares.sort_index().loc[2:4], shares[(aa >= 2) & (aa <= 4)].sort_index())
    assert len(shares.sort_index().loc[2:4]) == 4 + 3 + 2
