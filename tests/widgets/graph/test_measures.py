"""What the colours of the two network views show."""

import numpy as np
import pandas as pd
import pytest
from using import control, hover, layers, line, place_of

import mamothnb as mm
from mamothnb.widgets.graph.measures import MEASURES
from mamothnb.widgets.render.colors import GREY
from mamothnb.widgets.render.scene import Points

CHAIN = mm.stoeckel_masson(6, mu=1e-3, c=0.3, fitness=(1, 1.2, 0.9))
STATE, FIXED, LONG_RUN = (1, 2, 3), [(6, 0, 0), (0, 0, 6)], float("inf")
NEIGHBORS = mm.most_probable_neighbors(CHAIN)
#: Every other measure is the public function of its name, with no more arguments.
EXPECTED = {
    "p_from": lambda chain: mm.p_from(chain, STATE),
    "sojourn_time": lambda chain: mm.sojourn_time(chain, STATE, FIXED),
    "hitting_time": lambda chain: mm.hitting_time(chain, STATE),
    "hitting_probability": lambda chain: mm.hitting_probability(chain, STATE, avoid=FIXED),
    "set": lambda chain: mm.metastable_sets(chain).idxmax(axis=1),
    "committor": lambda chain: mm.hitting_probability(chain, FIXED[0], avoid=STATE),
    "flux": lambda chain: (flux := mm.reactive_flux(chain, STATE, FIXED[0])).through / flux.rate,
    "in_degree": lambda chain: [count for _, count in NEIGHBORS.in_degree],
    "out_degree": lambda chain: [count for _, count in NEIGHBORS.out_degree],
}


def shown(view):
    return view.to_pandas().iloc[:, 0]


def bar(view):
    return view.scene.panels[0].colorbar


@pytest.mark.parametrize("name", MEASURES)
def test_each_measure_shows_its_functions_values_and_explains_itself(name):
    view = mm.TriangleNetwork(CHAIN, name, selected=STATE, target=FIXED[0])
    expected = np.asarray((EXPECTED.get(name) or getattr(mm, name))(CHAIN), float)
    np.testing.assert_allclose(view.to_pandas()[name], expected, rtol=1e-12)
    assert layers(view, Points)[0].color == bar(view).colors(expected)
    assert line(view, "caption").endswith(".")
    assert "{" not in line(view, "caption") + bar(view).label


@pytest.mark.parametrize("kind", [mm.TriangleNetwork, mm.Network])
def test_a_time_scale_is_a_power_of_the_matrix(kind):
    view = kind(CHAIN, color="p_stay", selected=STATE, steps=7)
    matrix = np.linalg.matrix_power(CHAIN.to_numpy(), 7)
    np.testing.assert_allclose(shown(view), np.diag(matrix))
    assert "7 generations" in line(view, "caption")
    view.color = "p_from"
    for steps in (7, 9, 30, 2):  # later times go on from earlier ones
        view.steps = steps
        column = np.linalg.matrix_power(CHAIN.to_numpy(), steps)[:, CHAIN.states.get_loc(STATE)]
        np.testing.assert_allclose(shown(view), column)


@pytest.mark.parametrize(("name", "limit"), [("p_from", mm.stationary), ("p_in", mm.p_in_limit)])
def test_the_long_run_shows_the_limit(name, limit):
    view = mm.TriangleNetwork(CHAIN, name, steps=LONG_RUN)
    pd.testing.assert_series_equal(shown(view), limit(CHAIN))
    assert "long run" in line(view, "caption")
    assert 'steps=float("inf")' in view.code


def test_a_long_run_that_depends_on_the_start_says_so():
    view = mm.Network(mm.examples.gamblers_ruin(4), color="stationary", selected=1)
    assert shown(view).tolist() == pytest.approx([0.75, 0, 0, 0, 0.25])
    assert "depends on the start, here 1" in line(view, "caption")


