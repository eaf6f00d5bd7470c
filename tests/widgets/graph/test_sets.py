"""Metastable sets and passages in the heat map and the networks."""

import numpy as np
import pytest
from scipy import sparse
from using import click, control, hover, layers, line, words

import mamothnb as mm
from mamothnb.widgets.graph.edges.flux import current_arrows
from mamothnb.widgets.render.colors import INK, RED
from mamothnb.widgets.render.scene import Lines, Points
from mamothnb.widgets.render.viewport import Viewport


def islands(size, count):
    """A sparse chain in which state k lives on island k % count, and seldom leaves it."""
    random = np.random.default_rng(0)
    sources = np.repeat(np.arange(size), 8)
    targets = (sources + count * random.integers(size, size=len(sources))) % size
    targets[::8], targets[1::8] = (np.arange(size) + count) % size, random.integers(size, size=size)
    weights = np.tile([1, 1e-3, 1, 1, 1, 1, 1, 1], size)
    return mm.MarkovChain(
        sparse.coo_array((weights, (targets, sources))), orientation="columns", normalize=True
    )


SMALL, LARGE = islands(30, 3), islands(500, 5)


def nodes(view):
    discs = layers(view, Points)[0]
    return list(zip(discs.x, discs.y, strict=True))


def together(groups, count):
    """Whether the states of each island, and only they, are in one group."""
    return len(set(groups)) == len(set(zip(groups, np.arange(len(groups)) % count, strict=True))) == count


def test_each_set_has_a_colour_and_a_block_of_the_heat_map():
    view = mm.Network(SMALL, color="set")
    assert together(view.to_pandas()["set"].tolist(), 3)
    assert together(layers(view, Points)[0].color, 3)
    control(view, "Sets").value = "2"
    assert view.to_pandas()["set"].nunique() == 2
    order = mm.HeatMap(SMALL, order="set").to_pandas().index.to_numpy()
    assert np.count_nonzero(np.diff(order % 3)) == 2


def test_two_clicks_choose_the_ends_of_the_committor():
    view = mm.Network(mm.examples.gamblers_ruin(8), color="committor")
    for state in (2, 6):
        click(view, *nodes(view)[state])
    assert view.to_pandas()["committor"].tolist() == pytest.approx([0, 0, 0, 0.25, 0.5, 0.75, 1, 0.5, 0])
    assert "reaching 6 before 2" in line(view, "caption")


def test_the_flux_colours_the_routes_by_their_shares_and_stands_beside_the_path():
    rows = [[0, 0.75, 0.25, 0], [0, 0, 0, 1], [0, 0, 0, 1], [1, 0, 0, 0]]
    view = mm.Network(mm.MarkovChain(rows, orientation="rows"), None, "flux", "flux", selected=0, target=3)
    assert view.to_pandas()["flux"].tolist() == pytest.approx([1, 0.75, 0.25, 1])
    assert list(view.to_networkx().edges) == [(0, 1), (1, 3)]
    arrows = {
        color: sum(np.isnan(each.y).sum() for each in layers(view, Lines) if each.color == color)
        for color in (INK, RED)
    }
    assert arrows == {INK: 4, RED: 2}
    assert "100% of the flux from 0 to 3: one passage in 3 steps" in line(view, "caption")


def test_the_current_in_the_triangle_runs_from_one_fixation_to_the_other():
    view = mm.TriangleNetwork(mm.stoeckel_masson(20, 1e-3), edges="flux", hardy_weinberg=False)
    shafts = np.concatenate(
        [np.reshape(each.x, (-1, 3)) for each in layers(view, Lines) if each.color == INK]
    )
    assert 8 < len(shafts) < 80
    assert np.mean(shafts[:, 1] > shafts[:, 0]) > 0.9


def test_currents_that_cancel_leave_no_arrow():
    layers = current_arrows(
        np.array([5, 5, 90 + 0j]), np.array([1, -1, 1e-30j + 0.5]), Viewport((0, 1, 0, 1), 99, 99)
    )
    assert np.nanmin(np.concatenate([np.ravel(layer.x) for layer in layers])) > 70


def test_a_large_chain_opens_as_five_nodes_that_a_click_unfolds():
    view = mm.Network(LARGE, color="stationary")
    assert len(nodes(view)) == 5
    assert "set 3" in words(view)
    assert hover(view, *nodes(view)[3]).endswith(" · 100 states")
    shares = [float(hover(view, *node).split()[-4]) for node in nodes(view)]
    assert shares == pytest.approx(np.bincount(np.arange(500) % 5, mm.stationary(LARGE)), rel=1e-5)
    assert view.to_pandas()["stationary"].tolist() == pytest.approx(mm.stationary(LARGE).tolist())
    click(view, *nodes(view)[2])
    assert (len(nodes(view)), view.selected) == (104, None)
    click(view, *nodes(view)[50])
    assert view.selected % 5 == 2
    click(view, *nodes(view)[0])
    assert "but for the states of set" in line(view.wait(), "caption")
    panel = view.scene.panels[0]
    click(view, panel.x.value(0.01), panel.y.value(0.01))
    assert len(nodes(view)) == 5
    assert "is not among the sets 0 to 4" in view.update(unfolded=7).wait().status
    control(view, "Fold").value = "never"
    assert "folded" not in line(view.wait(), "caption")


def test_a_chain_without_sets_or_with_edges_asked_for_is_not_folded():
    for view in (mm.Network(islands(400, 1)), mm.Network(LARGE, edges="neighbors")):
        assert ("folded" in view.scene.facts, view.status) == (False, "")
