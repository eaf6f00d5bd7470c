"""The ecological chains against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

import mamothnb as mm


def test_next_years_size_is_poisson():
    right = poisson.pmf(np.arange(26), 7 * np.exp(0.4 * (1 - 7 / 10)) + 2)
    assert_allclose(mm.p_from(mm.examples.population_size(10, 0.4, 2), 7), right / right.sum())
    assert mm.classify(mm.examples.population_size(10, immigration=0)).absorbing == [0]


def test_patches_change_independently():
    fills, stays = 1 - np.exp(-0.001 - 0.1 * 2 * np.exp(-0.6)), 1 - 0.2 / 2
    assert_allclose(
        mm.p_from(mm.examples.metapopulation(2), (1, 0)), np.kron([1 - stays, stays], [1 - fills, fills])
    )


@pytest.mark.parametrize("arguments", [{"K": 0}, {"r": np.nan}, {"immigration": -1}])
def test_bad_parameters(arguments):
    with pytest.raises(mm.InputError, match=f"{next(iter(arguments))} must be"):
        mm.examples.population_size(**arguments)


def test_too_many_patches_are_refused():
    with pytest.raises(mm.TooLargeError, match="fewer"):
        mm.examples.metapopulation(20)