def test_own_values_are_matched_by_label_and_missing_ones_are_grey():
    view = mm.Network(mm.examples.weather(), color=pd.Series({"rain": 3, "sun": 1}, name="<i>mm</i>"))
    np.testing.assert_array_equal(shown(view), [1, np.nan, 3])
    assert layers(view, Points)[0].color[1] == GREY
    assert hover(view, *place_of(view, "rain")) == "rain: <i>mm</i> 3"
    assert control(view, "Colour").value == "your values"
    assert "color=my_color" in view.code


@pytest.mark.parametrize(
    ("color", "error", "cause"),
    [
        (pd.Series({"snow": 1}), mm.UnknownStateError, "'snow' is not a state"),
        (pd.Series({"sun": "yes"}), mm.InputError, "real number"),
        (pd.Series([1, 2], ["sun", "sun"]), mm.InputError, "twice"),
        (np.ones(3), mm.InputError, r"pd.Series\(values, chain.states\)"),
        ("fis", mm.InputError, "needs a genotype model"),
    ],
)
def test_bad_colours_name_their_cause(color, error, cause):
    with pytest.raises(error, match=cause):
        mm.Network(mm.examples.weather(), color=color)


def test_values_below_the_noise_level_are_grey():
    values = pd.Series({"sun": 1, "cloud": 1e-9, "rain": 1e-20})
    values.attrs["noise_level"] = 1e-15
    view = mm.Network(mm.examples.weather(), color=values)
    assert [color == GREY for color in layers(view, Points)[0].color] == [False, False, True]
    assert "Grey is below 1e−13, which the solver cannot resolve" in line(view, "caption")
    assert hover(view, *place_of(view, "rain")).endswith("below 1e−13")


@pytest.mark.parametrize("name", ["fixation_time", "sojourn_time", "quasi_stationary", "hitting_probability"])
def test_an_exact_zero_is_not_taken_for_noise(name):
    view = mm.TriangleNetwork(mm.stoeckel_masson(60), name)
    assert hover(view, 0, 0).endswith(" 0")
    assert layers(view, Points)[0].color[0] == bar(view).colors([0])[0]


def test_the_scale_is_chosen_by_the_values_and_can_be_set():
    chain = mm.stoeckel_masson(20)
    assert bar(mm.TriangleNetwork(chain, "stationary")).log
    assert not bar(mm.TriangleNetwork(chain, "fixation_time")).log
    assert not bar(mm.TriangleNetwork(chain, "stationary", scale="linear")).log
    narrow = bar(mm.TriangleNetwork(chain, "p_stay", scale="log", decades=2))
    assert (narrow.low, narrow.high, narrow.beyond) == (0.01, 1, (True, False))
    signed = bar(mm.TriangleNetwork(chain, "fis"))
    assert (signed.low, signed.high) == (-1, 1)
    assert "needs positive values" in mm.TriangleNetwork(chain, "fis", scale="log").wait().status


@pytest.mark.parametrize("values", [[0, 0, 0], [2, 2, 2], [np.nan] * 3, [np.inf, 1, 0], [5e-324, 0, 1e300]])
@pytest.mark.parametrize("scale", ["auto", "linear"])
def test_odd_values_still_get_a_colour_bar(values, scale):
    chain = mm.examples.weather()
    view = mm.Network(chain, color=pd.Series(values, chain.states), scale=scale)
    assert [color == GREY for color in layers(view, Points)[0].color] == list(~np.isfinite(values))
    assert bar(view).marks().texts


def test_a_costly_measure_is_disabled_with_the_reason():
    view = mm.TriangleNetwork(mm.stoeckel_masson(200)).wait()
    menu = control(view, "Colour")
    menu.value = "⊘ betweenness (too slow at this size)"
    assert "betweenness of 20,301 states would take about" in view.status
    assert (view.color, menu.value) == ("p_stay", "probability to stay")
    with pytest.raises(mm.TooLargeError, match="pass them as color="):
        view.color = "betweenness"
    view.steps = 100
    assert "across 100 generations" in view.wait().status


def test_a_measure_that_a_larger_chain_cannot_afford_gives_way_with_a_note():
    view = mm.TriangleNetwork(CHAIN, "betweenness")
    view.chain = mm.stoeckel_masson(200)
    view.isocurves = True
    assert view.color == "p_stay"
    assert "betweenness of 20,301 states" in view.wait().status
