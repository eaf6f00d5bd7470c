"""What can be taken away from a view: figures for a paper, downloads, and pictures kept in the notebook."""

import io
import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import PIL.Image
import pytest
from cases import small
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text
from using import control, open_view, parts, words

import mamothnb as mm
from mamothnb.widgets.page import album, downloads

INTERFACE_WORDS = re.compile(r"\b(click|hover|zoom|drag|scroll|press|button|slider|menu)", re.IGNORECASE)


def download(widget, label, monkeypatch):
    """The name and the content of the file that an entry of the menu sends to the browser."""
    view, sent = open_view(widget), []
    monkeypatch.setattr(view.bridge, "save", lambda *file: sent.append(file))
    control(view, "Download").value = True
    control(view, label).click()
    assert control(view, label) is None
    return sent[0] if sent else None


def test_each_panel_draws_into_the_users_axes_without_interface_words(view):
    for panel in view._panel_names() or [None]:
        figure = Figure((7, 3))
        left, right = figure.subplots(1, 2)
        assert view.plot(right, panel=panel) is right
        figure.savefig(io.BytesIO(), format="svg")
        assert right.has_data() and not left.has_data()
        texts = [text.get_text() for text in figure.findobj(Text)]
        assert not [text for text in texts if "F_IS" in text or INTERFACE_WORDS.search(text)]
    assert not INTERFACE_WORDS.findall(" ".join([*words(view, on_paper=True), view._scene_with().caption]))


def test_the_axes_hold_the_data_and_follow_rcparams():
    lab = mm.DriftLab(N=5, generations=10, runs=1)
    with matplotlib.rc_context({"font.size": 17, "font.family": "serif", "axes.labelcolor": "red"}):
        axes = lab.plot(Figure().subplots(), panel="fis")
    label = axes.yaxis.label
    assert (label.get_size(), label.get_family(), label.get_color()) == (17, ["serif"], "red")
    assert "F_{IS}" in label.get_text()
    assert axes.get_xlim() == (0, 10)


def test_plot_makes_a_figure_if_given_no_axes():
    pyplot.switch_backend("agg")
    axes = mm.explore(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["$a$", r"$\frac{$"]), tab="heatmap").plot()
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        axes.figure.savefig(file, format="svg")
    pyplot.close(axes.figure)
    assert {"$a$", r"$\frac{$", "probability"} <= set(ElementTree.fromstring(file.getvalue()).itertext())


@pytest.mark.parametrize("options", [{"ax": Figure()}, {"panel": "fis"}, {"colorbar": "no"}])
def test_plot_refuses_what_it_cannot_draw(options):
    with pytest.raises(mm.InputError, match=next(iter(options))):
        mm.HeatMap(small()).plot(**options)


@pytest.mark.parametrize(("figsize", "caption"), [((9, 4), False), ((2, 3), True)])
def test_savefig_gives_exactly_the_size_asked_for(widget, tmp_path, figsize, caption):
    widget.savefig(tmp_path / "figure.tiff", figsize=figsize, caption=caption, dpi=50)
    with PIL.Image.open(tmp_path / "figure.tiff") as image:
        assert (image.format, image.size) == ("TIFF", (50 * figsize[0], 50 * figsize[1]))


def test_savefig_writes_postscript_and_refuses_a_bad_size(tmp_path, caplog):
    view = mm.Network(mm.examples.weather())
    view.savefig(tmp_path / "figure.eps", dpi=50)
    assert (tmp_path / "figure.eps").read_bytes().startswith(b"%!PS")
    assert "transparency" not in caplog.text
    for figsize in (4, (4,), (0, 3), (800, 600), "43", (np.nan, 3)):
        with pytest.raises(mm.InputError, match="figsize must"):
            view.savefig(tmp_path / "figure.png", figsize=figsize)


