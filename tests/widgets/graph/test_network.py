import numpy as np
import pandas as pd
import pytest
from using import click, control, hover, layers, line, mouse, place_of, words

import mamothnb as mm
from mamothnb.widgets.graph.layout import automatic_layout
from mamothnb.widgets.render import arrows
from mamothnb.widgets.render.colors import RED
from mamothnb.widgets.render.layout import to_pixels
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Image, Lines, Points, Polygons, Texts
from mamothnb.widgets.render.viewport import half_width

WEATHER = mm.examples.weather()
PLACES = {"rain": (2, 0), "sun": (0, 0), "cloud": (1, 1)}


def test_a_small_chain_shows_all_its_labels_arrows_and_probabilities():
    chain = mm.examples.forest_succession()
    view, graph = mm.Network(chain), chain.to_networkx()
    assert dict(view.to_networkx().edges) == dict(graph.edges)
    assert {*chain.states, *(f"{p:g}" for *_, p in graph.edges(data="probability"))} <= set(words(view))
    heads = [layer for layer in layers(view, Polygons) if np.ndim(layer.x) == 1]
    assert sum(np.isnan(layer.y).sum() for layer in heads) == len(graph.edges)
    view.edges = "none"
    assert not view.to_networkx().edges


def test_arrows_run_from_rim_to_rim_and_those_that_come_back_keep_clear():
    there, back = arrows.between(np.array([0j, 200]), np.array([200, 0j]), 15, 8, 0.1).shafts
    assert abs(there[0]) == pytest.approx(15, abs=1)
    assert abs(there[-1] - 200) == pytest.approx(24, abs=2)
    assert there.imag.max() < 0 < back.imag.min()


def test_a_loop_lies_outside_its_node_and_ends_on_the_rim():
    loop = arrows.loops(np.array([0j]), np.array([1j]), 15, 8, 12)
    assert np.abs(loop.shafts).min() == pytest.approx(15)
    assert abs(loop.tips[0]) == pytest.approx(15)
    assert loop.shafts.imag.min() > 0


def test_a_click_marks_the_arrows_from_a_state():
    view = mm.Network(mm.examples.plant_life_cycle())
    click(view, *place_of(view, "seedling"))
    assert sum(np.isnan(layer.y).sum() for layer in layers(view, Lines) if layer.color == RED) == 2
    assert hover(view, *place_of(view, "dead")) == "dead: probability after one step 0.6"


@pytest.mark.parametrize(
    "positions", [PLACES, pd.DataFrame(PLACES).T, pd.Series(PLACES), np.array([[0, 0], [1, 1], [2, 0]])]
)
def test_positions_come_by_label_or_in_order(positions):
    view = mm.Network(WEATHER, positions)
    assert {state: place_of(view, state) for state in PLACES} == PLACES
    assert "'rain': (2.0, 0.0)" in view.code


