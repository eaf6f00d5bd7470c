import threading
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from using import click, control, hover, in_background, layers, line, mouse, place_of, words

import mamothnb as mm
from mamothnb.core.runtime import costs
from mamothnb.widgets.render.colors import CLEAR, SHADES
from mamothnb.widgets.render.layout import to_pixels
from mamothnb.widgets.render.scene import Image, Lines, Points

TWENTY = mm.stoeckel_masson(20)
ENDS = (20, 0, 0), (0, 0, 20)


@pytest.mark.parametrize("window", [None, (0.2, 0.9, 0.1, 0.2)])
def test_the_triangle_is_equilateral_on_screen(window):
    panel = mm.TriangleNetwork(TWENTY, window=window).scene.panels[0]
    x, y = to_pixels(panel, panel.layers[0].x, panel.layers[0].y)
    sides = np.hypot(np.diff(x), np.diff(y))
    assert sides == pytest.approx([sides[0]] * 3, rel=1e-9)


def test_corners_axes_and_curves_are_labelled():
    view = mm.TriangleNetwork(TWENTY, hardy_weinberg=False)
    assert {"aa", "aA", "AA", "frequency of allele A", "share of heterozygotes"} <= set(words(view))
    extras = {"Hardy–Weinberg", "equal F_IS", "−0.5", "symmetry axis"}
    assert not extras & set(words(view))
    view.update(hardy_weinberg=True, isocurves=True, symmetry=True)
    assert extras <= set(words(view))
    curve = next(layer for layer in layers(view, Lines) if layer.label == "Hardy–Weinberg")
    assert np.interp(0.5, curve.x[0], curve.y[0]) == pytest.approx(place_of(view, (5, 10, 5))[1])


def test_other_chains_are_sent_to_the_network():
    with pytest.raises(mm.InputError, match=r"mm\.Network shows any chain"):
        mm.TriangleNetwork(mm.wright_fisher(3))


def test_neighbours_are_those_of_the_function():
    view = mm.TriangleNetwork(TWENTY, "in_degree", "neighbors")
    assert set(view.to_networkx().edges) == set(mm.most_probable_neighbors(TWENTY).edges)
    assert hover(view, *place_of(view, (6, 10, 4))) == "(6, 10, 4): in-degree 20"
    assert "Showing" not in line(view, "caption")


def test_two_clicks_choose_a_path():
    view = mm.TriangleNetwork(TWENTY, edges="path").wait()
    assert "from (20, 0, 0) to (0, 0, 20), which has the probability 2.58e−20" in line(view, "caption")
    for ends in (((2, 16, 2), (19, 0, 1)), ((0, 0, 20), (5, 10, 5))):
        for state in ends:
            click(view, *place_of(view, state))
        assert (view.selected, view.target, view.color) == (*ends, "p_stay")
        assert set(view.to_networkx().edges) == set(pairwise(mm.most_probable_path(TWENTY, *ends).states))


def test_flow_edges_are_counted_in_full_and_drawn_as_far_as_they_can_be_read():
    graph = mm.edges_above(TWENTY, mm.flow_threshold(TWENTY, *ENDS))
    view = mm.TriangleNetwork(TWENTY, "out_degree", "flow")
    drawn = set(view.to_networkx().edges)
    assert drawn < set(graph.edges)
    assert f"Showing {len(drawn)} of {len(graph.edges):,} edges" in line(view, "caption")
    assert view.to_pandas()["out_degree"].to_dict() == dict(graph.out_degree)
    view.max_edges = 30_000
    assert set(view.to_networkx().edges) == set(graph.edges)
    view.threshold = 0.1
    assert set(view.to_networkx().edges) == set(mm.edges_above(TWENTY, 0.1).edges)


def test_the_most_edges_still_fit_in_a_megabyte():
    view = mm.TriangleNetwork(mm.stoeckel_masson(30), edges="all", max_edges=30_000).wait()
    marks = view._painter.shown[0].figure.marks
    assert 600_000 < sum(mark.x.nbytes + mark.y.nbytes for mark in marks) < 950_000


def test_a_click_shows_where_a_state_goes_and_one_beside_the_triangle_undoes_it():
    view = mm.TriangleNetwork(TWENTY, "fixation_time")
    click(view, *place_of(view, (0, 6, 14)))
    pd.testing.assert_series_equal(view.to_pandas()["p_from"], mm.p_from(TWENTY, (0, 6, 14)))
    click(view, 0.05, 0.7)
    assert (view.selected, view.color) == (None, "fixation_time")


def test_a_double_click_resets_the_zoom_and_selects_nothing():
    view = mm.TriangleNetwork(TWENTY, window=(0.4, 0.6, 0.3, 0.5))
    mouse(view, "mousedown mouseup mousedown mouseup dblclick", 0.5, 0.4)
    assert (view.window, view.selected, view.color) == (None, None, "p_stay")


