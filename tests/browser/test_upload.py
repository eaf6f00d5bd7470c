"""Uploads in a real JupyterLab, whose server keeps its limit of 10 MiB a message."""

from playwright.sync_api import expect


def upload(widget, path):
    with widget.page.expect_file_chooser() as chooser:
        widget.press("Upload")
    chooser.value.set_files(path)


def test_a_question_is_answered_beside_a_preview(lab, tmp_path, screenshot):
    path = tmp_path / "counts.csv"
    path.write_text("Plots in 2019\n,heath,grass,Total\nheath,6,2,8\ngrass,1,9,10\n")
    widget = lab.show("mm.explore()")
    for _ in range(2):  # the same file can be chosen again
        upload(widget, path)
        expect(widget.status).to_contain_text("orientation is open")
        expect(widget.find(".mm-preview td").filter(has_text="Total")).to_be_visible()
        expect(widget.figures).to_have_count(0)
        screenshot(widget, "upload")
        widget.press("By rows")
        expect(widget.text("0.75").first).to_be_visible()
        expect(widget.status).to_have_count(0)


def test_a_large_file_arrives_and_an_oversized_one_is_refused(lab, tmp_path):
    large, oversized = tmp_path / "large.csv", tmp_path / "oversized.csv"
    large.write_text("from,heath,grass\nheath,6,2\ngrass,1,9\n" + f"# {'.' * 100_000}\n" * 150)
    with oversized.open("wb") as file:
        file.truncate(120_000_000)
    widget = lab.show("mm.explore()")
    upload(widget, oversized)
    expect(widget.status).to_contain_text("oversized.csv was not opened: it has 120 MB")
    upload(widget, large)
    expect(widget.find(".mm-file")).to_have_text("large.csv: 2 states, rows are “from”")


def test_records_are_fitted_by_mouse(lab, tmp_path):
    path = tmp_path / "plots.csv"
    path.write_text(
        "plot,year,seen\n"
        + "".join(f"{p},{2000 + t},{'ab'[p * t % 3 > 0]}\n" for p in (1, 2) for t in range(7))
    )
    widget = lab.show("mm.explore()")
    upload(widget, path)
    expect(widget.status).to_contain_text("Choose the columns")
    for role, heading in (("Unit", "plot"), ("Time", "year"), ("State", "seen")):
        widget.choose(role, heading)
    widget.press("Fit a chain")
    expect(widget.find(".mm-file")).to_have_text("plots.csv: 2 states, fitted")
    expect(widget.text("0.5").first).to_be_visible()
