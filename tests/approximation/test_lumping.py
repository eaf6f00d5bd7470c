"""Lumped chains against the plain formula, and against chains that lump exactly."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import STORAGES, chain_of, random_columns

import mamothnb as mm


@given(st.integers(3, 15), st.integers(0, 10**6), st.integers(1, 3), st.sampled_from(STORAGES))
def test_the_plain_formula(size, seed, count, storage):
    columns = random_columns(size, seed, 1, 6)
    chain, members = chain_of(columns, storage), np.eye(count)[np.arange(size) % count].T
    weights, small = mm.stationary(chain).to_numpy(), mm.lump(chain, lambda state: state % count)
    plain = members @ columns @ (members * weights).T / (members @ weights)
    assert_allclose(small.to_numpy(), plain, rtol=1e-10)
    assert_allclose(mm.stationary(small), members @ weights, rtol=1e-9)
    distances = np.abs(members @ columns - plain @ members).sum(axis=0) / 2
    assert small.history[-1]["lumpability_error"] == pytest.approx(distances.max(), abs=2e-12)
    assert small.history[-1]["mean_error"] == pytest.approx(distances @ weights, abs=2e-12)


@pytest.mark.parametrize(("N", "mu"), [(12, 1e-3), (12, 0), (140, 1e-4)])
def test_random_mating_lumps_exactly_to_allele_counts(N, mu):
    chain = mm.stoeckel_masson(N, mu)
    small = mm.lump(chain, lambda state: state[1] + 2 * state[2])
    assert_allclose(small.to_numpy(), mm.wright_fisher(N, mu).to_numpy(), atol=1e-11)
    assert small.history[-1]["lumpability_error"] == 0
    report = mm.bias(chain, small)
    assert report.total_variation < 1e-7 and report.hitting_error < 1e-6


def test_bias_judges_a_lumped_chain_also_after_saving(tmp_path):
    chain = mm.examples.population_size(40)
    mm.write(mm.lump(chain, lambda size: "low" if size < 30 else "high"), tmp_path / "small.npz")
    small = mm.read(tmp_path / "small.npz")
    report = mm.bias(chain, small, targets=range(30), start=60)
    assert report.total_variation < 1e-12 and report.lumpability_error > 0.1
    assert report.relaxation_approximate == pytest.approx(1 / mm.p_out(small).sum())
    assert report.hitting_approximate == pytest.approx(1 / mm.p_out(small)["high"])
    assert "lumpability_error" in repr(small) and len(repr(small)) < 500
    with pytest.raises(mm.InputError, match="splits a group"):
        mm.bias(chain, small, targets=0)


def test_an_absorbing_chain_keeps_its_fate_from_the_start():
    chain = mm.examples.gamblers_ruin(9, 0.4)
    groups = pd.Series(["ruin", "one", *["more"] * 7, "goal"]).iloc[::-1]
    small = mm.lump(chain, groups, start=1)
    assert small.states.tolist() == ["ruin", "one", "more", "goal"]
    assert mm.hitting_probability(small, "goal")["one"] == pytest.approx(mm.hitting_probability(chain, 9)[1])
    assert mm.fixation_time(small)["one"] == pytest.approx(mm.fixation_time(chain)[1])


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"sun": 1, "rain": 2}, "nothing for 'cloud'"),
        ({"dry": ["sun", "cloud"]}, "not a state"),
        ([0, 0, 1], "dict, Series or function"),
        (lambda state: [state], "named by"),
        (pd.Series([1, 2, 2, 2], ["sun", "sun", "cloud", "rain"]), "twice"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises((mm.InputError, mm.UnknownStateError), match=message):
        mm.lump(mm.examples.weather(), groups)
