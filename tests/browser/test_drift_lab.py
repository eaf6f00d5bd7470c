"""The drift lab in JupyterLab."""

import re

from playwright.sync_api import expect

TALLY, TRIANGLE, FIS = 1, 2, 3


def tick(widget, label):
    widget.find(".widget-checkbox").get_by_text(label, exact=True).click()


def test_presets_and_sliders_change_the_exact_answer(lab, screenshot):
    drift = lab.show("mm.DriftLab()")
    tally = drift.figures.nth(TALLY)
    expect(drift.text("Allele A in 50 individuals, from (13, 24, 13)")).to_be_visible()
    expect(tally.get_by_text("50%", exact=True)).to_have_count(2)
    expect(drift.find(".mm-slider")).to_have_count(4)
    expect(drift.figures).to_have_count(2)
    expect(drift.text("1% chance")).to_be_visible()
    expect(drift.caption).to_contain_text("The stronger the blue, the greater the chance")
    expect(drift.caption).to_be_in_viewport(ratio=1)

    drift.slide("Allele A", 6 / 24)
    expect(tally).to_contain_text(re.compile("20%80%"))
    expect(drift.control("Preset").locator("option:checked")).to_have_text(re.compile(r"your\sown"))

    drift.choose("Preset", "a favoured allele")
    expect(tally).to_contain_text(re.compile(r"62\.4%37\.6%"))
    expect(drift.caption).to_contain_text("often lost while it is rare")
    expect(drift.box("AA")).to_have_value("1.1")
    screenshot(drift, "drift-lab")

    drift.slide("Size N", 4 / 16)
    expect(drift.text("Allele A in 5 individuals, from (4, 1, 0)")).to_be_visible()
    expect(drift.box("Allele A")).to_have_value("0.1")
    tick(drift, "All controls")
    drift.slide("Mutation", 0.7)
    expect(drift.caption).to_contain_text("whichever comes first")


def test_a_typed_size_is_in_force_and_the_tally_agrees_with_the_plot(lab):
    drift = lab.show("mm.DriftLab(generations=20, controls=['N', 'frequency'])")
    expect(drift.find(".mm-slider")).to_have_count(2)
    drift.type("Size N", "250")
    expect(drift.text("Allele A in 250 individuals, from (63, 124, 63)")).to_be_visible()
    expect(drift.text("0 of 20")).to_have_count(2)
    expect(drift.text("20 of 20")).to_be_visible()
    drift.type("Size N", "2.5")
    expect(drift.status).to_contain_text("whole number")
    expect(drift.box("Size N")).to_have_value("250")
    drift.type("Size N", "5")
    drift.type("Allele A", "5%")
    expect(drift.caption).to_contain_text("the nearest to a frequency of 0.05 is 0.1")
    expect(drift.box("Allele A")).to_have_value("0.1")


def test_buris_experiment_is_played_compared_and_fitted_by_mouse(lab):
    drift = lab.show("mm.DriftLab(N=5)")
    drift.choose("Preset", "Buri's flies")
    expect(drift.text("Populations of 16 at generation 19")).to_be_visible()
    drift.hover(0.03, 0.5)
    expect(drift.readout).to_have_text("0 of 32 copies are A: exact 11.7%, runs 22.4%, flies 28%")

    drift.press("Compare")
    drift.slide("Size N", 6 / 17)
    expect(drift.text("pinned")).to_have_count(2)
    expect(drift.caption).to_contain_text("pinned result (N = 16). Now N = 10")
    drift.press("Unpin")

    tick(drift, "tally")
    expect(drift.text("30 of 107")).to_be_visible()
    drift.press("Play")
    expect(drift.box("Now")).to_have_value(re.compile(r"^([2-9]|1[0-8])$"))
    expect(drift.find("button").filter(has_text="Play")).to_be_visible()
    expect(drift.text("At generation 19")).to_be_visible()
    drift.slide("Now", 0)
    expect(drift.text("107 of 107")).to_have_count(2)


def test_the_mouse_reads_follows_and_restarts(lab):
    panels = "frequency", "tally", "triangle", "fis"
    drift = lab.show(f"mm.DriftLab(N=10, generations=10, runs=2, run=None, c=1, panels={panels})")
    drift.hover(0.002, 0.8)
    expect(drift.readout).to_have_text("generation 0: mean 0.500, fixed 0%, lost 0%")
    drift.click(0.002, 0.5)
    expect(drift.readout).to_contain_text("run 1 (3, 4, 3)")
    expect(drift.text("run 1")).to_be_visible()

    drift.click(0.5, 0.89, TRIANGLE)
    expect(drift.readout).to_contain_text("0 aa, 10 aA, 0 AA")
    expect(drift.text("Allele A in 10 individuals, from (0, 10, 0)")).to_be_visible()
    expect(drift.text("infinite")).to_be_visible()
    expect(drift.box("F_IS")).to_have_value("−1")
    drift.hover(0.5, 0.9, FIS)
    expect(drift.readout).to_have_text("generation 5: median −1.00, 90% in −1.00 to −1.00")


def test_typing_a_state_and_asking_for_new_runs(lab):
    drift = lab.show("mm.DriftLab(N=10, controls='all')")
    drift.type("State", "5 5 5")
    expect(drift.status).to_contain_text("its counts sum to 15, and N is 10")
    drift.type("State", "7 2 1")
    expect(drift.text("Allele A in 10 individuals, from (7, 2, 1)")).to_be_visible()
    expect(drift.status).to_have_count(0)

    tally = drift.figures.nth(TALLY)
    expect(tally).to_contain_text(re.compile("20%80%"))
    before = tally.text_content()
    drift.press("New runs")
    expect(tally).not_to_have_text(before)
    drift.press("Python")
    expect(drift.code).to_contain_text("mm.DriftLab(N=10, frequency=0.2, fis=0.375, seed=1, controls='all')")
