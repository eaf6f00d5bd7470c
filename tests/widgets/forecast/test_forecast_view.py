"""The forecast's numbers, pictures and refusals, without a browser."""

import numpy as np
import pandas as pd
import pytest
from legibility import faults_in_any_room
from using import control, words

import mamothnb as mm
from mamothnb.genetics.fis_bins import binned
from mamothnb.widgets.forecast import outlook
from mamothnb.widgets.render.scene import Lines, Polygons


def two_states(leave=0.1, back=0.5):
    return mm.MarkovChain([[1 - leave, leave], [back, 1 - back]], ["dry", "wet"], orientation="rows")


def long_names():
    weights = np.random.default_rng(0).random((30, 30)) ** 8
    names = [f"old mixed forest on slope number {at} of the valley" for at in range(30)]
    return mm.MarkovChain(weights / weights.sum(axis=0), names, orientation="columns")


def test_two_states_follow_their_closed_forms():
    view = mm.Forecast(two_states(), "dry")
    steps = view.to_pandas().index.to_numpy()
    np.testing.assert_allclose(view.to_pandas()["wet"], (1 - 0.4**steps) / 6, atol=1e-15)
    assert view.to_pandas("long_run")["share"].to_dict() == pytest.approx({"dry": 5 / 6, "wet": 1 / 6})
    arrival = view.to_pandas("arrival")
    np.testing.assert_allclose(arrival["reached"], 1 - 0.9 ** arrival.index.to_numpy(), atol=1e-15)
    assert {"83.3%", "16.7%", "Time to wet: 10 steps on average"} <= set(words(view))


@pytest.mark.parametrize(("rate", "last"), [(0.3, 10), (0.01, 200), (1e-7, 20_000_000)])
def test_it_looks_ahead_until_the_shares_have_settled(rate, last):
    assert mm.Forecast(two_states(rate, rate)).to_pandas().index[-1] == last


def test_the_start_is_the_selected_state_or_a_distribution():
    view = mm.Forecast(two_states(), {"dry": 0.25, "wet": 0.75}, target="wet")
    assert view.to_pandas().loc[0].tolist() == [0.25, 0.75]
    assert view.to_pandas("arrival").attrs == pytest.approx({"chance": 1, "mean": 2.5})
    assert control(view.wait(), "From").placeholder == "a mix of states"
    assert view.update(chain=two_states(0.2)).start == {"dry": 0.25, "wet": 0.75}
    assert view.update(selected="wet").to_pandas().loc[0].tolist() == [0, 1]
    assert (view.start, control(view, "From").value) == (None, "wet")


def test_a_target_that_can_be_missed_gets_its_chance_and_the_time_given_arrival():
    chain = mm.examples.gamblers_ruin(20)
    view = mm.Forecast(chain, 7, target=20)
    arrival = view.to_pandas("arrival")
    assert arrival.attrs == pytest.approx({"chance": 7 / 20, "mean": (20**2 - 7**2) / 3})
    passed = mm.passage_distribution(chain, 7, 20, arrival.index[-1]).cumsum()
    np.testing.assert_allclose(arrival["reached"], passed[arrival.index], atol=1e-12)
    assert view.to_pandas("long_run")["share"][[0, 20]].tolist() == pytest.approx([0.65, 0.35])
    assert "is 35%" in view.scene.caption
    assert "no way to state 20" in view.update(start=0).scene.caption


