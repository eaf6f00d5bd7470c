"""Every "Try this" of the tutorials, done in a real JupyterLab. nbval runs all their cells."""

import re

import nbformat
import pytest
from playwright.sync_api import expect
from reader import EXPERIMENTS, NOTEBOOKS, Reader, code_of

TOUR = min(NOTEBOOKS)
#: By the id of an experiment's cell: what to do there, and the earlier cells that it needs.
CHECKS = {}


def experiment(cell, after=()):
    def register(check):
        CHECKS[cell] = check, after
        return check

    return register


def test_every_experiment_is_done():
    asked = sum(cell.source.count("Try this") for notebook in NOTEBOOKS.values() for cell in notebook.cells)
    assert set(CHECKS) == set(EXPERIMENTS) and len(CHECKS) == asked


def test_the_tour_from_the_top_to_its_last_widget(lab, tmp_path):
    tour = nbformat.read(TOUR, 4)
    del tour.cells[1 + max(place for place, cell in enumerate(tour.cells) if cell.id in CHECKS) :]
    nbformat.write(tour, tmp_path / TOUR.name)
    lab.open(tmp_path / TOUR.name)
    expect(lab.page.locator(".jp-OutputArea-output img")).to_have_count(2)
    assert not lab.problems()
    lab.run_all()
    assert not lab.problems()
    cells = [cell for cell in lab.notebook().cells if cell.cell_type == "code" and cell.source]
    for cell, widget in zip([cell for cell in cells if cell.id in CHECKS], lab.widgets(), strict=True):
        CHECKS[cell.id][0](Reader(lab, widget, cell.id, cell.execution_count), widget)


@pytest.mark.parametrize("cell", [cell for cell, path in EXPERIMENTS.items() if path != TOUR])
def test_try_this(lab, cell):
    check, after = CHECKS[cell]
    widget = lab.show(code_of(EXPERIMENTS[cell], [*after, cell]))
    check(Reader(lab, widget, cell, lab.notebook().cells[0].execution_count), widget)


@experiment("twenty")
def sex_lifts_the_cloud_and_clones_do_not(reader, widget):
    reader.reads("bottom edge, `(10, 0, 10)`", "far above, on the arch", "The cloud falls to the bottom edge")
    reader.click_on((10, 0, 10))
    expect(widget.caption).to_contain_text("one generation after (10, 0, 10)")
    assert reader.brightest()[0] == "(5, 10, 5)"
    before = widget.pixels()
    reader.drag("Clonality", 1, at=1)
    widget.expect_repainted(before)
    assert reader.brightest()[0] == "(10, 0, 10)"


@experiment("sea-bed")
def another_start_and_an_upload(reader, widget):
    reader.reads("Sand takes 10.4 years", "meadow covers 46.8%", "they end at the same shares")
    reader.sees("Time to meadow: 10.4 steps on average")
    reader.sees("46.8%")
    widget.type("From", "meadow")
    reader.sees("Shares from meadow")
    reader.sees("46.8%")

    reader.reads("It takes the place of the sea bed in every tab")
    with widget.page.expect_file_chooser() as chooser:
        widget.press("Upload")
    table = b"from,wet,dry\nwet,6,2\ndry,1,9\n"
    chooser.value.set_files({"name": "ponds.csv", "mimeType": "text/csv", "buffer": table})
    reader.sees("Shares from wet")
    widget.open_tab("Heat map")
    reader.sees("0.75")


@experiment("arrows", after=["forest"])
def what_follows_a_birch(reader, widget):
    reader.reads("Red maple is the brightest, with 0.5", "10 steps", "Now beech is the brightest")
    reader.click_on(0)
    expect(widget.caption).to_contain_text("one step after Grey birch")
    assert reader.brightest() == ["Red maple", pytest.approx(0.5)]
    reader.drag("Time", 10, at=6 / 17)
    expect(widget.caption).to_contain_text("10 steps after Grey birch")
    assert reader.brightest()[0] == "Beech"


@experiment("disease", after=["forest"])
def a_bark_disease(reader, widget):
    reader.reads("from 0.03 to 0.4", "red maple is now commoner than beech", "The wood is healthy again")
    widget.click(5 / 8, 1 / 8)
    expect(widget.box("Chance")).to_have_value("0.03")
    widget.type("Chance", "0.4")
    reader.sees("0.4")
    widget.open_tab("Forecast")
    shares = reader.value("view.to_pandas('long_run').iloc[:, 0].to_dict()")
    assert shares["Red maple"] > shares["Beech"]
    reader.sees(f"{shares['Red maple']:.1%}")
    widget.open_tab("Heat map")
    widget.press("Undo")
    reader.sees("0.96")


