"""What all views have for a lecture or a practical, with the real mouse and keyboard."""

import base64
import subprocess
import sys

import nbformat
import pandas as pd
import PIL.Image
from lab import PANEL, Widget
from playwright.sync_api import expect

import mamothnb as mm

PROJECTOR = {"width": 1920, "height": 1080}


def bottom(locator):
    box = locator.bounding_box()
    return box["y"] + box["height"]


def test_a_number_is_typed_and_a_refused_one_springs_back(lab):
    widget = lab.show("mm.explore(mm.stoeckel_masson(3))")
    box = widget.box("Size N")
    for typed, key in (("6", "Tab"), ("2.5", "Enter")):
        box.click(click_count=3)
        lab.page.keyboard.type(typed)
        lab.page.keyboard.press(key)
        expect(widget.discs()).to_have_count(28)
    expect(widget.status).to_contain_text("2.5")
    expect(box).to_have_value("6")
    widget.slide("Size N", 0)
    expect(box).to_have_value("1")
    expect(widget.status).to_have_count(0)


def test_the_wheel_scrolls_the_page_and_zooms_only_with_ctrl(lab):
    widget = lab.show("view = mm.HeatMap(mm.wright_fisher(50))\nview")
    scroller = lab.page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer")
    widget.hover(0.5, 0.5)
    lab.page.mouse.wheel(0, 60)
    expect(scroller).not_to_have_js_property("scrollTop", 0)
    assert lab.python("print(view.window)") == "None"
    reset = widget.find("button").filter(has_text="Reset zoom")
    widget.scroll(0.5, 0.5, -250)
    expect(reset).to_be_enabled()
    widget.press("−")
    expect(reset).to_be_disabled()
    widget.press("+")
    expect(reset).to_be_enabled()


def test_every_tab_fits_a_small_screen_and_fills_a_large_one(lab):
    widget = lab.show("import mamothnb as mm\n\nmm.explore(mm.stoeckel_masson(4))")
    notebook, heights = lab.page.locator(".jp-NotebookPanel .jp-WindowedPanel-outer"), {}
    for screen in (lab.page.viewport_size, PROJECTOR):
        lab.page.set_viewport_size(screen)
        for tab in widget.find(".mm-tabs button").all():
            widget.open_tab(tab.inner_text())
            notebook.evaluate("element => element.scrollTo(0, 0)")
            assert bottom(widget.caption) <= bottom(notebook)
            heights.setdefault(tab.inner_text(), []).append(
                widget.find(".mm-figures").bounding_box()["height"]
            )
    assert all(large > 1.7 * small for small, large in heights.values())
    room = widget.find(".mm-picture").bounding_box()
    assert max(box["x"] + box["width"] for box in widget.boxes()) > room["x"] + 0.97 * room["width"]


def test_a_presentation_has_one_chosen_panel_with_large_text_and_thick_lines(lab):
    widget = lab.show("mm.Tuner(mm.stoeckel_masson(4))")

    def largest(selector, style):
        read = f"parts => Math.max(...parts.map(part => parseFloat(getComputedStyle(part).{style})))"
        return widget.figures.first.locator(selector).evaluate_all(read)

    text, line = largest("text.label", "fontSize"), largest(".line", "strokeWidth")
    widget.press("Present")
    expect(widget.figures).to_have_count(1)
    widget.settle()
    assert largest("text.label", "fontSize") >= 1.39 * text
    assert largest(".line", "strokeWidth") >= 1.7 * line
    widget.choose("Panel", "one column")
    expect(widget.figures).to_contain_text("running sum")


def test_the_mouse_finds_its_place_in_a_presentation_and_in_a_comparison(lab):
    widget = lab.show("mm.explore(mm.stoeckel_masson(2), tab='heatmap')")
    widget.press("Present")
    widget.press("Compare")
    widget.type("Clonality", "1")
    expect(widget.text("now: c = 1")).to_be_visible()
    expect(widget.text("pinned: c = 0")).to_be_visible()
    for panel, chance in enumerate(("0.25", "0.999996")):
        widget.hover(3.1 / 6, 2.9 / 6, panel)
        expect(widget.readout).to_contain_text(f"(0, 2, 0) to (0, 2, 0): {chance}")
    widget.press("Unpin")
    expect(widget.figures).to_have_count(1)


