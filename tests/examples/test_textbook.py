"""The bundled chains give their known answers."""

import pytest
from numpy.testing import assert_allclose

import mamothnb as mm


def test_beech_comes_to_dominate_horns_forest():
    limit = mm.stationary(mm.examples.forest_succession())
    assert_allclose(limit, [0.000508, 0.048283, 0.085127, 0.866082], rtol=0, atol=5e-7)


def test_a_fair_gambler_wins_in_proportion_to_the_stake():
    assert_allclose(mm.hitting_probability(mm.examples.gamblers_ruin(4), 4), [0, 0.25, 0.5, 0.75, 1])
    with pytest.raises(mm.InputError, match="goal must be"):
        mm.examples.gamblers_ruin(0)