@experiment("corners")
def the_read_out_names_the_states(reader, widget):
    for state in [(20, 0, 0), (0, 20, 0), (10, 0, 10)]:
        reader.reads(f"`{state}` is")
        reader.point_at(state)
        expect(widget.readout).to_contain_text(str(state))


@experiment("clones")
def clones_gather_in_the_corners(reader, widget):
    reader.reads("gathers in the three corners", "*Time* to 200", "half of the populations are there")
    widget.press("Play")
    expect(widget.caption).to_contain_text(re.compile(r"([3-9]|\d\d+) generations after"))
    reader.pause()
    reader.drag("Time", 200, at=13 / 17)
    expect(widget.caption).to_contain_text("200 generations after")
    reader.point_at((0, 20, 0))
    expect(widget.readout).to_contain_text(re.compile(r"\(0, 20, 0\).* 0\.(499|5)"))
    corners = "view.to_pandas()['p_from'][[(20, 0, 0), (0, 20, 0), (0, 0, 20)]].tolist()"
    assert reader.value(corners) == pytest.approx([0.25, 0.5, 0.25], abs=0.002)


@experiment("tuner")
def choosing_s(reader, widget):
    reader.reads("Only 16.6% of the entries", "grows to 48%", "above 0.999", "more than ten times smaller")
    reader.drag("Keep s", 0.9, at=3 / 23)
    expect(widget.figures.first).to_contain_text("s = 0.9: density 16.6%")
    expect(widget.caption).to_contain_text("error of P(polymorphic) 48%")
    widget.press("Sparsest within this bias")
    expect(widget.box("Keep s")).to_have_value(re.compile(r"0\.999\d+"))
    error = "mm.bias(view.chain, view.result, times=False).polymorphic_error"
    by_threshold = reader.value(error)
    widget.choose("Method", "moments")
    expect(widget.caption).to_contain_text("Moments method")
    assert 10 * reader.value(error) < by_threshold <= 0.01


@experiment("band", after=["thousand"])
def zooming_in_on_half_a_million_states(reader, widget):
    reader.reads("until single states appear", "`(1000, 0, 0)`, holds 48%", "Double-click to go back")
    expect(widget.discs()).to_have_count(3)
    reader.point_at(0)
    widget.page.keyboard.down("Control")
    for _ in range(2):
        widget.page.mouse.wheel(0, -600)
    widget.page.keyboard.up("Control")
    expect(widget.discs().nth(10)).to_be_attached()
    reader.point_at(0)
    expect(widget.readout).to_contain_text(re.compile(r"\(1000, 0, 0\).* 0\.48"))
    widget.figures.dblclick()
    expect(widget.discs()).to_have_count(3)


@experiment("chance")
def populations_part(reader, widget):
    reader.reads("Most populations end at 0 or at 1", "changes the lines and not the shade")
    widget.press("Play")
    expect(widget.box("Now")).to_have_value(re.compile(r"^([3-9]|\d\d+)$"))
    reader.pause()  # Sitting through all the frames would only take time.
    reader.drag("Now", 100, at=1)
    exact = "float(view.to_pandas('distribution').iloc[-1, [0, -1]].sum())"
    runs = "view.to_pandas('tally')['runs'].tolist()"
    ended, first, before = reader.value(exact), reader.value(runs), widget.pixels()
    widget.press("New runs")
    widget.expect_repainted(before)
    assert reader.value(exact) == ended > 0.85 and reader.value(runs) != first
    reader.keep_picture("seed=1")


@experiment("size")
def size_and_starting_frequency(reader, widget):
    reader.reads("from 53.7 to 275 generations", "*A* is fixed in 20% of the populations")
    reader.sees_the_end("50%", "53.7")
    widget.press("Compare")
    widget.type("Size N", "100")
    reader.sees_the_end("50%", "275")
    reader.keep_picture("N=100")
    widget.press("Unpin")
    widget.type("Size N", "20")
    widget.type("Allele A", "0.2")
    reader.sees_the_end("20%", "38.5")


