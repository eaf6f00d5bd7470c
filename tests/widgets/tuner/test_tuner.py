"""The tuner's numbers, pictures and refusals, without a browser."""

import gc
import weakref
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from legibility import faults_in_any_room
from using import control, line

import mamothnb as mm
from mamothnb.core.runtime import costs
from mamothnb.genetics.fis_bins import binned
from mamothnb.widgets.render.charts import percent
from mamothnb.widgets.render.scene import Lines, Polygons
from mamothnb.widgets.tuner import scene as tuner_scene
from mamothnb.widgets.tuner import study as tuner_study
from mamothnb.widgets.tuner.study import STOPS


@pytest.fixture
def make(monkeypatch):
    """Makes tuners with short curves, and closes them afterwards."""
    monkeypatch.setattr(tuner_study, "CURVE", (0.99, 0.9, 0.999))
    made = []

    def make(*arguments, **settings):
        made.append(mm.Tuner(*arguments, **settings))
        return made[-1]

    yield make
    for tuner in made:
        tuner.close()


@pytest.fixture(scope="module")
def chain():
    return mm.stoeckel_masson(20)


def own_chain(size=80):
    places = np.arange(size)
    weights = np.exp(-0.2 * np.abs(places[:, None] - 0.9 * places))
    return mm.MarkovChain(weights / weights.sum(axis=0), orientation="columns")


def layer(panel, label):
    (found,) = (each for each in panel.layers if getattr(each, "label", None) == label)
    return found


