import re

import numpy as np
import pytest
from scipy import stats
from using import click, control, hover, layers, line, mouse, number_box, words

import mamothnb as mm
from mamothnb.widgets.render.colors import CLEAR, SHADES
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Image

FIVE = mm.stoeckel_masson(5)


def cells(view):
    return layers(view, Image)[0].codes


@pytest.mark.parametrize(
    ("transform", "function"),
    [("linear", lambda p: p), ("log", np.log10), ("logit", lambda p: np.log10(p / (1 - p)))],
)
def test_colours_follow_the_transformed_entries(transform, function):
    view = mm.HeatMap(FIVE, transform)
    scale = view.scene.panels[0].colorbar
    shares = np.clip((function(FIVE.to_numpy()) - scale.low) / (scale.high - scale.low), 0, 1)
    assert np.abs(cells(view) - shares * (SHADES - 1)).max() <= 0.501


def test_zeros_are_left_clear_over_the_hatching():
    sparse = mm.sparsify(FIVE)
    view = mm.HeatMap(sparse)
    assert np.array_equal(cells(view) == CLEAR, sparse.to_numpy() == 0)
    assert "Hatched grey is zero" in line(view, "caption")
    assert "Hatched" not in line(mm.HeatMap(FIVE).wait(), "caption")


def test_hover_reads_from_and_to_and_a_click_selects_the_source():
    view = mm.HeatMap(mm.examples.weather())
    assert hover(view, 2.5, 0.5) == "from sun to rain: 0.1"
    click(view, 0.5, 2.5)
    assert view.selected == "rain"


def test_hover_reads_entries_too_small_for_a_float():
    view = mm.HeatMap(mm.stoeckel_masson(100), window=(0, 4, 5151, 5147))
    assert hover(view, 0.5, 5150.5) == "from (100, 0, 0) to (0, 0, 100): 1e−1200"


@pytest.mark.parametrize("order", ["given", "allele_frequency", "fis", "mirror", "spectral"])
def test_an_order_moves_the_labels_with_the_entries(order):
    table = mm.HeatMap(FIVE, order=order).to_pandas()
    assert (table.index.name, table.columns.name) == ("to", "from")
    assert sorted(table.index) == sorted(FIVE.states)
    np.testing.assert_array_equal(table, FIVE.to_pandas().reindex(index=table.index, columns=table.columns))


def test_genetic_orders_rise():
    by_frequency = mm.HeatMap(FIVE, order="allele_frequency").to_pandas().index
    assert np.all(np.diff([aA + 2 * AA for _, aA, AA in by_frequency]) >= 0)
    by_fis = mm.HeatMap(FIVE, order="fis").to_pandas().index
    assert mm.fis(FIVE)[list(by_fis)].dropna().is_monotonic_increasing


def test_the_mirror_order_puts_twins_opposite_each_other():
    view = mm.HeatMap(FIVE, order="mirror")
    states = list(view.to_pandas().index)
    assert all(one == other[::-1] for one, other in zip(states[:9], states[::-1], strict=False))
    assert hover(view, 0.5, 1.5).endswith("twin: (0, 0, 5) to (0, 1, 4)")


def test_an_order_that_does_not_suit_the_chain_is_neither_offered_nor_kept():
    view = mm.HeatMap(FIVE, order="mirror")
    view.chain = mm.stoeckel_masson(5, fitness=(1, 1, 2))
    assert view.order == "given"
    assert "mirror-symmetric" not in control(view, "Order").options
    with pytest.raises(mm.InputError, match="needs a genotype model"):
        mm.HeatMap(mm.examples.weather(), order="fis")


