"""The linked views in a real JupyterLab."""

from playwright.sync_api import expect


def test_it_fits_a_small_screen_and_makes_the_readmes_picture(lab, screenshot):
    widget = lab.show("mm.explore()")
    widget.choose("Show", "most probable path")
    expect(widget.caption).to_contain_text("most probable path from (20, 0, 0)")
    room, whole = lab.page.locator(".jp-Notebook").bounding_box(), widget.root.bounding_box()
    side, figure = widget.find(".mm-side").bounding_box(), widget.figures.bounding_box()
    assert side["x"] + side["width"] <= figure["x"]
    assert figure["x"] + figure["width"] <= whole["x"] + whole["width"] <= room["x"] + room["width"]
    assert whole["height"] <= room["height"]
    screenshot(widget, "explore")


def test_parameters_and_the_selection_reach_every_view(lab):
    widget = lab.show("mm.explore(mm.stoeckel_masson(5))")
    widget.slide("Size N", 1 / 17)
    expect(widget.discs()).to_have_count(6)
    widget.slide("Selfing", 1)
    widget.type("aA", "2")
    widget.press("Python")
    expect(widget.code).to_contain_text("N=2, mu=1e-06, c=0.0, selfing=1.0, fitness=(1.0, 2.0, 1.0)")
    widget.press("Heat map")
    expect(widget.caption).to_contain_text("Each column shows")
    widget.click(3.5 / 6, 0.5)
    expect(widget.control("Selected").locator("input")).to_have_value("(0, 2, 0)")
    for tab, words in (("Sparsify", "Keep s"), ("Triangle", "Colour")):
        widget.press(tab)
        expect(widget.control(words)).to_be_visible()
        expect(widget.control("Selected").locator("input")).to_have_value("(0, 2, 0)")
    expect(widget.discs()).to_have_count(6 + 2)  # the selection has two rings