def test_real_downloads(lab):
    widget = lab.show("mm.Network(mm.examples.weather())")
    widget.choose("Colour", "long-run distribution")
    expect(widget.caption).to_contain_text("long run")
    widget.press("Download")
    expect(widget.find(".mm-menu")).to_be_visible()
    lab.page.keyboard.press("Escape")
    expect(widget.find(".mm-menu")).to_have_count(0)
    figure = widget.download("Figure as PNG")
    assert figure.suggested_filename == "network-figure.png"
    with PIL.Image.open(figure.path()) as image:
        assert image.width > 1500
    table = pd.read_csv(widget.download("Numbers as CSV").path(), index_col=0)
    assert (table["stationary"] - mm.stationary(mm.examples.weather())).abs().max(skipna=False) < 1e-12
    chain = mm.read(widget.download("Chain as NPZ").path().read_bytes(), name="chain.npz")
    assert chain.to_pandas().equals(mm.examples.weather().to_pandas())


def test_a_view_recovers_if_a_slow_page_gives_up_on_its_script(lab):
    lab.page.evaluate("""() => {
        const timeout = AbortSignal.timeout;
        AbortSignal.timeout = () => (AbortSignal.timeout = timeout).call(AbortSignal, 0);
    }""")
    widget = lab.show("view = mm.HeatMap(mm.examples.weather())\nview")
    assert widget.download("Numbers as CSV").suggested_filename == "heatmap-numbers.csv"


def test_a_reopened_notebook_shows_the_users_work(lab, tmp_path):
    widget = lab.show("mm.explore(mm.stoeckel_masson(3))")
    pictures = lab.page.locator(".jp-NotebookPanel .jp-OutputArea-output img").filter(visible=True)
    widget.type("Size N", "6")
    expect(widget.discs()).to_have_count(28)
    lab.page.mouse.move(0, 0)
    expect(lab.page.locator(".mm-latest")).to_contain_text("N=6")
    expect(pictures).to_have_count(0)
    for count, size in enumerate("45", start=1):
        widget.type("Size N", size)
        widget.press("Keep picture")
        expect(pictures).to_have_count(count)
    lab.page.evaluate(f"{PANEL}.context.save()")
    saved = lab.files / lab.page.evaluate(f"{PANEL}.context.path")
    lab.open(saved)
    expect(pictures).to_have_count(2)
    expect(lab.page.locator(".mm-album pre").last).to_contain_text("N=5")
    expect(lab.page.get_by_text("model not found")).to_be_hidden()
    assert base64.b64decode(nbformat.read(saved, 4).cells[0].outputs[1].data["image/png"])[1:4] == b"PNG"


def write_notebook(path):
    cell = nbformat.v4.new_code_cell("import mamothnb as mm\nmm.explore(mm.stoeckel_masson(3))")
    notebook = nbformat.v4.new_notebook(cells=[cell])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, path)
    return path


def test_exported_html_shows_the_picture_offline(lab, tmp_path):
    path = write_notebook(tmp_path / "handed-in.ipynb")
    subprocess.run([sys.executable, "-m", "nbconvert", "--to", "html", "--execute", path], check=True)
    page = lab.page.context.browser.new_page(offline=True)
    page.goto(path.with_suffix(".html").as_uri())
    expect(page.locator(".jp-OutputArea img")).to_be_visible()
    assert page.locator(".jp-OutputArea img").evaluate("image => image.naturalWidth") > 400
    page.close()


def use_the_explorer(page):
    widget = Widget(page.locator(".mm-widget").first)
    expect(widget.discs()).to_have_count(10)
    widget.type("Size N", "4")
    expect(widget.discs()).to_have_count(15)
    widget.click(0.5, 0.47)
    expect(widget.box("Selected")).to_have_value("(1, 2, 1)")
    assert widget.download("Figure as SVG").path().read_bytes().startswith(b"<?xml")
    expect(page.locator(".jp-OutputArea-output img").filter(visible=True)).to_have_count(0)
    return widget


def test_notebook_7(lab):
    with lab.other_page(f"notebooks/{write_notebook(lab.files / 'seven.ipynb').name}") as page:
        expect(page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]")).to_be_attached()
        page.locator(".jp-Cell .cm-content").click()
        page.keyboard.press("Control+Enter")
        use_the_explorer(page).press("Keep picture")
        expect(page.locator(".mm-album img")).to_be_visible()


def test_voila(lab):
    with lab.other_page(f"voila/render/{write_notebook(lab.files / 'app.ipynb').name}") as page:
        expect(use_the_explorer(page).find("button").filter(has_text="Keep picture")).to_have_count(0)