def test_the_wheel_zooms_on_the_mouse_a_drag_moves_and_both_stay_within_the_matrix():
    view = mm.HeatMap(mm.wright_fisher(50))
    assert "30" not in words(view)
    mouse(view, "wheel", 30, 30, deltaY=-500)
    assert view.window == pytest.approx((22.5, 47.75, 47.75, 22.5))
    assert {"23", "30", "47"} <= set(words(view))
    mouse(view, "mousedown", 25, 25)
    mouse(view, "mouseup", 55, 20)
    assert view.window == pytest.approx((0, 25.25, 52.75, 27.5))
    assert view.selected is None
    control(view, "Reset zoom").click()
    assert view.window is None


def test_one_large_entry_survives_pooling():
    matrix = np.full((1000, 1000), 1e-3)
    matrix[:, 123] = 1e-4
    matrix[777, 123] += 0.9
    view = mm.HeatMap(mm.MarkovChain(matrix, orientation="columns"))
    assert np.count_nonzero(cells(view) == SHADES - 1) == 1
    assert "largest of 3 × 3 entries" in line(view, "caption")
    assert hover(view, 124.5, 778.5) == "from 123 to 777: 0.9001"


def test_a_few_tiny_entries_do_not_flatten_the_log_scale():
    matrix = np.random.default_rng(0).random((30, 30)) ** 4
    matrix[0, :3] = 1e-300
    view = mm.HeatMap(mm.MarkovChain(matrix, orientation="rows", normalize=True), "log")
    assert np.ptp(np.quantile(cells(view), [0.1, 0.9])) > SHADES / 3
    view.decades = 320
    assert np.ptp(np.quantile(cells(view), [0.1, 0.9])) < 5


def test_half_a_million_states_are_sampled_until_the_zoom_shows_all():
    view = mm.HeatMap(mm.stoeckel_masson(1000), "log").wait()
    assert "Sampled" in line(view, "caption")
    view.window = (250_000, 250_010, 250_010, 250_000)
    table = view.to_pandas()
    assert "Sampled" not in line(view, "caption")
    assert table.iloc[:, 3].tolist() == pytest.approx(
        mm.p_from(view.chain, table.columns[3]).iloc[250_000:250_010]
    )


@pytest.mark.parametrize("kind", [mm.HeatMap, mm.Network])
def test_a_chain_too_large_to_list_is_refused_in_the_status_line(kind):
    assert "of memory" in kind(mm.stoeckel_masson(1000, ploidy=4)).wait().status


def test_a_matrix_is_shown_as_it_was_entered_and_the_switch_keeps_the_same_entries_in_sight():
    rows = np.array([[0.5, 0.5, 0, 0], [0.1, 0.2, 0.7, 0], [0, 0, 0.6, 0.4], [0.2, 0, 0, 0.8]])
    for orientation, entered in (("rows", rows), ("columns", rows.T)):
        view = mm.HeatMap(mm.MarkovChain(entered, orientation=orientation))
        assert np.array_equal(cells(view) == CLEAR, entered == 0)
        assert f"Each {orientation[:-1]} shows" in line(view, "caption")
        np.testing.assert_allclose(view._tables()["numbers"](), entered)
        np.testing.assert_allclose(view.to_pandas(), rows.T)
    view.window = 0, 2, 4, 1
    before = view.to_pandas()
    control(view, "From is").value = "a row"
    assert (view.scene.panels[0].x.label, view.scene.panels[0].y.label) == ("to", "from")
    assert view.to_pandas().equals(before.T)
    assert hover(view, 2.5, 1.5) == "from 1 to 2: 0.7"


def named(size):
    states = [f"Temperate broadleaf forest, stage {n}, with dense understorey" for n in range(size)]
    return mm.MarkovChain(np.full((size, size), 1 / size), states)


@pytest.mark.parametrize("room", [Room(505, 420), Room(580, 350), Room(1400, 800)])
def test_thirty_long_labels_are_all_there_and_differ(room):
    panel = mm.HeatMap(named(30))._scene_with(room=room).panels[0]
    for axis in (panel.x, panel.y):
        assert [re.findall(r"\d+", text) for text in axis.ticks.texts] == [[str(n)] for n in range(30)]


