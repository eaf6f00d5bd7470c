"""The bias report, the search for s, and the previews."""

import pickle

import numpy as np
import pytest
import twins
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from twins import STORAGES, arrays, chain_of

import mamothnb as mm
from mamothnb.approximation.tuning import s_at
from mamothnb.core.runtime import costs


@given(arrays(10, [0.5, 1.0], [0, 3]), st.sampled_from(STORAGES), st.floats(0, 1))
def test_the_report_is_the_plain_sums(columns, storage, s):
    chain, size = chain_of(columns, storage), len(columns)
    approximate = mm.sparsify(chain, s)
    found, report, start = approximate.to_numpy(), mm.bias(chain, approximate), np.full(size, 1 / size)
    apart = mm.stationary(chain, start=start) - mm.stationary(approximate, start=start)
    expected = {
        "density": np.count_nonzero(found) / size**2,
        "bytes_saved": columns.nbytes - approximate.nbytes,
        "mass_kept": columns[found > 0].sum() / size,
        "entry_difference": np.abs(found - columns).sum(),
        "entry_difference_bound": 2 * (1 - s) * size,
        "total_variation": apart.abs().sum() / 2,
    }
    assert {name: report[name] for name in expected} == pytest.approx(expected, abs=1e-12)
    assert report.entry_difference <= report.entry_difference_bound + 1e-12


def test_the_genetic_figures():
    chain = mm.stoeckel_masson(20, 1e-4, 0.3)
    approximate = mm.sparsify(chain, 0.9)
    report = mm.bias(chain, approximate, n=500)
    right, found = mm.fis_distribution(chain), mm.fis_distribution(approximate)
    assert report.polymorphic_error == pytest.approx(
        1 - found.attrs["polymorphic"] / right.attrs["polymorphic"]
    )
    assert report.mean_fis_approximate == pytest.approx(found @ found.index.to_numpy())
    assert report.g_pvalue == pytest.approx(mm.g_test(found, right, 500).pvalue)
    varied = [mm.stationary(either)[mm.fis(chain).notna()] for either in (chain, approximate)]
    apart = varied[0] / varied[0].sum() - varied[1] / varied[1].sum()
    assert report.polymorphic_total_variation == pytest.approx(apart.abs().sum() / 2)
    assert all(name in repr(report) and name in report._repr_html_() for name in report)
    assert pickle.loads(pickle.dumps(report)).to_pandas().equals(report.to_pandas())


def test_without_mutation_fis_is_undefined_and_the_start_is_named():
    chain = mm.stoeckel_masson(10, 0)
    report = mm.bias(chain, mm.sparsify(chain, 0.9))
    assert np.isnan(report.mean_fis_error)
    assert "undefined" in repr(report)
    assert "equally likely" in repr(report)


def test_chains_with_other_states_are_refused():
    with pytest.raises(mm.InputError, match="same states"):
        mm.bias(mm.stoeckel_masson(3), mm.stoeckel_masson(4))


@pytest.mark.parametrize("measure", [None, "mean_fis_error", "entry_difference"])
def test_the_sparsest_within_a_tolerance(measure):
    chain = mm.stoeckel_masson(20, 1e-6, 0.1)
    found, name = mm.sparsest_within(chain, 0.02, measure=measure), measure or "polymorphic_error"
    assert mm.bias(chain, mm.sparsify(chain, found.s))[name] == found.bias[name] <= 0.02
    lower = max(s for s in map(s_at, range(100)) if s < found.s)
    assert mm.bias(chain, mm.sparsify(chain, lower))[name] > 0.02


def test_a_tolerance_that_cannot_be_met_or_makes_no_sense():
    with pytest.raises(mm.ConvergenceError, match="undefined"):
        mm.sparsest_within(mm.stoeckel_masson(5, 0), 0.1, measure="mean_fis_error")
    with pytest.raises(mm.InputError, match="above 0"):
        mm.sparsest_within(mm.stoeckel_masson(5), 0)
    with pytest.raises(mm.InputError, match="total_variation"):
        mm.sparsest_within(mm.wright_fisher(5), 0.1, measure="mean_fis_error")


def test_a_sampled_profile_is_near_the_counted_one(monkeypatch):
    chain = mm.stoeckel_masson(60)
    counted = mm.density_profile(chain, [0.9, 0.999])
    assert counted["nbytes"][0.9] == mm.sparsify(chain, 0.9).nbytes
    monkeypatch.setattr(costs, "PROFILE_WAIT", 0)
    sampled = mm.density_profile(chain, [0.9, 0.999])
    assert (counted.attrs["sampled"], sampled.attrs["sampled"]) == (False, True)
    assert_allclose(sampled, counted, rtol=0.1)


@pytest.mark.parametrize("method", ["threshold", "moments"])
def test_every_column_is_explained_as_it_is_cut(method):
    chain = mm.stoeckel_masson(18)
    approximate, keep = mm.sparsify(chain, 0.9, method=method), twins.kept(chain.to_numpy(), 0.9, method)
    for source, state in enumerate(chain.states):
        rule = mm.explain_column(chain, state, 0.9, method=method, approximate=approximate)["rule"]
        assert set(rule.index[~rule.isin(["dropped", "restored"])]) == set(chain.states[keep[:, source]])
        assert set(rule.index[rule != "dropped"]) == set(chain.states[mm.p_from(approximate, state) > 0])


def test_each_rule_is_named():
    column = np.array([0.01, 0.02, 0.6, 0.15, 0.15, 0.07, 0])
    chain = chain_of(np.column_stack([column] * 7))
    rules = mm.explain_column(chain, 0, 0.5)["rule"].to_dict()
    assert rules == {2: "mass", 3: "minimum", 4: "tie", 5: "dropped", 1: "neighbor", 0: "diagonal"}