@experiment("selection")
def the_better_allele(reader, widget):
    reader.reads("61.7% of the populations of 5, in 87.2% of those of 20, and almost always among 100")
    reader.sees_the_end("87.2%")
    widget.type("Size N", "5")
    reader.sees_the_end("61.7%")
    widget.type("Size N", "100")
    reader.sees_the_end(r"(> ?)?99\.9\d*%")

    reader.reads("it wins in only 9.44%", "It is lost early")
    widget.type("Size N", "20")
    reader.drag("Allele A", 0.025, at=1 / 22)
    reader.sees_the_end("9.44%")
    assert reader.value("view.to_pandas('distribution').loc[5, 0]") > 0.6
    reader.keep_picture("fitness=(1.0, 1.05, 1.1)")


@experiment("balance")
def heterozygote_advantage(reader, widget):
    reader.reads("they last for 910 generations", "only 21.4 generations")
    widget.type("aA", "1.3")
    reader.sees_the_end("50%", "910")
    reader.keep_picture("1.3")
    widget.type("Size N", "5")
    reader.sees_the_end("50%", "21.4")


@experiment("mating")
def selfing_and_clones(reader, widget):
    def median_fis():
        widget.hover(0.995, 0.5)
        expect(widget.readout).to_contain_text("generation 50: median")
        return float(re.search(r"median (\S+),", widget.readout.inner_text())[1].replace("−", "-"))

    reader.reads("F_IS rises to about 0.8", "29.7 generations", "falls towards −1 in most", "154 generations")
    reader.drag("Selfing", 0.9, at=18 / 22)
    reader.sees_the_end("50%", "29.7")
    assert median_fis() == pytest.approx(0.8, abs=0.05)
    reader.drag("Selfing", 0, at=0)
    reader.drag("Clonality", 0.99, at=20 / 22)
    reader.sees_the_end("50%", "154")
    assert median_fis() < -0.8
    reader.keep_picture("c=0.99")


@experiment("flies")
def buris_flies(reader, widget):
    reader.reads("28% have lost *A*, where the model for 16 expects 11.7%", "A size of 9 or 10 fits well")
    reader.sees("Populations of 16 at generation 1")
    widget.press("Play")
    reader.sees("Populations of 16 at generation 19")
    widget.hover(0.03, 0.5)
    expect(widget.readout).to_contain_text(re.compile(r"exact 11\.7%.* flies 28%"))
    gap = "float(view.to_pandas('heterozygosity').eval('exact - flies').abs().max())"
    assert reader.value(gap) > 0.1
    widget.type("Size N", "9")
    reader.sees("Populations of 9 at generation 19")
    assert reader.value(gap) < 0.05
    reader.keep_picture("N=9")


@experiment("bands", after=["book", "fit", "today"])
def narrower_bands_and_a_fire(reader, widget):
    reader.reads("They become narrower", "The first steps change, and the long run does not")
    width = "float(view.to_pandas('long_run').eval('high - low')['heather'])"
    wide = reader.value(width)
    widget.choose("Bands", "50%")
    expect(widget.caption).to_contain_text("50% intervals")
    assert reader.value(width) < wide / 2
    reader.sees("30.6%")
    widget.type("From", "bare")
    reader.sees("Shares from bare")
    reader.sees("30.6%")


@experiment("loci", after=["meadow"])
def clonality_explains_the_odd_locus(reader, widget):
    reader.reads("It is GA2, far outside the blue", "GA2 is still far out", "no surprise")
    heights = [disc.bounding_box()["y"] for disc in widget.discs().all()]
    reader.point_at(heights.index(min(heights)))
    expect(widget.readout).to_contain_text("GA2: 1 aa, 27 aA, 1 AA")
    rarest = "float(view.to_pandas()[['p_lower', 'p_higher']].min(axis=None))"
    assert reader.value(rarest) < 0.001
    reader.drag("Clonality", 0.5, at=10 / 26)
    expect(widget.caption).to_contain_text("at c = 0.5")
    assert reader.value(rarest) < 0.001
    reader.drag("Clonality", 0.98, at=22 / 26)
    expect(widget.caption).to_contain_text("at c = 0.98")
    assert reader.value(rarest) > 0.1


@experiment("sets", after=["landscape"])
def a_set_unfolds(reader, widget):
    reader.reads("one node for each set", "unfolds into its 63 states", "Click beside the nodes")
    expect(widget.discs()).to_have_count(2)
    reader.point_at(0)
    expect(widget.readout).to_contain_text("63 states")
    reader.click_on(0)
    expect(widget.discs()).to_have_count(1 + 63)
    widget.click(0.01, 0.01)
    expect(widget.discs()).to_have_count(2)