def test_of_too_many_names_some_are_shown_at_their_places():
    axis = mm.HeatMap(named(400)).scene.panels[0].y
    assert len(axis.ticks.texts) > 15
    assert [int(re.findall(r"\d+", text)[0]) + 0.5 for text in axis.ticks.texts] == axis.ticks.values


def test_a_fitted_chain_reads_out_its_counts():
    view = mm.HeatMap(mm.fit(list("aaabab")), orientation="columns")
    assert hover(view, 0.5, 1.5) == "from a to b: 0.5 · seen 2 of 4 times"


def test_an_entry_is_clicked_changed_and_changed_back():
    explorer = mm.explore(weather := mm.examples.weather(), tab="heatmap")
    view = explorer.heatmap
    assert not control(view, "Chance")
    click(view, 2.5, 0.5)
    assert number_box(view, "Chance").value == "0.1"
    number_box(view, "Chance").value = "55%"
    np.testing.assert_allclose(mm.p_from(explorer.network.chain, "sun"), [0.35, 0.1, 0.55])
    number_box(view, "Chance").value = "1.5"
    assert ("between 0 and 1" in view.status, number_box(view, "Chance").value) == (True, "0.55")
    once = view.chain
    view.edit("rain", "sun", 1)
    for former in (once, weather):
        control(view, "Undo").click()
        assert explorer.chain is former
    assert not control(view, "Undo")


def test_another_chain_ends_the_undoing_and_a_large_one_is_not_edited():
    view = mm.HeatMap(FIVE, order="fis").edit((5, 0, 0), (0, 5, 0), 0.5)
    assert (view.chain.model, view.order, view.wait().status) == (None, "given", "")
    view.chain = large = mm.wright_fisher(20)
    assert view.undo().chain is large
    with pytest.raises(mm.InputError, match="up to 30 states"):
        view.edit(0, 1, 0.5)


def test_the_sensitivities_are_those_of_the_function():
    chain = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    view = mm.HeatMap(chain, selected="wet")
    control(view, "Show").value = "sensitivities"
    assert view.to_pandas().equals(mm.sensitivity(chain, "wet"))
    # The share of wet is p / (p + 0.5), whose derivative at p = 0.1 is 0.5 / 0.36.
    assert hover(view, 1.5, 0.5) == "from dry to wet: sensitivity 1.38889 · probability 0.1"
    assert view.color_limits == pytest.approx((-0.5 / 0.36, 0.5 / 0.36))
    assert "gains most by the step from dry to wet" in line(view, "caption")
    assert "closed classes" in mm.HeatMap(mm.examples.gamblers_ruin(4), sensitivity=0).wait().status


def test_a_pooled_cell_shows_its_strongest_effect_with_its_sign():
    chain = mm.MarkovChain(np.random.default_rng(0).dirichlet(np.ones(90), 90), orientation="rows")
    pooled = mm.HeatMap(chain, sensitivity=7)._scene_with(room=Room(400, 100)).table().to_numpy()
    runs = mm.sensitivity(chain, 7).to_numpy().reshape(45, 2, 45, 2).swapaxes(1, 2).reshape(45, 45, 4)
    np.testing.assert_allclose(pooled, np.take_along_axis(runs, np.abs(runs).argmax(2)[..., None], 2)[..., 0])


def test_a_narrow_band_among_two_million_states_is_unbroken_and_exact_in_a_zoom():
    N = 10**6
    view = mm.HeatMap(mm.wright_fisher(N))
    # No column's peak is lower than that in the middle, which is 1 / sqrt(pi N).
    assert np.diag(view.to_pandas()).min() == pytest.approx((np.pi * N) ** -0.5, rel=1e-3)
    view.window = N, N + 4, N + 1004, N + 1000
    expected = stats.binom.pmf(np.arange(N + 1000, N + 1004), 2 * N, 0.5)
    assert view.to_pandas()[N].tolist() == pytest.approx(expected, rel=1e-8)