def test_the_menu_gives_the_figure_each_table_and_the_chain(view, monkeypatch):
    assert download(view, "Figure as PDF", monkeypatch)[1].startswith(b"%PDF")
    for words_for_it, table in view._tables().items():
        _, content = download(view, f"{words_for_it[0].upper()}{words_for_it[1:]} as CSV", monkeypatch)
        assert len(pd.read_csv(io.BytesIO(content))) == len(table()) > 0
    for ending in ("CSV", "NPZ"):
        name, content = download(view, f"Chain as {ending}", monkeypatch)
        np.testing.assert_allclose(mm.read(content, name=name).to_numpy(), view.chain.to_numpy(), atol=1e-15)


def test_the_tuner_offers_its_sparse_chain(monkeypatch):
    name, content = download(mm.Tuner(small(), 0.8), "Sparse chain as NPZ", monkeypatch)
    assert name == "tuner-sparse-chain.npz"
    assert mm.read(content, name=name).to_pandas().equals(mm.sparsify(small(), 0.8).to_pandas())


def test_an_edit_reaches_the_code_and_the_download_of_every_view(tmp_path, monkeypatch):
    mm.write(mm.examples.weather(), tmp_path / "weather.csv")
    explorer = mm.explore(tmp_path / "weather.csv", tab="heatmap")
    explorer.heatmap.edit("sun", "rain", 0.55)
    for tab in ("network", "forecast", "tuner"):
        names = {}
        exec(explorer.update(tab=tab).code, names)
        name, content = download(explorer, "Chain as CSV", monkeypatch)
        for chain in (explorer.view.chain, names["chain"], mm.read(content, name=name)):
            assert mm.p_from(chain, "sun")["rain"] == pytest.approx(0.55)
    explorer.heatmap.undo()
    assert "mm.read(" in explorer.code


def test_downloaded_labels_are_no_formulas(monkeypatch):
    view = mm.HeatMap(mm.MarkovChain([[0.9, 0.5], [0.1, 0.5]], ["=1+1", "-2"]))
    _, content = download(view, "Numbers as CSV", monkeypatch)
    assert content.decode("utf-8-sig").splitlines() == ["to \\ from,'=1+1,-2", "'=1+1,0.9,0.5", "-2,0.1,0.5"]


def test_a_download_that_is_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(downloads, "MOST_BYTES", 10)
    view = mm.HeatMap(small())
    assert download(view, "Chain as CSV", monkeypatch) is None
    assert "too large to download" in view.status


@pytest.fixture
def stored(monkeypatch):
    """The output that holds a widget's pictures, in each of its versions."""
    versions = []
    for name in ("display", "update_display"):
        monkeypatch.setattr(album, name, lambda bundle, **_: versions.append(bundle))
    return versions


def tell(view, event):
    view.bridge._handle_custom_msg({"event": event}, [])


def test_the_stored_picture_follows_the_user_until_one_is_kept(stored):
    explorer = mm.explore(small())
    explorer.album.open(explorer.still()["image/png"])
    explorer.update(tab="heatmap").view.update(transform="log").wait()
    tell(explorer.view, "rest")
    assert stored[-1]["image/png"] != stored[0]["image/png"]
    assert "transform='log'" in stored[-1]["text/plain"]
    for transform in ("logit", "linear"):
        explorer.view.transform = transform
        control(explorer, "Keep picture").click()
    tell(explorer.view.update(order="fis").wait(), "rest")
    assert stored[-1]["text/html"].count("<img") == 2
    assert "logit" in stored[-1]["text/plain"] and "fis" not in stored[-1]["text/plain"]
    next(part for part in parts(explorer) if getattr(part, "icon", "") == "trash").click()
    assert stored[-1]["text/html"].count("<img") == 1


def test_keeping_says_so_where_it_cannot_work(stored):
    view = mm.HeatMap(small())
    control(view, "Keep picture").click()
    assert "displays on its own" in view.status
    view.album.open(view.still()["image/png"])
    tell(view, "shown elsewhere")
    assert stored[-1] == {}
    control(view, "Keep picture").click()
    tell(view, "not found")
    assert "was not kept" in view.status
