"""The heat map under a real mouse."""

import re

from playwright.sync_api import expect


def test_hover_click_and_keyboard(lab):
    widget = lab.show("mm.HeatMap(mm.examples.weather())")
    widget.hover(5 / 6, 5 / 6)
    expect(widget.readout).to_have_text("from sun to rain: 0.1")
    widget.click(0.5, 1 / 6)
    expect(widget.control("Selected").locator("input")).to_have_value("rain")
    widget.type("Selected", "clod")
    expect(widget.status).to_contain_text("Did you mean 'cloud'?")
    widget.type("Selected", "cloud")
    expect(widget.status).to_have_count(0)
    widget.press("Python")
    expect(widget.code).to_contain_text("mm.HeatMap(chain, selected='cloud', target='cloud')")
    widget.choose("From is", "a column")
    expect(widget.caption).to_contain_text("Each column shows")
    widget.hover(1 / 6, 1 / 6)
    expect(widget.readout).to_have_text("from sun to rain: 0.1")


def test_what_if(lab):
    widget = lab.show("mm.explore(mm.examples.weather(), tab='heatmap')")
    widget.click(5 / 6, 5 / 6)
    expect(widget.box("Chance")).to_have_value("0.1")
    widget.type("Chance", "0.55")
    expect(widget.text("0.35")).to_be_visible()
    widget.press("Network")
    expect(widget.discs().first).to_be_visible()
    expect(widget.text("0.55")).to_be_visible()
    widget.press("Heat map")
    widget.slide("Chance", 1)
    expect(widget.caption).to_contain_text("Hatched grey is zero")
    widget.press("Undo")
    expect(widget.box("Chance")).to_have_value("0.55")
    widget.press("Undo")
    expect(widget.box("Chance")).to_have_value("0.1")


def test_long_labels_and_another_palette(lab):
    states = "[f'Temperate broadleaf forest, stage {n} of succession' for n in range(30)]"
    widget = lab.show(f"mm.HeatMap(mm.MarkovChain(np.full((30, 30), 1 / 30), {states}), vmax=0.5)")
    expect(widget.figures.get_by_text(re.compile(r"…\D*17\D*$"))).to_have_count(2)
    widget.hover(0.01, 0.99)
    expect(widget.readout).to_contain_text("from Temperate broadleaf forest, stage 0 of succession to")
    before = widget.pixels()
    widget.choose("Palette", "Greys")
    widget.expect_repainted(before)
    widget.type("Highest", "0.04")
    expect(widget.text("0.04")).to_be_visible()


def test_menus_and_the_range_slider(lab):
    widget = lab.show("mm.HeatMap(mm.stoeckel_masson(5))")
    linear = widget.pixels()
    widget.choose("Scale", "logarithmic")
    expect(widget.text("probability (log scale)")).to_be_visible()
    widget.slide("Down to", 1)
    expect(widget.text("1e−3000")).to_be_visible()
    widget.expect_repainted(linear)
    widget.choose("Order", "mirror-symmetric")
    expect(widget.caption).to_contain_text("mirror-symmetric")
    widget.hover(0.02, 0.93)
    expect(widget.readout).to_contain_text("twin: (0, 0, 5) to (0, 1, 4)")


def test_zoom_drag_and_reset(lab):
    widget = lab.show("mm.HeatMap(mm.wright_fisher(50), 'log')")
    expect(widget.text("from (state number)")).to_be_visible()
    widget.scroll(0.5, 0.5, -500)
    expect(widget.text("from")).to_be_visible()
    expect(widget.text("51")).to_have_count(2)
    expect(widget.text("70")).to_have_count(0)
    widget.drag((0.8, 0.5), (0.3, 0.5))
    expect(widget.text("70")).to_have_count(1)
    widget.press("Reset zoom")
    expect(widget.text("from (state number)")).to_be_visible()


def test_half_a_million_states(lab):
    widget = lab.show("mm.HeatMap(mm.stoeckel_masson(1000), 'log')")
    expect(widget.caption).to_contain_text("Sampled")
    widget.scroll(0.5, 0.5, -900)
    widget.scroll(0.5, 0.5, -900)
    expect(widget.caption).to_contain_text(re.compile(r"Each cell shows the largest of \d+ × \d+ entries"))
