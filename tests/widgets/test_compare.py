"""A pinned result beside the present one; and a view in the room that it is given."""

import numpy as np
import pytest
from cases import small
from using import click, control, line

import mamothnb as mm
from mamothnb.widgets.base.kinds import ZoomableView


def run(code, **names):
    """What a cell of code displays."""
    before, _, last = code.rpartition("\nmm.")
    exec(before, names)
    return eval("mm." + last, names)


def test_a_pinned_result_shows_until_it_is_let_go_and_is_in_the_code(case, view):
    control(view, "Compare").click()
    view.update(chain=mm.stoeckel_masson(4, mu=0.01, c=0.9), **{case.setting: case.values[0]})
    both, table = view.still(), view.to_pandas()
    assert "c = 0.9" in " ".join([view.scene.caption, *(panel.title for panel in view.scene.panels)])
    assert run(view.code).still() == both
    control(view, "Unpin").click()
    assert view.still() != both
    assert view.to_pandas().equals(table)


@pytest.mark.parametrize("kind", [mm.HeatMap, mm.Network, mm.TriangleNetwork])
def test_two_results_share_one_colour_bar_that_covers_both(kind):
    chains = [mm.stoeckel_masson(4, mu=0.2), mm.stoeckel_masson(6, mu=0.1, c=0.9)]
    lows, highs = zip(*(kind(chain).color_limits for chain in chains), strict=True)
    view = kind(chains[0]).pin().update(chain=chains[1])
    left, right = view.scene.panels
    said = f"{left.title} {right.title} {view.scene.caption}"
    assert "pinned: N = 4, mu = 0.2, c = 0" in said and "now: N = 6, mu = 0.1, c = 0.9" in said
    assert left.colorbar is None and view.color_limits == pytest.approx((min(lows), max(highs)))
    assert left.size[0] + right.size[0] <= view.natural_size[0]


def test_two_measures_keep_a_bar_each():
    left, right = mm.Network(small()).pin().update(color="fis").scene.panels
    assert "stay" in left.colorbar.label and "F_IS" in right.colorbar.label


def test_a_click_on_the_pinned_result_changes_nothing():
    view = mm.HeatMap(small()).pin().update(chain=mm.examples.weather())
    click(view, 5.5, 5.5)
    assert (view.selected, line(view, "status")) == (None, "")
    assert "pinned: the earlier chain" in view.scene.caption


def test_the_code_of_a_pinned_chain_leaves_the_users_own_alone():
    own = mm.MarkovChain(np.eye(40))
    again = run(mm.HeatMap(mm.power(small(), 2)).pin().update(chain=own).code, chain=own)
    assert (len(again._pinned.chain), again.chain) == (15, own)


def test_the_code_does_not_pretend_to_repeat_what_it_cannot():
    assert "your own" in mm.HeatMap(mm.compose(small(), small())).code
    assert "gave sparsify coordinates=" in mm.HeatMap(mm.sparsify(small(), method="moments")).code
    lumped = mm.lump(small(), lambda state: state[1] > 1)
    assert run(mm.HeatMap(lumped).code).chain.to_pandas().equals(lumped.to_pandas())


def test_only_a_view_of_the_same_kind_can_be_pinned():
    with pytest.raises(mm.InputError, match="can only pin another"):
        mm.HeatMap(small()).pin(mm.Network(small()))


@pytest.mark.parametrize("orientation", ["rows", "columns"])
def test_the_code_spells_out_a_small_chain(orientation):
    chain = mm.MarkovChain([[1 / 3, 2 / 3], [2 / 3, 1 / 3]], ["it's", "\nmm.x"], orientation=orientation)
    again = run(mm.HeatMap(chain).code).chain
    assert (again.orientation, list(again.states)) == (orientation, list(chain.states))
    np.testing.assert_array_equal(again.to_numpy(), chain.to_numpy())


@pytest.mark.parametrize("presentation", [False, True])
@pytest.mark.parametrize("size", [(580, 370), (1250, 800)])
def test_a_view_fills_its_room(view, size, presentation):
    view.bridge.size = size
    scene, room = view.update(presentation=presentation).scene, view._snapshot().room
    rows = [scene.panels[at : at + scene.columns] for at in range(0, len(scene.panels), scene.columns)]
    width = max(sum(panel.size[0] for panel in row) for row in rows)
    height = sum(max(panel.size[1] for panel in row) for row in rows)
    assert width <= room.width and height <= room.height
    assert width > 0.95 * room.width or (scene.panels[0].keeps_shape and height > 0.95 * room.height)
    assert len(scene.panels) == 1 or not presentation


def test_the_buttons_zoom_in_and_out(view):
    if not isinstance(view, ZoomableView):
        assert control(view, "+") is None
        return
    home = view.scene.panels[0].home
    control(view, "+").click()
    assert 0 < view.window[1] - view.window[0] < home[1] - home[0]
    control(view.wait(), "−").click()
    assert view.window is None
