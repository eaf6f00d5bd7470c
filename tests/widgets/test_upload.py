"""Opening a file in the explorer, and answering its questions by mouse."""

from datetime import datetime

import pandas as pd
import pytest
from using import control, line, live_widgets, markup, parts

import mamothnb as mm
from mamothnb.widgets.upload import button

COUNTS = b",a,b\na,5,3\nb,2,7\n"
SURVIVAL = b"from,a,b\na,0.5,0.3\nb,0.1,0.6\n"
RECORDS = (
    b"where,when,what\nA,2000,grass\nA,2005,shrub\nA,2010,shrub\nB,2005,grass\nB,2000,grass\nB,2010,grass\n"
)


def upload(explorer, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    control(explorer, "Upload").value = [file | {"last_modified": datetime.now()}]
    return explorer.wait()


def press(explorer, label):
    control(explorer, label).click()
    return explorer.wait()


def test_an_open_orientation_is_asked_for_without_python():
    explorer = upload(mm.explore(), "<i>.csv", COUNTS)
    assert "orientation is open" in explorer.status and "=" not in explorer.status
    control(explorer, "Orientation").value = "columns are “from”"
    assert explorer.to_pandas()["p_stay"].tolist() == [5 / 7, 7 / 10]
    assert (explorer.status, line(explorer, "file")) == ("", "<i>.csv: 2 states, columns are “from”")
    assert "mm.read('<i>.csv', orientation='columns')" in explorer.code
    assert "<i>.csv" not in markup(explorer)


def test_a_refused_file_does_not_stand_above_the_old_chain():
    explorer = upload(upload(mm.explore(), "good.csv", b"from" + COUNTS), "bad.csv", b"no <b>table\nhere")
    assert line(explorer, "file") == "bad.csv was not read"
    assert explorer.view not in parts(explorer)
    assert "&lt;b&gt;table" in markup(explorer) and "good.csv" in explorer.code
    press(explorer, "Cancel")
    assert explorer.view in parts(explorer)
    assert (explorer.status, line(explorer, "file"), len(explorer.chain)) == ("", "", 2)


@pytest.mark.parametrize(
    ("label", "staying"),
    [("Add a state “dead”", [0.5, 0.6, 1]), ("Fill the diagonal", [0.7, 0.9]), ("Rescale", [5 / 8, 6 / 7])],
)
def test_the_three_ways_to_complete_short_sums_are_buttons(label, staying):
    explorer = press(upload(mm.explore(), "u.csv", SURVIVAL), label)
    assert mm.p_stay(explorer.chain).tolist() == pytest.approx(staying)
    assert line(press(explorer, "Undo choices"), "file") == "u.csv was not read"


def test_a_guess_shows_its_chain_and_its_choices():
    explorer = upload(mm.explore(), "to.csv", b"To" + COUNTS)
    assert explorer.chain.orientation == "columns" and "neither the headings nor the sums" in explorer.status
    press(explorer, "By rows")
    assert (explorer.chain.orientation, explorer.status, control(explorer, "By rows")) == ("rows", "", None)


def test_one_of_two_tables_is_chosen_and_marked_in_the_preview():
    explorer = upload(mm.explore(), "two.csv", b",a,b\na,.9,.1\nb,.6,.4\n\n,a,b\na,.5,.5\nb,.2,.8\n")
    assert mm.p_stay(press(explorer, "Cells A5:C7").chain).tolist() == [0.5, 0.8]
    assert '<td class="mm-read">.8</td>' in markup(explorer) and "<td>.9</td>" in markup(explorer)


def test_a_workbook_offers_its_sheets(tmp_path):
    path = tmp_path / "two.xlsx"
    with pd.ExcelWriter(path) as book:
        mm.examples.weather().to_pandas().to_excel(book, sheet_name="weather")
        mm.examples.forest_succession().to_pandas().to_excel(book, sheet_name="forest")
    explorer = upload(mm.explore(), path.name, path.read_bytes())
    assert "Beech" not in markup(explorer)
    assert "Beech" in press(explorer, "Sheet forest").chain.states


def test_records_lead_to_a_fitted_chain():
    explorer = upload(mm.explore(), "plots.csv", RECORDS)
    for role, heading in (("Unit", "where"), ("Time", "when"), ("State", "what")):
        control(explorer, role).value = heading
    press(explorer, "Fit a chain")
    assert mm.p_from(explorer.chain, "grass").tolist() == pytest.approx([2 / 3, 1 / 3])
    assert "mm.fit('plots.csv', unit='where', time='when', state='what')" in explorer.code


def test_an_oversized_file_gives_a_message(monkeypatch):
    monkeypatch.setattr(button, "MOST_BYTES", 10)
    assert "big.csv was not opened" in upload(mm.explore(), "big.csv", COUNTS).status


def test_a_choice_of_chain_overtakes_an_upload():
    explorer = mm.explore()
    explorer._upload._take(b"from" + COUNTS, "counts.csv")
    control(explorer, "Size N").value = "5"
    assert len(explorer.wait().chain) == 21


def test_closing_frees_the_buttons_of_every_question():
    before = live_widgets()
    upload(upload(mm.explore(), "u.csv", SURVIVAL), "counts.csv", COUNTS).close()
    assert live_widgets() == before
