"""Every test starts and ends without widgets, and may ask for each kind of widget in turn."""

import ipywidgets
import pytest
from cases import CASES, small
from using import open_view

from mamothnb.widgets.tuner import study


@pytest.fixture(autouse=True)
def _close_widgets():
    yield
    ipywidgets.Widget.close_all()


@pytest.fixture(params=CASES)
def case(request, monkeypatch):
    # The rules of all views do not depend on the length of a tuner's curves, which take most of its time.
    monkeypatch.setattr(study, "CURVE", study.CURVE[:2])
    return CASES[request.param]


@pytest.fixture
def widget(case):
    return case.make(small())


@pytest.fixture
def view(widget):
    return open_view(widget)