def words_in(path):
    return {element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")}


def counting(monkeypatch, name):
    """Weak references to what a function of the study returns."""
    results, function = [], getattr(tuner_study, name)

    def counted(*arguments, **options):
        result = function(*arguments, **options)
        results.append(weakref.ref(result))
        return result

    monkeypatch.setattr(tuner_study, name, counted)
    return results


def test_the_curves_are_what_bias_reports(make, chain):
    tuner = make(chain, 0.95)
    table, panel = tuner.to_pandas(), tuner.scene.panels[0]
    for method in ("threshold", "moments", "balanced"):
        levels = [0.9, 0.95, 0.99, 0.999] if method == "threshold" else [0.9, 0.99, 0.999]
        reports = pd.DataFrame(
            [dict(mm.bias(chain, mm.sparsify(chain, s, method=method))) for s in levels], levels
        )
        on_curves = [name for name in reports if not name.startswith("relaxation")]
        pd.testing.assert_frame_equal(table.loc[method, on_curves], reports[on_curves], check_names=False)
        np.testing.assert_allclose(layer(panel, method).x, reports["density"])
        np.testing.assert_allclose(layer(panel, method).y, reports["hitting_error"])
    assert np.isfinite(panel.layers[-1].x).any()
    marked, row = layer(panel, "present"), table.loc["threshold", 0.95]
    assert (*marked.x, *marked.y) == (row["density"], row["hitting_error"])


def test_the_caption_does_not_let_one_measure_flatter(make, chain):
    scene = make(chain, measure="total_variation").scene
    assert scene.panels[0].title == "s = 0.99: density 30.2%, 194 kB (dense: 427 kB)"
    report = mm.bias(chain, mm.sparsify(chain))
    assert f"(TV) 0.000143; but error of P(rare set) {100 * report.rare_error:.3g}%" in scene.caption
    assert layer(scene.panels[0], "largest error").y == report[report.worst] < scene.panels[0].y.end


def test_density_is_drawn_before_bias_and_ranked_once(make, chain, monkeypatch):
    profiles, sparsified = counting(monkeypatch, "density_profile"), counting(monkeypatch, "sparsify")
    tuner, frames = make(chain).wait(), []
    before = len(sparsified)
    monkeypatch.setattr(
        tuner._painter, "paint", lambda scene: frames.append((len(sparsified) - before, scene))
    )
    tuner.update(s=0.9995).wait()
    (work, first), (_, last) = frames[0], frames[-1]
    assert (work, len(profiles)) == (0, 1)
    assert first.panels[0].title == last.panels[0].title
    assert f"{tuner.result.density:.1%}" in first.panels[0].title
    assert [len(layer(scene.panels[0], "present").x) for scene in (first, last)] == [0, 1]


def test_the_curves_fill_in_point_by_point(make, chain, monkeypatch):
    monkeypatch.setattr(costs, "REDRAW_WAIT", -1)
    tuner, points = make(chain), []
    monkeypatch.setattr(
        tuner._painter, "paint", lambda scene: points.append(len(scene.table().dropna(subset="density")))
    )
    tuner.wait()
    assert points[2:] == list(range(1, 10))


def test_only_the_present_sparse_chain_is_held(make, chain, monkeypatch):
    sparsified = counting(monkeypatch, "sparsify")
    tuner = make(chain)
    for s in STOPS[:4]:
        tuner.update(s=s).wait()
    gc.collect()
    assert len(sparsified) > 6
    assert [each() for each in sparsified if each() is not None] == [tuner.result]


@pytest.mark.parametrize("method", ["threshold", "moments", "balanced"])
def test_the_result_follows_the_settings(make, chain, method):
    tuner = make(chain).wait().update(s=0.9, method=method)
    np.testing.assert_array_equal(tuner.result.to_numpy(), mm.sparsify(chain, 0.9, method=method).to_numpy())
    tuner.chain = mm.stoeckel_masson(4)
    assert len(tuner.result) == 15


def test_sparsest_within_agrees_with_the_function(make):
    chain = mm.stoeckel_masson(10)
    tuner = make(chain, measure="mean_fis_error").sparsest_within(0.002)
    assert (tuner.s, tuner.tolerance) == (mm.sparsest_within(chain, 0.002, measure="mean_fis_error").s, 0.002)
    assert tuner.to_pandas().loc[("threshold", tuner.s), "mean_fis_error"] <= 0.002


def test_a_search_that_fails_says_why_and_changes_nothing(make):
    tuner = make(mm.stoeckel_masson(3, mu=0), measure="mean_fis_error")
    with pytest.raises(mm.ConvergenceError, match="choose another measure"):
        tuner.sparsest_within(0.5)
    tuner._start_search()
    assert "choose another measure" in tuner.wait().status
    assert (tuner.s, tuner.tolerance) == (0.99, 0.01)


def test_the_column_of_the_papers_figure_3(make, chain, tmp_path):
    tuner = make(chain, selected=(0, 6, 14))
    panel, falling = tuner.scene.panels[1], mm.p_from(chain, (0, 6, 14)).sort_values(ascending=False)
    np.testing.assert_allclose(layer(panel, "to reach s").y[:, 2], falling[:33])
    shares = panel.y.fraction(layer(panel, "running sum").y)
    np.testing.assert_allclose(1 - 10 ** (-4 * shares), falling.cumsum()[: len(shares)])
    assert panel.probe(33, 1).text.endswith("kept to reach s")
    assert panel.probe(34, 1).text.endswith("dropped")
    tuner.savefig(tmp_path / "3.svg", panels="column")
    words = words_in(tmp_path / "3.svg")
    assert {"From (0, 6, 14): 33 of 231 entries kept", "0.9999"} <= words
    assert "density: entries kept" not in words
    assert tuner.panels == ("bias", "column")


def test_a_kept_entry_of_a_far_rank_is_shown(make, chain):
    panel = make(chain, selected=(0, 0, 20), panels="column").scene.panels[0]
    hit = panel.probe(panel.x.end, 1)
    assert hit.value == (20, 0, 0)
    assert "rank 231" in hit.text
    assert hit.text.endswith("kept as the diagonal's neighbour")
    assert panel.x.ticks.texts[-1] == "231"


def test_restored_entries_are_told_apart(make):
    rows = np.kron(np.eye(2), np.full((4, 4), 0.25))
    rows[1, [1, 6]] = rows[6, [6, 1]] = 0.249, 0.001
    tuner = make(mm.MarkovChain(rows, orientation="rows"), 0.9, selected=1, panels="column")
    assert tuner.to_pandas()["rule"][6] == "restored"
    assert layer(tuner.scene.panels[0], "restored").y.max() == 0.001


def test_long_columns_are_merged_into_few_shapes(make):
    tuner = make(mm.stoeckel_masson(50), 0.9999, selected=(12, 26, 12), panels="column")
    kept, shape = tuner.to_pandas().query("rule == 'mass'"), layer(tuner.scene.panels[0], "to reach s")
    assert isinstance(shape, Polygons)
    assert len(shape.x) < 160 < len(kept)
    assert (shape.x.min(), shape.x.max(), shape.y.max()) == (0.5, len(kept) + 0.5, kept["probability"].max())


def test_both_panels_of_the_papers_figure_4(make, tmp_path):
    chains = [mm.stoeckel_masson(12, c=c) for c in (0.0, 0.1)]
    exact = [binned(mm.fis_distribution(each)) for each in chains]
    rough = [binned(mm.fis_distribution(mm.sparsify(each, 0.99))) for each in chains]
    tuner = make(chains[1], panels=["fis", "difference"])
    np.testing.assert_allclose(tuner.to_pandas().T, [exact[0], rough[0], exact[1], rough[1]])
    differences = [exact[1] - exact[0], rough[1] - rough[0], rough[0] - exact[0], rough[1] - exact[1]]
    np.testing.assert_allclose(tuner.to_pandas("difference").T, differences)
    np.testing.assert_allclose(layer(tuner.update(log=False).scene.panels[1], "approx.").y, differences[1])
    tuner.savefig(tmp_path / "4.svg")
    assert {"approx., c = 0.1", "The difference that c makes: c = 0.1 minus c = 0"} <= words_in(
        tmp_path / "4.svg"
    )
    assert list(tuner.update(other_c=0.5).to_pandas("fis"))[::2] == ["exact, c = 0.1", "exact, c = 0.5"]


def test_the_signed_log_axis_puts_values_at_their_ticks(make):
    tuner = make(mm.stoeckel_masson(8), panels="difference")
    panel, values = tuner.scene.panels[0], tuner.to_pandas()["exact"]
    for place, text in zip(*panel.y.ticks, strict=True):
        above = values > float(text.replace("−", "-"))
        assert ((layer(panel, "exact").y > place) == above).all()


def test_without_mutation_fis_is_said_to_be_undefined(make):
    scene = make(mm.stoeckel_masson(5, mu=0), panels=["bias", "fis"]).scene
    assert scene.panels[1].layers[-1].texts == ["undefined: in the long run an allele is fixed"]


def test_coordinates_give_any_chain_both_methods(make):
    chain = own_chain()
    tuner = make(chain)
    assert set(tuner.to_pandas().index.get_level_values("method")) == {"threshold", "balanced"}
    with pytest.raises(mm.InputError, match="Pass coordinates="):
        tuner.method = "moments"
    for coordinates in ({state: np.array([state, state**2]) for state in range(80)} for _ in range(2)):
        tuner.update(method="moments", coordinates=coordinates)
    expected = mm.sparsify(chain, method="moments", coordinates=coordinates)
    assert (
        tuner.to_pandas().loc[("moments", 0.99), "total_variation"]
        == mm.bias(chain, expected).total_variation
    )
    tuner.chain = mm.examples.weather()
    assert (tuner.method, tuner.coordinates) == ("threshold", None)


def test_a_five_state_chain_shows_its_names_and_a_measure_that_moves(make):
    tuner = make(mm.examples.plant_life_cycle(), 0.7)
    assert tuner.scene.panels[0].y.label == "error of time to reach"
    bias, column = tuner.update(measure="entry_difference").scene.panels
    assert layer(bias, "present").y == pytest.approx([0.2])
    assert bias.y.ticks.texts[-1] == "0"
    assert column.x.ticks.texts == ["rosette", "flowering", "dead"]
    assert "smaller as a dense matrix" in tuner.update(chain=mm.examples.weather()).scene.caption


@pytest.mark.parametrize("s", [0, 1])
@pytest.mark.parametrize(
    "chain",
    [
        mm.MarkovChain([[1]]),
        mm.MarkovChain([[0, 1], [1, 0]]),
        mm.examples.gamblers_ruin(20),
        mm.wright_fisher(5, 0.01),
        mm.stoeckel_masson(2, ploidy=4),
        mm.power(mm.stoeckel_masson(3), 2),
    ],
)
def test_every_kind_of_chain_gets_its_panels(make, chain, s):
    tuner = make(chain, s, panels=tuner_scene.panels_for(chain))
    assert len(tuner.scene.panels) == len(tuner.panels)
    assert tuner.to_pandas().loc[("threshold", s), "density"] == mm.sparsify(chain, s).density
    assert not tuner.status
    assert not faults_in_any_room(tuner)


def test_too_costly_a_bias_is_refused_and_density_is_offered(make, chain, monkeypatch):
    monkeypatch.setattr(costs, "POINT_WAIT", 0)
    sparsified = counting(monkeypatch, "sparsify")
    tuner = make(chain)
    np.testing.assert_array_equal(tuner.to_pandas()["density"], mm.density_profile(chain, STOPS)["density"])
    assert tuner.scene.panels[0].probe(0.302, 2).value == (0.99, "threshold")
    assert tuner.status.startswith("Bias is not measured at this size: it would take about")
    assert not sparsified


def test_a_sparse_matrix_that_would_not_fit_leaves_the_picture(make, monkeypatch):
    tuner = make(mm.stoeckel_masson(20)).wait()
    with monkeypatch.context() as patch:
        patch.setattr(mm.limits, "memory", 500_000)
        scene = tuner.update(s=0.99999).scene
    assert "The bias at s = 0.99999 could not be measured. The sparse matrix would take" in tuner.status
    assert len(layer(scene.panels[0], "threshold").x) == 3
    assert ("threshold", 0.99999) in tuner.update(log=False).to_pandas().dropna(subset="hitting_error").index
    assert not tuner.status


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"s": 99}, "between 0 and 1"),
        ({"method": "best"}, "'threshold', 'moments'"),
        ({"method": "moments"}, "Pass coordinates="),
        ({"coordinates": [1, 2]}, "for each of the 3 states"),
        ({"measure": "mean_fis_error"}, "'total_variation', 'entry_difference'"),
        ({"tolerance": 0}, "tolerance must be a number"),
        ({"panels": "fis"}, "For this chain, panels must be one of 'bias', 'column'"),
        ({"panels": []}, "panels must be one of"),
        ({"other_c": 0.1}, "mm.stoeckel_masson"),
    ],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(mm.InputError, match=words):
        mm.Tuner(mm.examples.weather(), **settings)