@pytest.mark.parametrize("N", [12, 60])
def test_a_genotype_model_shows_fis_through_time_and_in_the_long_run(N):
    chain, start = mm.stoeckel_masson(N, c=0.9), (N // 4, N // 2, N // 4)
    view = mm.Forecast(chain, steps=30)
    assert view.scene.panels[0].title == f"F_IS through time, from {start}"
    later = binned(mm.fis_distribution(chain, mm.evolve(chain, start, 30)))
    np.testing.assert_allclose(view.to_pandas().loc[30], later, atol=1e-8)
    np.testing.assert_allclose(view.to_pandas("fis_long_run")["share"], binned(mm.fis_distribution(chain)))
    assert view.to_pandas("arrival").attrs["mean"] == pytest.approx(mm.fixation_time(chain)[start])
    # A target that can be left again.
    reached = view.update(target=(N, 0, 0)).to_pandas("arrival")["reached"]
    np.testing.assert_allclose(
        reached, mm.passage_distribution(chain, start, (N, 0, 0), 30).cumsum(), atol=1e-9
    )


def test_without_mutation_the_long_run_is_that_of_the_last_to_vary():
    view = mm.Forecast(mm.stoeckel_masson(10, mu=0), panels="fis_long_run")
    assert view.to_pandas().attrs["mean"] == pytest.approx(-1 / 19)
    assert "in the end are hardly any" in view.scene.caption


def test_start_and_target_keep_their_frequencies_when_n_changes():
    view = mm.Forecast(mm.wright_fisher(10), 5, target=20, active=False)
    for N in (1, 50):
        view.chain = mm.wright_fisher(N)
    assert (view.start, view.target) == (25, 100)


@pytest.mark.parametrize(
    "make",
    [
        lambda: mm.MarkovChain([[1]]),
        lambda: mm.MarkovChain([[0, 1], [1, 0]]),
        lambda: mm.MarkovChain(np.eye(3), [("a", 1), ("b", 2), ("c", 3)]),
        lambda: mm.MarkovChain(np.roll(np.eye(15), 1, 0), range(30, 0, -2), orientation="columns"),
        long_names,
        mm.examples.plant_life_cycle,
        lambda: mm.wright_fisher(1),
        lambda: mm.wright_fisher(200, 1e-3),
        lambda: mm.stoeckel_masson(1, mu=0, c=1),
        lambda: mm.stoeckel_masson(2, ploidy=4),
        lambda: mm.stoeckel_masson(2, alleles=3),
        lambda: mm.stoeckel_masson(2, alleles=(2, 2)),
        lambda: mm.power(mm.sparsify(mm.stoeckel_masson(8)), 2),
    ],
)
def test_every_kind_of_chain_gets_legible_panels(make):
    view = mm.Forecast(make())
    assert not faults_in_any_room(view)
    assert not view.status
    np.testing.assert_allclose(view.to_pandas("shares").sum(axis=1), 1)
    for panel in view.scene.panels:
        assert panel.probe(panel.x.value(0.5), panel.y.value(0.5)).text


def test_many_long_names_stay_distinct_and_the_rest_is_summed():
    lines, bars, _ = mm.Forecast(long_names()).scene.panels
    named = [layer for layer in lines.layers if layer.label]
    assert len({layer.label for layer in named}) == len(named) > 4
    np.testing.assert_allclose(sum(layer.y for layer in named), 1)
    assert len(set(bars.y.ticks.texts)) == len(bars.y.ticks.texts) > 8


def test_a_pinned_chain_is_a_ghost_over_the_same_time():
    view = mm.Forecast(two_states(0.01, 0.01)).pin().update(chain=two_states())
    ghosts = [each for each in view.scene.panels[0].layers if isinstance(each, Lines) and each.dashed]
    np.testing.assert_allclose(ghosts[1].y, (1 - 0.98 ** ghosts[1].x) / 2, atol=1e-15)
    assert "pinned: mean 100" in words(view)
    assert not view.update(chain=mm.stoeckel_masson(3)).wait().status


def test_a_fitted_chain_gets_the_bands_of_uncertainty(monkeypatch):
    monkeypatch.setattr(outlook, "DRAWS", 60)
    fitted = mm.fit([[90, 10], [20, 30]], states=["dry", "wet"], orientation="rows")
    view = mm.Forecast(fitted, level=0.8)

    def interval(question):
        return mm.uncertainty(fitted, question, level=0.8, draws=60, seed=0)[["low", "high"]]

    np.testing.assert_allclose(view.to_pandas("long_run")[["low", "high"]], interval(mm.stationary))
    later = interval(lambda chain: mm.evolve(chain, "dry", 3))
    np.testing.assert_allclose(view.to_pandas().loc[3, ["low", "high"]], later.T.stack())
    band = next(layer for layer in view.scene.panels[0].layers if isinstance(layer, Polygons))
    assert band.y[band.x == 3] == pytest.approx(later.loc["dry"].to_numpy())
    low, high = interval(lambda chain: mm.hitting_time(chain, "wet")).loc["dry"]
    assert f"10 steps ({low:.3g} to {high:.3g})" in view.scene.caption
    control(view, "Bands").value = "none"
    assert list(view.to_pandas()) == ["dry", "wet"]


def test_a_panel_that_takes_too_long_says_so_until_the_limit_is_raised(monkeypatch):
    view = mm.Forecast(mm.stoeckel_masson(40), steps=5000, panels=["fis", "fis_long_run"], active=False)
    view.to_pandas("fis_long_run")
    with monkeypatch.context() as patch:
        patch.setattr(mm.limits, "seconds", 0.04)
        assert "Choose a shorter time" in view.update(steps=6000).wait().status
        with pytest.raises(mm.TooLargeError):
            view.to_pandas()
    assert not view.update(panels="fis").wait().status


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"start": "damp"}, "'damp' is not a state"),
        ({"start": pd.Series({"dry": 30, "wet": 10})}, "start"),
        ({"target": []}, "target is empty"),
        ({"steps": 0}, "steps must be"),
        ({"steps": 10**30}, "at most 5e"),
        ({"level": 95}, "between 0 and 1"),
        ({"panels": "fis"}, "For this chain, panels must be one of 'shares'"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises((mm.InputError, mm.UnknownStateError), match=words):
        mm.Forecast(two_states(), **settings)


def test_a_large_wright_fisher_chain_is_followed_through_its_nodes():
    N, mu = 3000, 1e-4
    chain = mm.wright_fisher(N, mu)
    assert chain.matrix.direct_solver()
    view = mm.Forecast(chain, 30, steps=40, target=0)
    shares = view.to_pandas()
    mean = 0.5 + (30 / (2 * N) - 0.5) * (1 - 2 * mu) ** shares.index.to_numpy()
    np.testing.assert_allclose(shares @ shares.columns.to_numpy(), mean, atol=2e-4)
    reached = view.to_pandas("arrival")["reached"]
    np.testing.assert_allclose(reached, mm.passage_distribution(chain, 30, 0, 40).cumsum(), atol=1e-10)
    lost, *_, fixed = view.to_pandas("long_run")["share"]
    assert lost == pytest.approx(fixed) == pytest.approx(mm.stationary(chain)[0])
