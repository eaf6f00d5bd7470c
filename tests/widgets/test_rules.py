"""The rules that every widget follows."""

import base64
import gc
import io
import subprocess
import sys
import threading
import weakref
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import PIL.Image
import pytest
from cases import CASES, small
from using import control, in_background, line, live_widgets, markup, open_view, parts, words

import mamothnb as mm
from mamothnb import widgets
from mamothnb.core.progress import progress

HOSTILE = ["<b>x</b>", "$x$", r"$\frac{$", "a & b"]


def picture(widget):
    return widget.wait().still()["image/png"]


def test_the_rules_cover_every_widget():
    assert sorted(CASES) == sorted(widgets.__all__)


def test_importing_the_package_loads_no_widget_library():
    code = "import sys, mamothnb; print(*{'bqplot', 'ipywidgets', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b""


def test_a_bad_value_is_refused_by_name_and_changes_nothing(case, view):
    before = getattr(view, case.setting)
    with pytest.raises(mm.InputError, match=f"^{case.setting} must"):
        setattr(view, case.setting, case.bad)
    assert getattr(view, case.setting) == before


def test_a_refused_update_changes_nothing(case, view):
    before = view.code
    with pytest.raises(mm.InputError):
        view.update(chain=mm.stoeckel_masson(3), presentation=True, **{case.setting: case.bad})
    assert view.code == before


def test_no_setting_takes_nonsense(widget, view):
    for owner in (widget, view):
        for name in owner.settings():
            for nonsense in (object(), float("nan"), [[]]):
                with pytest.raises((mm.InputError, mm.UnknownStateError)):
                    setattr(owner, name, nonsense)


def test_a_misspelt_setting_lists_the_right_ones_and_changes_nothing(case, view):
    with pytest.raises(mm.InputError, match=f"no setting 'colour'.*{case.setting}"):
        view.update(**{case.setting: case.values[0]}, colour=1)
    assert getattr(view, case.setting) != case.values[0]


def test_code_and_controls_stay_in_step(case, view):
    knob, positions = control(view, case.label), []
    for value in case.values:
        setattr(view, case.setting, value)
        positions.append(knob.value)
    knob.value = positions[0]
    assert positions[0] != positions[1]
    assert getattr(view, case.setting) == case.values[0]


def test_only_the_newest_request_is_drawn(case, widget, monkeypatch):
    view = in_background(widget)
    compose, show, asked, drawn = view._compose, view._show, [], []
    started, go_on = threading.Event(), threading.Event()

    def slow(settings):
        asked.append(getattr(settings, case.setting))
        started.set()
        assert go_on.wait(60)
        return compose(settings)

    monkeypatch.setattr(view, "_compose", slow)
    monkeypatch.setattr(view, "_show", lambda scene: (drawn.append(asked[-1]), show(scene)))
    usual = getattr(view, case.setting)
    setattr(view, case.setting, case.values[0])
    assert started.wait(60)
    setattr(view, case.setting, usual)
    setattr(view, case.setting, case.values[1])
    go_on.set()
    view.wait()
    assert asked == list(case.values)
    assert set(drawn) == {case.values[1]}


def test_slow_work_shows_a_busy_sign_and_stops_when_overtaken(case, widget, monkeypatch):
    view = in_background(widget)
    compose, busy = view._compose, threading.Event()
    view.status_line.observe(lambda change: "Counting" in change.new and busy.set(), "value")

    def endless(settings):
        with progress("Counting") as advance:
            while getattr(settings, case.setting) == case.values[0]:
                advance()
        return compose(settings)

    monkeypatch.setattr(view, "_compose", endless)
    setattr(view, case.setting, case.values[0])
    appeared = busy.wait(60)
    setattr(view, case.setting, case.values[1])
    assert appeared
    assert line(view.wait(60), "status") == ""


def test_an_error_shows_in_the_status_line_and_the_picture_stays(case, widget, monkeypatch):
    view = in_background(widget)
    good = view.shown
    with monkeypatch.context() as patch:
        patch.setattr(view, "_compose", lambda settings: 1 / 0)
        setattr(view, case.setting, case.values[0])
        assert line(view.wait(), "status") == "ZeroDivisionError: division by zero"
        assert view.shown is good
        # The old picture's numbers must not pass for those of the new settings.
        with pytest.raises(ZeroDivisionError):
            widget.to_pandas()
    setattr(view, case.setting, case.values[1])
    assert view.wait().status == ""
    assert view.shown is not good


