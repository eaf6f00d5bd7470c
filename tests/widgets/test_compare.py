"""A pinned result beside the present one; and a view in the room that it is given."""

import numpy as np
import pytest
from cases import small
from using import click, control, line

import mamothnb as mm
from mamothnb.widgets.base.kinds import ZoomableView


def run(code):
    """What a cell of code displays."""
    before, _, last = code.rpartition("\nmm.")
    names = {}
    exec(before, names)
    return eval("mm." + last, names)


def test_two_measures_keep_a_bar_each():
    left, right = mm.Network(small()).pin().update(color="fis").scene.panels
    assert "stay" in left.colorbar.label and "F_IS" in right.colorbar.label


def test_a_click_on_the_pinned_result_changes_nothing():
    view = mm.HeatMap(small()).pin().update(chain=mm.examples.weather())
    click(view, 5.5, 5.5)
    assert (view.selected, line(view, "status")) == (None, "")
    assert "pinned: the earlier chain" in view.scene.caption


def test_only_a_view_of_the_same_kind_can_be_pinned():
    with pytest.raises(mm.InputError, match="can only pin another"):
        mm.HeatMap(small()).pin(mm.Network(small()))


@pytest.mark.parametrize("orientation", ["rows", "columns"])
def test_the_code_spells_out_a_small_chain(orientation):
    chain = mm.MarkovChain([[1 / 3, 2 / 3], [2 / 3, 1 / 3]], ["it's", "\nmm.x"], orientation=orientation)
    again = run(mm.HeatMap(chain).code).chain
    assert (again.orientation, list(again.states)) == (orientation, list(chain.states))
    np.testing.assert_array_equal(again.to_numpy(), chain.to_numpy())


def test_the_buttons_zoom_in_and_out(view):
    if not isinstance(view, ZoomableView):
        assert control(view, "+") is None
        return
    home = view.scene.panels[0].home
    control(view, "+").click()
    assert 0 < view.window[1] - view.window[0] < home[1] - home[0]
    control(view.wait(), "−").click()
    assert view.window is None
