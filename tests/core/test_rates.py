"""Chains from rates in continuous time."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse, stats

import mamothnb as mm

from_rates = mm.MarkovChain.from_rates
RATES = np.array([[-0.3, 0.2, 0.1], [0.5, -0.9, 0.4], [0, 2, -2]])


@pytest.mark.parametrize("dt", [1e-9, 1, 40, 1e12])
@pytest.mark.parametrize("given", [RATES, RATES.T, RATES.tolist(), sparse.csr_array(RATES)])
def test_it_is_the_matrix_exponential(given, dt):
    assert_allclose(from_rates(given, dt=dt).to_numpy("rows"), linalg.expm(RATES * min(dt, 200)), atol=1e-13)


def test_rare_transitions_keep_their_digits_and_impossible_ones_stay_so():
    births = from_rates(np.eye(30, k=1), dt=0.5, orientation="rows").to_numpy("rows")
    assert_allclose(births[0, :-1], stats.poisson.pmf(np.arange(29), 0.5), rtol=1e-10)
    assert not np.tril(births, -1).any()


def test_a_table_is_read_by_its_labels():
    table = pd.DataFrame(RATES, list("abc"), list("abc"))
    expected = from_rates(RATES, list("abc")).to_pandas()
    for given in (table[list("cab")], table.reset_index(drop=True), table.iloc[::-1]):
        pd.testing.assert_frame_equal(from_rates(given, list("abc")).to_pandas(), expected)
    only_rates = table.clip(lower=0).rename_axis(index="from", columns="to")
    pd.testing.assert_frame_equal(from_rates(only_rates.T).to_pandas(), expected)


def test_a_rounded_diagonal_is_worked_out_anew():
    with pytest.warns(mm.RepairWarning, match="rounding"):
        chain = from_rates(RATES + np.diag([1e-4, 0, 0]))
    assert_allclose(chain.to_numpy("rows"), linalg.expm(RATES))


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ([[0.9, 0.1], [0.5, 0.5]], "For probabilities"),
        ([[0.1, -0.1], [0.5, -0.5]], "at least 0"),
        ([[0, 0.1], [0.5, 0]], "orientation="),
        ([[-1, 1, 0], [0, -1, 1], [1, 0, -1]], "orientation="),
        ([[-0.102, 0.1], [0.5, -0.5]], "death"),
        ([[0, np.nan], [0, 0]], "finite"),
        ([[-1, 1], [1]], "square"),
    ],
)
def test_what_is_no_generator_is_refused(rates, message):
    with pytest.raises(mm.InputError, match=message):
        from_rates(rates)
