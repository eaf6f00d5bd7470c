"""The distribution of the time of first arrival."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mamothnb as mm


def test_a_row_of_equal_stages_gives_the_negative_binomial():
    matrix = 0.7 * np.eye(4) + 0.3 * np.eye(4, k=-1)
    matrix[3, 3] = 1
    found = mm.passage_distribution(mm.MarkovChain(matrix), 0, 3, 400)
    assert list(found.index) == list(range(401))
    assert_allclose(found, stats.nbinom.pmf(np.arange(401) - 3, 3, 0.3), rtol=1e-11)


@pytest.mark.parametrize("avoid", [(), 0])
def test_its_sum_and_mean_are_those_of_the_solvers(avoid):
    chain = mm.wright_fisher(3, 0.05)
    found = mm.passage_distribution(chain, 2, [5, 6], 1500, avoid=avoid)
    assert found.sum() == pytest.approx(mm.hitting_probability(chain, [5, 6], avoid=avoid)[2])
    if avoid == ():
        assert found @ found.index == pytest.approx(mm.hitting_time(chain, [5, 6])[2])


def test_a_start_among_the_targets_arrives_at_once():
    found = mm.passage_distribution(mm.wright_fisher(1), {1: 0.75, 2: 0.25}, 2, 2)
    assert_allclose(found, [0.25, 0.75 / 4, 0.75 / 8])


def test_a_model_agrees_with_its_stored_matrix():
    model = mm.stoeckel_masson(30, 1e-3, 0.5)
    stored = mm.MarkovChain(model.to_numpy(), model.states, orientation="columns")
    found, expected = (mm.passage_distribution(c, (10, 10, 10), (30, 0, 0), 40) for c in (model, stored))
    assert_allclose(found, expected, rtol=1e-8, atol=found.attrs["noise_level"])


def test_hopeless_and_contradictory_questions_are_refused():
    with pytest.raises(mm.TooLargeError):
        mm.passage_distribution(mm.wright_fisher(2), 1, 0, 10**12)
    with pytest.raises(mm.InputError, match="both a target"):
        mm.passage_distribution(mm.wright_fisher(2), 1, 0, 5, avoid=[0, 4])
