"""Very many steps, and starts that are counts."""

import numpy as np
import pandas as pd
import pytest
import twins
from numpy.testing import assert_allclose

import mamothnb as mm


@pytest.mark.parametrize(("mu", "steps"), [(1e-6, 10**4), (1e-6, 10**6), (1e-12, 10**12)])
def test_a_large_model_takes_any_number_of_steps(mu, steps):
    found = mm.evolve(mm.stoeckel_masson(140, mu, 0.9), (140, 0, 0), steps)
    frequency = found @ (found.index.get_level_values(1) / 2 + found.index.get_level_values(2)) / 140
    assert_allclose(frequency, -np.expm1(steps * np.log1p(-2 * mu)) / 2, rtol=1e-8)
    assert_allclose(twins.moments_of(found), twins.long_run_moments(140, mu, 0.9), rtol=1e-8)


def test_a_long_walk_keeps_its_parity():
    steps = 10**6 + 1
    found = mm.evolve(twins.walk(20_001, 0.5, 0.5), 10_000, steps)
    assert found.iloc[::2].sum() < 1e-9
    assert_allclose(found @ (np.arange(20_001) - 10_000) ** 2, steps, rtol=1e-7)


def test_a_long_walk_with_a_drift_settles():
    assert_allclose(
        mm.evolve(twins.walk(20_001, 0.2, 0.3), 10_000, 10**10).iloc[:2], [1 / 3, 2 / 9], rtol=1e-8
    )


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, lambda counts: dict(enumerate(counts))])
def test_counts_are_told_the_way(kind):
    with pytest.raises(mm.InputError, match=r"counts.*100 \* mm\.evolve"):
        mm.evolve(twins.walk(3), kind([30, 50, 20]), 2)
