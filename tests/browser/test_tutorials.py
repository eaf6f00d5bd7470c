"""Each tutorial from top to bottom in a real JupyterLab."""

import pytest
from playwright.sync_api import expect
from refresh_notebooks import FOLDER

TOUR, *OTHERS = sorted(FOLDER.glob("*.ipynb"))


def read_then_run(lab, path):
    """The live widgets, after checking that each had a picture in its place."""
    lab.open(path)
    outputs = [output for cell in lab.notebook().cells for output in cell.get("outputs", [])]
    pictures = [output.data["text/plain"] for output in outputs if "image/png" in output.get("data", {})]
    expect(lab.page.locator(".jp-OutputArea-output img")).to_have_count(len(pictures))
    assert not lab.problems()
    lab.run_all()
    assert not lab.problems()
    assert all(
        cell.execution_count for cell in lab.notebook().cells if cell.cell_type == "code" and cell.source
    )
    widgets = lab.widgets()
    assert len(widgets) == sum(text.endswith(" states)") for text in pictures)
    for widget in widgets:
        expect(widget.figures.first).to_be_visible()
    return widgets


@pytest.mark.parametrize("path", OTHERS, ids=lambda path: path.stem)
def test_a_tutorial_runs_and_draws(lab, path):
    assert read_then_run(lab, path)


def test_each_widget_of_the_tour_reacts(lab):
    explorer, triangle, heatmap, tuner = read_then_run(lab, TOUR)
    expect(explorer.discs()).to_have_count(231)
    explorer.slide("Size N", 1 / 17)
    expect(explorer.discs()).to_have_count(6)

    expect(triangle.caption).to_contain_text("most probable path")
    triangle.choose("Colour", "probability to stay")
    expect(triangle.caption).to_contain_text("same state again")

    heatmap.hover(0.5, 0.5)
    before = heatmap.pixels()
    heatmap.choose("Order", "by F_IS")
    heatmap.expect_repainted(before)

    tuner.slide("Keep s", 0.1)
    expect(tuner.box("Keep s")).not_to_have_value("0.99")
    assert float(lab.python("print(tuner.wait().result.density)")) < 0.07
