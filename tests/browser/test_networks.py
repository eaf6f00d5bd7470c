"""The triangle and the network under a real mouse."""

import math
import re
from itertools import product

from playwright.sync_api import expect

import mamothnb as mm

TWENTY = mm.stoeckel_masson(20).states.to_flat_index()
HOSTILE = "['<b>x</b>', '$x$', '<img src=x>']"


def test_hover_click_time_and_play(lab):
    widget = lab.show("mm.TriangleNetwork(mm.stoeckel_masson(20))")
    expect(widget.discs()).to_have_count(231)
    point_at(widget, (20, 0, 0))
    expect(widget.readout).to_have_text("(20, 0, 0): probability to stay 0.99996")
    before = widget.pixels()
    click_on(widget, (10, 0, 10))
    expect(widget.caption).to_contain_text("one generation after (10, 0, 10)")
    widget.expect_repainted(before)
    widget.press("Play")
    expect(widget.caption).to_contain_text(re.compile(r"state ([3-9]|\d\d+) generations after"))
    widget.slide("Time", 1)
    expect(widget.text("long-run probability")).to_be_visible()
    expect(widget.find("button").filter(has_text="Play")).to_be_visible()


def point_at(widget, disc):
    """Move the mouse to a node, given by its number or, in the triangle of N = 20, by its state."""
    node = widget.discs().nth(TWENTY.get_loc(disc) if isinstance(disc, tuple) else disc)
    node.scroll_into_view_if_needed()
    box = node.bounding_box()
    widget.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def click_on(widget, disc):
    point_at(widget, disc)
    widget.page.mouse.down()
    widget.page.mouse.up()


def test_edges_and_curves(lab):
    widget = lab.show("mm.TriangleNetwork(mm.stoeckel_masson(20))")
    widget.choose("Show", "most probable path")
    expect(widget.caption).to_contain_text("probability 2.58e−20")
    click_on(widget, (0, 20, 0))
    expect(widget.control("Selected").locator("input")).to_have_value("(0, 20, 0)")
    click_on(widget, (20, 0, 0))
    expect(widget.caption).to_contain_text("path from (0, 20, 0) to (20, 0, 0)")
    widget.choose("Show", "above a threshold")
    expect(widget.caption).to_contain_text(re.compile(r"Showing \d+ of [\d,]+ edges"))
    widget.slide("Above", 1)
    expect(widget.caption).to_contain_text("probability 0.5 or more")
    widget.root.get_by_label("F_IS curves").check()
    expect(widget.text("−0.25")).to_be_visible()


def test_a_raster_zooms_to_single_states_and_a_costly_measure_is_refused(lab):
    widget = lab.show("mm.TriangleNetwork(mm.stoeckel_masson(200))")
    expect(widget.discs()).to_have_count(3)
    widget.choose("Colour", "⊘ betweenness (too slow at this size)")
    expect(widget.status).to_contain_text("betweenness of 20,301 states would take")
    widget.choose("Colour", "F_IS")
    expect(widget.caption).to_contain_text("Grey is undefined")
    widget.scroll(0.5, 0.5, -900)
    widget.scroll(0.5, 0.5, -900)
    expect(widget.figures.get_by_text(re.compile(r"^\d+,100,\d+$")).first).to_be_visible()
    widget.figures.dblclick()
    expect(widget.discs()).to_have_count(3)


def test_slow_work_shows_a_sign_and_leaves_the_controls_free(lab):
    widget = lab.show("mm.TriangleNetwork(mm.stoeckel_masson(300), 'p_from')")
    lab.python("_.steps = 2000")
    expect(widget.find(".mm-busy")).to_be_visible()
    widget.choose("Colour", "F_IS")
    expect(widget.caption).to_contain_text("F_IS, the share")
    expect(widget.status).to_have_count(0)


def test_a_network_keeps_labels_as_text_in_both_themes(lab):
    widget = lab.show(f"mm.Network(mm.MarkovChain(mm.examples.weather().to_numpy(), {HOSTILE}))")
    click_on(widget, 0)
    expect(widget.caption).to_contain_text("one step after <b>x</b>.")
    widget.type("Selected", "$x$")
    expect(widget.caption).to_contain_text("one step after $x$.")
    expect(widget.root.locator("b, img, mjx-container")).to_have_count(0)
    for theme, ink in (("dark", r"rgba?\(255, 255, 255"), ("light", r"rgba?\(0, 0, 0")):
        lab.theme(theme)
        expect(widget.text("<img src=x>")).to_have_css("fill", re.compile(ink))


def test_weakly_joined_blocks_with_long_labels(lab):
    widget = lab.show(
        "blocks = np.kron(np.eye(3) + 1e-5, np.ones((10, 10))) * np.random.default_rng(0).random((30, 30))\n"
        "states = [f'Temperate broadleaf forest with dense understorey, stage {n}' for n in range(30)]\n"
        "mm.Network(mm.MarkovChain(blocks, states, orientation='rows', normalize=True), edges='none')"
    )
    widget.choose("Show", "all")
    expect(widget.caption).to_contain_text("rarer that connect")
    labels = widget.figures.get_by_text(re.compile(r"stage \d+$"))
    expect(labels).to_have_count(30)
    boxes = "parts => parts.map(part => part.getBoundingClientRect().toJSON())"
    for label, node in product(labels.evaluate_all(boxes), widget.discs().evaluate_all(boxes)):
        x, y = node["x"] + node["width"] / 2, node["y"] + node["height"] / 2
        across, up = (
            max(label["left"] - x, x - label["right"], 0),
            max(label["top"] - y, y - label["bottom"], 0),
        )
        assert math.hypot(across, up) > node["width"] / 2 - 2
    point_at(widget, 17)
    expect(widget.readout).to_contain_text("Temperate broadleaf forest with dense understorey, stage 17:")


def test_arrowheads_stay_small_on_a_large_sparse_chain(lab):
    widget = lab.show(
        "mm.Network(mm.MarkovChain(mm.examples.gamblers_ruin(2000, 1).to_scipy()), edges='none')"
    )
    widget.choose("Show", "all")
    expect(widget.caption).to_contain_text("Arrows show the transitions")
    # The heads are one path of triangles, each of which starts with M.
    heads = widget.figures.locator("path.line")
    triangles = """paths => paths.flatMap(path => (path.getAttribute("d") || "").split("M"))
        .map(part => part.split(/[L,]/).map(parseFloat)).filter(numbers => numbers.length === 6)
        .map(([a, b, x, y, c, d]) => Math.hypot(x - (a + c) / 2, y - (b + d) / 2))"""
    lab.page.wait_for_function(
        f"() => ({triangles})([...document.querySelectorAll('path.line')]).length > 1900"
    )
    assert max(heads.evaluate_all(triangles)) < 9


def test_a_click_unfolds_a_set(lab):
    widget = lab.show(
        "blocks = np.kron(np.eye(5) + 1e-4, np.ones((70, 70))) * np.arange(1, 351)\n"
        "mm.Network(mm.MarkovChain(blocks, orientation='rows', normalize=True), color='set')"
    )
    expect(widget.discs()).to_have_count(5)
    expect(widget.readout).to_contain_text("Click a set to unfold it")
    click_on(widget, 1)
    expect(widget.discs()).to_have_count(74)
    widget.click(0.01, 0.01)
    expect(widget.discs()).to_have_count(5)
    widget.choose("Fold", "never")
    expect(widget.discs()).to_have_count(350)
