"""What the heat map and the networks share: colour limits, filling a room, short labels, and paper."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import colormaps
from using import control

import mamothnb as mm
from mamothnb.widgets.render.labels import short_labels
from mamothnb.widgets.render.room import Room

FIVE = mm.stoeckel_masson(5, mu=0.01)
KINDS = pytest.mark.parametrize("kind", [mm.HeatMap, mm.Network, mm.TriangleNetwork])


@KINDS
def test_the_colour_map_and_limits_are_the_users(kind):
    view = kind(FIVE, cmap="magma", vmin=0.1, vmax=0.4)
    bar = view.scene.panels[0].colorbar
    assert (bar.low, bar.high, bar.beyond) == (0.1, 0.4, (True, True))
    assert view.scene.facts["color_limits"] == (0.1, 0.4)
    assert tuple(bar.palette[0]) == colormaps["magma"](0.0, bytes=True)
    control(view, "Palette").value = "Greys"
    control(view, "Highest").value = "auto"
    assert (view.cmap, view.vmax) == ("Greys", None)
    view.vmin = 2
    assert "Give a vmin below vmax" in view.wait().status


@pytest.mark.parametrize(
    ("transform", "ends"), [("log", (-3, np.log10(0.5))), ("logit", (-np.log10(999), 0))]
)
def test_a_heat_maps_limits_are_probabilities_on_every_scale(transform, ends):
    view = mm.HeatMap(FIVE, transform, vmin=1e-3, vmax=0.5)
    bar = view.scene.panels[0].colorbar
    assert (bar.low, bar.high) == pytest.approx(ends)
    assert "vmin=0 is not on a log scale" in view.update(vmin=0).wait().status


def test_the_same_limits_give_the_same_scale_whatever_the_values():
    views = [mm.Network(FIVE, color=color, vmin=1e-6, vmax=1) for color in ("p_out", "stationary")]
    one, other = (view.scene.panels[0].colorbar for view in views)
    assert one.colors([1e-4, 0.3]) == other.colors([1e-4, 0.3])


@KINDS
@pytest.mark.parametrize("room", [Room(240, 180), Room(700, 430), Room(500, 900), Room(1800, 950)])
def test_a_picture_fills_its_room(kind, room):
    width, height = kind(FIVE)._scene_with(room=room).panels[0].size
    fills = width == room.width, room.height - 2 <= height <= room.height
    assert (width <= room.width, height <= room.height) == (True, True)
    assert {mm.TriangleNetwork: any(fills), mm.HeatMap: fills[0], mm.Network: all(fills)}[kind]


@KINDS
def test_paper_has_no_words_of_the_interface(kind):
    caption = kind(mm.stoeckel_masson(200))._scene_with().caption
    assert not re.search("zoom|click|hover|scroll", caption, re.IGNORECASE)


@pytest.mark.parametrize(
    ("labels", "short"),
    [
        (["sun", "a label that is far too long"], ["sun", "a label…"]),
        (["Plot 1 of the old forest", "Plot 2 of the old forest"], ["…1 of the…", "…2 of the…"]),
        (["old_forest_north_wet", "old_forest_north_dry"], ["…north_wet", "…north_dry"]),
        (["OldMixedForestStage1", "OldMixedForestStage2"], ["…Stage1", "…Stage2"]),
        (["wood north early", "wood north later", "wood south early"], ["…nor.ear.", "…nor.lat.", "…south…"]),
        (["acgtacgtacgtacgtacgta", "acgtacgtacgtacgtacgtc"], ["…acgtacgta", "…acgtacgtc"]),
    ],
)
def test_short_labels_keep_what_differs(labels, short):
    assert short_labels(labels, 10) == short


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.sets(st.text("ab_", min_size=1, max_size=30), max_size=30), st.integers(6, 20))
def test_short_labels_always_fit_and_differ(labels, most):
    short = short_labels(sorted(labels), most)
    assert len(set(short)) == len(labels)
    assert all(len(text) <= most for text in short)