def test_the_code_makes_the_same_view(make):
    tuner = make(mm.stoeckel_masson(6), 0.9, "moments", panels=["fis", "difference"], other_c=0.5)
    *lines, last = tuner.code.split("\nmm.")
    names = {}
    exec("\n".join([*lines, "twin = mm." + last]), names)
    pd.testing.assert_frame_equal(names["twin"].to_pandas(), tuner.to_pandas())
    names["twin"].close()


def test_heights_are_those_of_the_sparse_matrix(make, tmp_path):
    make(mm.examples.weather()).savefig(tmp_path / "heights.svg", height=True)
    assert {"from", "to", "probability", "rain"} <= words_in(tmp_path / "heights.svg")


def test_it_opens_on_a_measure_that_tells_the_methods_apart(make):
    chain = mm.examples.population_size(K=60)
    tuner = make(chain, method="balanced")
    errors = tuner.to_pandas()["hitting_error"].xs(0.99, level="s")
    assert control(tuner, "Measure").value == "error of time to reach"
    assert errors["threshold"] > 10 * errors["balanced"] > 0
    assert "by construction" in tuner.update(measure="total_variation").scene.caption
    kept = tuner.to_pandas("column")["rule"] != "dropped"
    assert kept.sum() == (mm.p_from(tuner.result, chain.states[len(chain) // 2]) > 0).sum()


def test_the_start_the_targets_and_the_rare_set_are_those_of_bias(make):
    chain = own_chain(30)
    tuner = make(chain, 0.9, rare=[27, 28, 29], panels="bias")
    control(tuner.wait(), "From").value, control(tuner, "Reach").value = "3", "25"
    expected = mm.bias(chain, mm.sparsify(chain, 0.9), start=3, targets=25, rare=[27, 28, 29])
    assert tuner.to_pandas().loc["threshold", 0.9].to_dict() == pytest.approx(dict(expected), nan_ok=True)
    assert control(tuner, "Rare set").placeholder == "3 states"


def test_a_search_in_code_keeps_the_functions_measure_and_plots_it(make, chain):
    tuner = make(chain, active=False).sparsest_within(0.01)
    assert (tuner.s, tuner.measure) == (0.999206, "polymorphic_error")


def test_an_answer_of_0_is_explained(make):
    tuner = make(mm.examples.weather(), tolerance=10).wait()
    control(tuner, "Sparsest within this bias").click()
    assert tuner.wait().wait().s == 0
    assert "within the tolerance even at s = 0, which keeps only the few" in tuner.scene.caption


@pytest.mark.parametrize(
    ("measure", "typed", "tolerance", "shown"),
    [
        ("hitting_error", "5", 0.05, "5%"),
        ("hitting_error", "0,1234 %", 0.001234, "0.1234%"),
        ("total_variation", "5%", 0.05, "0.05"),
        ("entry_difference", "5", 5, "5"),
        ("hitting_error", "-2", 0.01, "1%"),
    ],
)
def test_a_tolerance_is_typed_in_the_unit_that_is_shown(make, measure, typed, tolerance, shown):
    tuner = make(mm.examples.weather(), measure=measure, active=False)
    control(tuner, "Tolerance").value = typed
    assert (tuner.tolerance, control(tuner, "Tolerance").value) == (tolerance, shown)
    assert ("above 0, such as 1%" in line(tuner, "status")) == (typed == "-2")


def test_a_pinned_chain_is_a_ghost_in_every_panel(make):
    tuner = make(mm.stoeckel_masson(8, c=0.5), 0.9, panels=tuner_scene.PANELS)
    curve = layer(tuner.scene.panels[0], "threshold")
    panels = tuner.pin().update(chain=mm.stoeckel_masson(10, c=0.5), s=0.99).scene.panels
    ghosts = [[each for each in panel.layers if isinstance(each, Lines) and each.dashed] for panel in panels]
    assert list(map(len, ghosts)) == [3, 1, 2, 1]
    np.testing.assert_array_equal(ghosts[0][0].y, curve.y)


@pytest.mark.parametrize("settings", [{"s": 0.99999949}, {"method": "balanced"}, {"selected": (0, 0, 12)}])
def test_no_words_touch_or_are_clipped(make, settings):
    assert not faults_in_any_room(make(mm.stoeckel_masson(12), **settings))


def test_a_huge_error_is_drawn_at_the_top_and_given_in_full(make):
    tuner = make(mm.examples.population_size(K=100), 0.9, panels="bias")
    panel, error = tuner.scene.panels[0], tuner.to_pandas().loc[("threshold", 0.9), "hitting_error"]
    assert error > 1e4
    assert (panel.y.ticks.texts[0], *layer(panel, "present").y) == ("≥10,000%", 100)
    assert percent(error) in tuner.scene.caption