def test_a_state_can_be_typed():
    view = mm.TriangleNetwork(TWENTY)
    box = control(view, "Selected")
    box.value = "3 7 10"
    assert (view.selected, view.color, box.value) == ((3, 7, 10), "p_from", "(3, 7, 10)")
    box.value = "3, 7, 11"
    assert "its counts sum to 21" in view.status
    assert box.value == "(3, 7, 10)"


def test_the_symmetry_axis_brings_the_twins():
    view = mm.TriangleNetwork(TWENTY, None, symmetry=True, selected=(14, 2, 4), target=(10, 8, 2))
    assert hover(view, *place_of(view, (1, 2, 17))) == "(1, 2, 17) · twin: (17, 2, 1)"
    assert f"both have the probability {mm.p_from(TWENTY, (4, 2, 14))[2, 8, 10]:.3g}" in line(view, "caption")


def test_the_raster_has_each_states_colour_at_its_place_and_a_zoom_brings_discs():
    chain = mm.stoeckel_masson(60)
    values = pd.Series(np.random.default_rng(0).random(len(chain)), chain.states)
    view = mm.TriangleNetwork(chain, values)
    panel, codes, table = view.scene.panels[0], layers(view, Image)[0].codes, view.to_pandas()
    rows, columns = (1 - panel.y.fraction(table.y)) * len(codes), panel.x.fraction(table.x) * codes.shape[1]
    assert np.array_equal(codes[rows.astype(int), columns.astype(int)], panel.colorbar.codes(values))
    assert codes[0, 0] == CLEAR
    mouse(view, "wheel", 0.5, 0.4, deltaY=-900)
    assert layers(view, Image)[0].codes.size == 1
    assert 10 < len(layers(view, Points)[0].x) < 100
    assert "16,28,16" in words(view)


def test_a_zoom_just_beside_a_corner_keeps_the_corner():
    view = mm.TriangleNetwork(mm.stoeckel_masson(200))
    for miss in (0.01, 0.002):
        mouse(view, "wheel", miss, miss / 2, deltaY=-600)
    left, right, bottom, top = view.window
    assert right - left < 0.05
    assert left <= 0 < right
    assert bottom <= 0 < top


def test_one_high_value_among_half_a_million_is_not_lost(tmp_path):
    chain = mm.stoeckel_masson(1000)
    values = pd.Series(np.arange(len(chain)) == 333_333, chain.states)
    view = mm.TriangleNetwork(chain, values)
    assert np.count_nonzero(layers(view, Image)[0].codes == SHADES - 1) == 1
    assert "highest" in line(view, "caption")
    heights = view.scene.panels[0].relief().values
    assert (heights.sum(), len(heights) < 2000) == (1, True)
    with pytest.raises(mm.TooLargeError, match="path search"):
        view.edges = "path"


@pytest.mark.parametrize("edges", [None, "neighbors", "path", "flow", "all"])
@pytest.mark.parametrize(
    "chain", [mm.stoeckel_masson(1), mm.stoeckel_masson(3, mu=0, c=1)], ids=["N=1", "mu=0"]
)
def test_the_ends_of_the_models_range_draw(chain, edges):
    view = mm.TriangleNetwork(chain, "stationary", edges)
    assert view.to_pandas()["stationary"].sum() == pytest.approx(1)
    assert (len(view.to_networkx().edges) > 0) == (edges is not None)


@pytest.fixture
def quick_frames(monkeypatch):
    monkeypatch.setattr(costs, "FRAME", 0)
    monkeypatch.setattr(costs, "FIRST_FRAME", 0)


def test_play_runs_through_time_and_stops_at_the_end(quick_frames):
    view = in_background(mm.TriangleNetwork(mm.stoeckel_masson(3), selected=(1, 1, 1)))
    button, times, ended = control(view, "Play"), [], threading.Event()
    view.observe(lambda change: times.append(change.new), "steps")
    button.observe(lambda change: change.new == "Play" and ended.set(), "description")
    button.click()
    assert ended.wait(60)
    assert times == [*range(2, 20), *range(20, 31, 2)]
    assert view.to_pandas()["p_from"].tolist() == pytest.approx(mm.evolve(view.chain, (1, 1, 1), 30).tolist())


@pytest.mark.parametrize("change", [{"steps": 50}, {"color": "p_in"}, {"active": False}])
def test_the_users_own_choice_stops_the_animation(change):
    view = mm.TriangleNetwork(TWENTY)
    view.play()
    assert control(view, "Pause")
    view.update(**change)
    assert not view.playing
    assert control(view, "Play")


def test_play_drops_edges_that_would_hold_it_up():
    view = mm.TriangleNetwork(mm.stoeckel_masson(100), edges="neighbors")
    view.play()
    view.pause()
    assert "edges were switched off" in view.wait().status
    assert not view.to_networkx().edges