def test_savefig_writes_three_formats_with_text_as_text(widget, view, tmp_path):
    for ending in ("png", "svg", "PDF"):
        widget.savefig(tmp_path / f"figure.{ending}", dpi=96)
    with PIL.Image.open(tmp_path / "figure.png") as image:
        assert image.width >= view.scene.panels[0].size[0]
        assert len(image.getcolors(1 << 24)) > 20
    assert (tmp_path / "figure.PDF").read_bytes().startswith(b"%PDF")
    saved = set(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext())
    assert {text for text in words(view, on_paper=True) if text and "F_IS" not in text} <= saved
    assert not any("F_IS" in text for text in saved)


def test_savefig_refuses_an_unknown_format(widget, tmp_path):
    with pytest.raises(mm.InputError, match=r"\.png, \.svg or \.pdf"):
        widget.savefig(tmp_path / "figure.doc")
    assert not list(tmp_path.iterdir())


def test_savefig_shows_values_as_heights(widget, tmp_path):
    widget.savefig(tmp_path / "heights.svg", height=True)
    figure = ElementTree.parse(tmp_path / "heights.svg").getroot()
    assert len(figure.find(".//*[@id='Poly3DCollection_1']")) >= 6 * 15  # faces
    assert "probability" in "".join(figure.itertext())


def test_to_pandas_gives_a_table_that_is_the_users_to_change(widget):
    table = widget.to_pandas()
    kept = table.copy(deep=True)
    table.iloc[:, 0] = table.iloc[::-1, 0].to_numpy()
    assert kept.size
    pd.testing.assert_frame_equal(widget.to_pandas(), kept)


def test_a_displayed_widget_has_a_small_picture_and_a_steady_text(case, widget):
    bundle = widget._repr_mimebundle_()
    png = base64.b64decode(bundle["image/png"])
    assert len(png) <= 45_000
    assert PIL.Image.open(io.BytesIO(png)).width > 400
    assert bundle["text/plain"] == repr(case.make(small()))
    assert "application/vnd.jupyter.widget-view+json" in bundle


def test_the_code_makes_the_same_view(case, widget, view):
    usual = picture(widget)
    setattr(view, case.setting, case.values[1])
    control(view, "Python").value = True
    *statements, last = line(view, "code").split("\nmm.")
    names = {}
    exec("\nmm.".join(statements), names)
    assert picture(eval("mm." + last, names)) == picture(widget) != usual
    assert widget.code == line(view, "code")


def test_updates_leak_no_widgets(case, view):
    def update(times):
        for turn in range(times):
            setattr(view, case.setting, case.values[turn % 2])
            view.wait()

    update(2)
    before = live_widgets()
    update(20)
    assert live_widgets() == before


def test_close_frees_everything(case):
    before = live_widgets()
    widget = case.make(small())
    for value in case.values:
        setattr(open_view(widget), case.setting, value)
        widget.wait()
    widget.close()
    assert live_widgets() == before
    with pytest.raises(mm.InputError, match="closed"):
        widget.to_pandas()
    reference = weakref.ref(widget)
    del widget
    gc.collect()
    assert reference() is None


def test_a_refused_chain_leaves_no_widget_behind(case):
    before = live_widgets()
    with pytest.raises(mm.InputError):
        case.make([[0.5, 0.6]])
    assert live_widgets() == before


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.takes_any_chain])
def test_labels_stay_text(name, tmp_path):
    chain = mm.MarkovChain(0.6 * np.eye(4) + 0.1, HOSTILE)
    widget = CASES[name].make(chain)
    view = open_view(widget)
    control(view, "Python").value = True
    for label in HOSTILE:
        view.selected = label
        view.wait()
        assert "<b>" not in markup(widget)
    widget.savefig(tmp_path / "figure.svg", caption=True)
    saved = set(ElementTree.parse(tmp_path / "figure.svg").getroot().itertext())
    assert set(HOSTILE) & set(words(view)) <= saved
    # Labels typeset mathematics, so no state may get into one.
    assert not any("$" in getattr(part, "description", "") for part in parts(widget))
    assert "a &amp; b" in markup(widget)
