"""The tuner in JupyterLab."""

import re

from playwright.sync_api import expect

OUTPUTS = "jupyterapp.shell.currentWidget.model.cells.get(0).toJSON().outputs"


def title(tuner, start):
    return tuner.figures.get_by_text(re.compile("^" + re.escape(start)))


def test_choosing_s_by_slider_click_and_search(lab, screenshot):
    tuner = lab.show("tuner = mm.Tuner(mm.stoeckel_masson(20), selected=(0, 6, 14))\ntuner")
    expect(tuner.text("s = 0.99: density 30.2%, 194 kB (dense: 427 kB)")).to_be_visible()
    expect(tuner.text("From (0, 6, 14): 33 of 231 entries kept")).to_be_visible()
    expect(tuner.caption).to_contain_text("error of time to reach 5.55%; but error of P(rare set) 62.3%")
    for method in ("threshold", "moments", "balanced"):
        expect(tuner.text(method)).to_be_visible()
    screenshot(tuner, "tuner")

    tuner.choose("Measure", "error of P(polymorphic)")
    tuner.slide("Keep s", 3 / 23)
    expect(title(tuner, "s = 0.9: density 16.6%")).to_be_visible()
    expect(tuner.caption).to_contain_text("Threshold method: error of P(polymorphic) 48%")

    # A point on the moments method's curve.
    place = lab.python(
        "panel = tuner.scene.panels[0]; row = tuner.to_pandas().loc['moments', 0.999]\n"
        "print(panel.x.fraction(row.density), panel.y.fraction(row.polymorphic_error))"
    )
    tuner.hover(*map(float, place.split()))
    expect(tuner.readout).to_contain_text("moments, s = 0.999: density")
    tuner.click(*map(float, place.split()))
    expect(title(tuner, "s = 0.999: density")).to_be_visible()
    expect(tuner.control("Method").locator("select")).to_have_value("moments")
    expect(tuner.box("Keep s")).to_have_value("0.999")

    tuner.choose("Method", "threshold")
    expect(tuner.caption).to_contain_text("Threshold method")
    tuner.press("Sparsest within this bias")
    expect(title(tuner, "s = 0.999206: density")).to_be_visible()
    expect(tuner.box("Keep s")).to_have_value("0.999206")
    assert lab.python("print(tuner.result.history[-1]['s'])") == "0.999206"
    tuner.type("Keep s", "0.99999949")
    expect(title(tuner, "s = 0.99999949: density")).to_be_visible()
    assert tuner.box("Keep s").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_column_and_fis_panels(lab):
    tuner = lab.show("mm.Tuner(mm.stoeckel_masson(8), measure='total_variation')")
    tuner.type("Selected", "0 0 8")
    expect(tuner.text("From (0, 0, 8): 3 of 45 entries kept")).to_be_visible()
    tuner.hover(0.96, 0.1, panel=1)
    expect(tuner.readout).to_contain_text(re.compile(r"to \(8, 0, 0\).*kept as the diagonal's neighbour"))
    tuner.click(0.96, 0.1, panel=1)
    expect(title(tuner, "From (8, 0, 0)")).to_be_visible()

    tuner.choose("Measure", "G statistic")
    expect(tuner.text("G statistic")).to_be_visible()
    tuner.choose("Show", "F_IS at two values of c")
    expect(tuner.text("The difference that c makes: c = 0.1 minus c = 0")).to_be_visible()
    tuner.slide("Other c", 1)
    expect(tuner.text("approx., c = 1")).to_be_visible()
    tuner.hover(0.5, 0.5, panel=1)
    expect(tuner.readout).to_contain_text(re.compile(r"F_IS near 0 · exact: .* · bias at c = 1: "))
    tuner.find("input[type=checkbox]").uncheck()
    expect(tuner.text("difference")).to_be_visible()


def test_a_users_chain_and_a_mistyped_tolerance(lab):
    tuner = lab.show("mm.Tuner(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ['<b>x</b>', '$x$']))")
    expect(tuner.text("From $x$: 2 of 2 entries kept")).to_be_visible()
    expect(tuner.text("<b>x</b>")).to_be_visible()
    expect(tuner.control("Method").locator("option")).to_have_text(["threshold", "balanced"])
    expect(tuner.control("Show")).not_to_contain_text("F_IS")
    tuner.type("Tolerance", "small")
    expect(tuner.status).to_have_text(re.compile("^'small' is not a number"))
    tuner.type("Tolerance", "5")
    expect(tuner.box("Tolerance")).to_have_value("5%")
    expect(tuner.status).to_have_count(0)
    tuner.press("Sparsest within this bias")
    expect(tuner.box("Keep s")).to_have_value("0")
    expect(tuner.caption).to_contain_text("within the tolerance even at s = 0")


def test_it_shows_while_it_measures_and_then_stores_its_picture(lab):
    lab.show("mm.Tuner(mm.examples.weather())")
    # Measuring is held up until the page has been seen.
    gate = lab.files / "gate"
    code = f"""
import pathlib, time
from unittest.mock import patch

def held_up(*chains, **options):
    while not pathlib.Path({str(gate)!r}).exists():
        time.sleep(0.05)
    return mm.bias(*chains, **options)

with patch("mamothnb.widgets.tuner.study.bias", held_up):
    display(mm.Tuner(mm.stoeckel_masson(4)))
"""
    lab.page.locator(".jp-NotebookPanel .cm-content").first.fill(code)
    lab.page.keyboard.press("Control+Enter")
    try:
        expect(lab.page.get_by_text("measuring…", exact=True)).to_be_visible()
        expect(lab.page.locator(".mm-busy")).to_be_visible()
    finally:
        gate.touch()
    lab.page.wait_for_function(f"{OUTPUTS}.some(output => output.data?.['image/png'])")
    expect(lab.page.locator(".mm-caption")).to_contain_text("Threshold method: error of time to reach")
    assert lab.page.evaluate(OUTPUTS)[0]["data"]["text/plain"] == "Tuner(15 states)"
