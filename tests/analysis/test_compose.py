"""Chains that take turns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import mamothnb as mm
from mamothnb.core.matrices.product import ProductMatrix


@pytest.fixture(params=["multiplied out", "in turn"])
def _either_way(request, monkeypatch):
    if request.param == "in turn":
        monkeypatch.setattr(ProductMatrix, "_pays", lambda *_: False)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("stored", [np.array, sparse.csc_array])
def test_the_first_acts_first_and_states_are_matched_by_label(stored):
    a, b, c = np.random.default_rng(0).dirichlet(np.ones(4), (3, 4)).transpose(0, 2, 1)
    order, labels = [2, 0, 3, 1], np.array(list("wxyz"))
    year = mm.compose(
        mm.MarkovChain(stored(a), labels),
        mm.MarkovChain(stored(b[np.ix_(order, order)]), labels[order]),
        mm.MarkovChain(stored(c), labels),
    )
    expected = c @ b @ a
    assert_allclose(year.to_numpy(), expected)
    assert_allclose(year.matrix.block(np.array([2]), np.arange(4)), expected[[2]])
    assert_allclose(mm.stationary(year), np.linalg.matrix_power(expected, 99)[:, 0])
    visits = mm.simulate(year, "w", 1, runs=4000, seed=0).iloc[1].value_counts(normalize=True)
    assert_allclose(visits[labels], expected[:, 0], atol=0.03)


@pytest.mark.usefixtures("_either_way")
def test_seasons_of_a_model_are_still_a_model(tmp_path):
    sexual, clonal = mm.stoeckel_masson(5, 0, 0), mm.stoeckel_masson(5, 0, 1)
    year = mm.compose(sexual, clonal, clonal)
    expected = clonal.to_numpy() @ clonal.to_numpy() @ sexual.to_numpy()
    assert_allclose(year.to_numpy(), expected, atol=1e-14)
    assert year.density == pytest.approx((expected > 0).mean())
    plain = mm.MarkovChain(expected, year.states, orientation="columns")
    assert_allclose(mm.fixation_time(year), mm.hitting_time(plain, [(5, 0, 0), (0, 0, 5)]))
    mm.write(year, tmp_path / "year.npz")
    assert_allclose(mm.read(tmp_path / "year.npz").to_numpy(), expected, atol=1e-14)


def test_other_states_are_refused_by_name():
    with pytest.raises(mm.InputError, match="Chain 2 has the state 3, and chain 1 does not"):
        mm.compose(mm.wright_fisher(1), mm.wright_fisher(2))
