"""Every test starts and ends without widgets, and may ask for each kind of widget in turn."""

import ipywidgets
import pytest
from cases import CASES, small
from using import open_view


@pytest.fixture(autouse=True)
def _close_widgets():
    yield
    ipywidgets.Widget.close_all()


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture
def widget(case):
    return case.make(small())


@pytest.fixture
def view(widget):
    return open_view(widget)