@pytest.mark.parametrize(
    ("positions", "cause"),
    [
        ({"sun": (0, 0)}, "lacks 'cloud', 'rain'"),
        ({**PLACES, "sun": (0, np.nan)}, "two finite numbers"),
        ({**PLACES, "sun": (0, 1, 2)}, "two finite numbers"),
        ([[0, 0], [1, 1]], "2 points for 3 states"),
        ("circle", "two finite numbers"),
    ],
)
def test_bad_positions_name_their_cause(positions, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.Network(WEATHER, positions)


@pytest.mark.parametrize(
    "positions", [[[0, 0], [1, 0], [2, 0]], [[5, 0], [5, 1], [5, 2]], [[0, 0], [1e6, 1], [2e6, 0]]]
)
def test_positions_in_a_line_or_in_unlike_units_keep_the_states_apart(positions):
    view = mm.Network(WEATHER, positions)
    assert [hover(view, *point).split(":")[0] for point in positions] == list(WEATHER.states)


def test_genotype_states_lie_by_allele_frequency_and_heterozygosity():
    view = mm.Network(mm.stoeckel_masson(3, ploidy=4), color="p_in")
    assert place_of(view, (0, 0, 3, 0, 0)) == pytest.approx((0.5, 2 / 3))
    assert {"allele frequency", "heterozygosity"} <= set(words(view))
    table = view.to_pandas().round({"x": 9, "y": 9})
    crowd = max((group for _, group in table.groupby(["x", "y"])), key=len)
    assert len(crowd) > 1
    assert hover(view, *crowd.iloc[0][["x", "y"]]).endswith(f"{crowd['p_in'].max():.6g}")
    assert "same place" in line(view, "caption")


def test_a_path_starts_where_it_can_and_a_missing_one_is_explained():
    view = mm.Network(mm.examples.gamblers_ruin(4), edges="path")
    assert list(view.to_networkx().edges) == [(1, 2), (2, 3), (3, 4)]
    view.update(selected=0, target=4)
    assert "No path leads from 0 to 4" in view.wait().status


def test_a_large_sparse_chain_is_an_image_until_the_zoom_brings_labels():
    view = mm.Network(mm.examples.gamblers_ruin(2000))
    assert layers(view, Image)[0].codes.size > 1
    assert len(view.to_networkx().edges) == 4000
    mouse(view, "wheel", *place_of(view, 1000), deltaY=-900)
    assert "1000" in words(view)


@pytest.mark.parametrize("edges", [None, "neighbors", "path"])
def test_a_single_state_draws(edges):
    view = mm.Network(mm.MarkovChain([[1]], ["only"]), edges=edges)
    assert "only" in words(view)


def test_a_window_without_states_draws():
    view = mm.Network(WEATHER, window=(50, 51, 50, 51))
    assert not set(WEATHER.states) & set(words(view))
    assert hover(view, 50.5, 50.5) == view.hint


@pytest.mark.parametrize("size", [5, 30, 400])
def test_the_layout_keeps_neighbours_close_and_states_apart(size):
    ring = mm.MarkovChain(np.roll(np.eye(size), 1, axis=0), orientation="columns")
    places = automatic_layout(ring) @ [1, 1j]
    distances = np.abs(places[:, None] - places)
    assert len(set(places)) == size
    assert np.abs(np.diff(places)).max() < 0.8 * np.median(distances.max(axis=0))
    assert np.abs(np.diff(places)).mean() < 4 * distances.max() / size


@pytest.mark.parametrize("bend", [0, 0.085])
def test_an_arrowhead_is_never_longer_than_asked_however_close_the_states(bend):
    ends = np.geomspace(1e-6, 300, 200).astype(complex)
    shafts, tips, _ = arrows.between(0 * ends, ends, 3, 6, bend)
    assert np.all(np.abs(tips - shafts[:, -1]) <= np.minimum(7, np.abs(ends)))


@pytest.mark.parametrize("room", [Room(562, 425), Room(1400, 800)])
def test_thirty_long_labels_differ_and_cover_neither_nodes_nor_each_other(room):
    states = [f"Temperate broadleaf forest with dense understorey, stage {n}" for n in range(30)]
    weights = np.random.default_rng(0).random((30, 30)) ** 8
    chain = mm.MarkovChain(weights, states, orientation="rows", normalize=True)
    panel = mm.Network(chain)._scene_with(room=room).panels[0]
    labels = [layer for layer in panel.layers if isinstance(layer, Texts)][-1]
    assert [text.split()[-1] for text in labels.texts] == [str(n) for n in range(30)]
    discs = next(layer for layer in panel.layers if isinstance(layer, Points))
    (x, y), (at_x, at_y) = (to_pixels(panel, layer.x, layer.y) for layer in (labels, discs))
    half = half_width(labels.texts, labels.size)[:, None]
    across, up = np.abs(x[:, None] - at_x) - half, np.abs(y[:, None] - at_y) - labels.size / 2
    assert np.hypot(across.clip(0), up.clip(0)).min() > discs.radius
    touching = (np.abs(x[:, None] - x) < half + half.T) & (np.abs(y[:, None] - y) < labels.size)
    assert np.array_equal(touching, np.eye(30))


def test_a_menu_follows_the_limits(monkeypatch):
    chain = mm.stoeckel_masson(30)
    with monkeypatch.context() as patch:
        patch.setattr(mm.limits, "seconds", 1e-9)
        slow = mm.Network(chain, color=None, edges="none")
        assert all("⊘" in "".join(control(slow, label).options) for label in ("Colour", "Show"))
    slow.update_controls()
    assert not any("⊘" in "".join(control(slow, label).options) for label in ("Colour", "Show"))
