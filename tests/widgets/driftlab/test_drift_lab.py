"""The drift lab's settings, numbers and pictures, without a browser."""

import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from legibility import faults_in_any_room
from using import control, line, number_box, parts, words

import mamothnb as mm
from mamothnb.widgets.driftlab import scene as drift_scene
from mamothnb.widgets.driftlab import trial
from mamothnb.widgets.driftlab.presets import PRESETS
from mamothnb.widgets.render.charts import chance_text
from mamothnb.widgets.render.layout import lay_out
from mamothnb.widgets.render.paint_bqplot import mark_traits, to_png
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Image, Texts


@pytest.fixture
def lab():
    lab = mm.DriftLab(N=10, generations=30)
    yield lab
    lab.close()


def tally_words(scene):
    return [text for layer in scene.panels[1].layers if isinstance(layer, Texts) for text in layer.texts]


def test_the_parameters_make_the_chain(lab):
    lab.update(N=12, mu=0.01, c=0.2, selfing=0.3, fitness={"AA": 1.5})
    expected = mm.stoeckel_masson(12, 0.01, 0.2, selfing=0.3, fitness=(1, 1, 1.5))
    assert lab.chain.model.parameters == expected.model.parameters
    assert lab.selected == (3, 6, 3)


def test_a_chain_sets_the_parameters(lab):
    lab.chain = chain = mm.stoeckel_masson(8, 0.001, 0.5, fitness=(1, 2, 3))
    assert lab.chain is chain
    assert (lab.N, lab.mu, lab.c, lab.selfing, lab.fitness) == (8, 0.001, 0.5, 0, (1, 2, 3))
    assert lab.selected == (2, 4, 2)
    other = mm.DriftLab(chain, selected=(7, 1, 0))
    assert (other.chain, other.frequency) == (chain, 0.0625)
    other.close()


def test_the_start_keeps_its_frequencies_through_other_sizes(lab):
    lab.selected = (7, 2, 1)
    assert (lab.frequency, lab.fis) == (0.2, 0.375)
    assert [lab.update(N=N).selected for N in (1, 100, 10)] == [(0, 1, 0), (70, 20, 10), (7, 2, 1)]
    assert lab.update(selected=None).selected == (7, 2, 1)


def test_any_state_can_be_the_start(lab):
    for state in lab.chain.states:
        assert lab.update(selected=state).selected == state
    for state in [(999, 1, 0), (333, 334, 333), (250, 499, 251), (1, 998, 1), (487, 25, 488)]:
        assert lab.update(selected=state, N=1000).selected == state


def test_the_tables_are_the_librarys_answers(lab):
    lab.update(mu=0.001, c=0.5, fitness=(1, 1.1, 1.2), selected=(6, 3, 1), runs=7, seed=3)
    chain, start = lab.chain, lab.selected
    last = mm.evolve(chain, start, 30)
    by_copies = last.groupby([aA + 2 * AA for _, aA, AA in last.index]).sum()
    np.testing.assert_allclose(lab.to_pandas("distribution").loc[30], by_copies, atol=1e-10)
    runs = mm.simulate(chain, start, 30, runs=7, seed=3)
    assert lab.to_pandas("triangle").to_numpy().tolist() == list(map(list, runs.to_numpy().ravel()))
    np.testing.assert_allclose(lab.to_pandas()["run 7"], [(aA + 2 * AA) / 20 for _, aA, AA in runs[6]])
    fis = mm.fis_distribution(chain, last).cumsum()
    assert lab.to_pandas("fis").loc[30, "95%"] == fis.index[fis.searchsorted(0.95)]
    fixed = mm.hitting_probability(chain, (0, 0, 10), avoid=(10, 0, 0))[start]
    expected = [1 - fixed, fixed, mm.fixation_time(chain)[start]]
    assert lab.to_pandas("tally")["exact"].tolist() == pytest.approx(expected)


def test_the_panels_draw_the_tables(lab):
    lab.panels = "frequency", "tally", "triangle", "fis"
    frequency, _, triangle, fis = lab.update(frequency=0.8, generations=3, run=2).scene.panels
    drawn = {layer.label: layer for layer in [*frequency.layers, *fis.layers] if hasattr(layer, "label")}
    table = lab.to_pandas()
    np.testing.assert_array_equal(drawn["runs"].y.T, table.filter(like="run "))
    np.testing.assert_array_equal(drawn["run 2"].y[0], table["run 2"])
    np.testing.assert_allclose(drawn["mean"].y, 0.8)
    np.testing.assert_array_equal(drawn["median"].y, lab.to_pandas("fis")["50%"])
    # The image's first row is at the top, and holds 19 copies.
    assert np.flatnonzero(frequency.layers[0].codes[:, 0]).tolist() == [19 - 16]
    assert triangle.probe(0.5, 0.86).value == (0, 10, 0)
    assert triangle.probe(0, 0.8) is None
    assert "generation 0: mean 0.800, fixed 0%, lost 0%" in frequency.probe(0, 0.1).text


def test_the_seed_alone_decides_the_runs(lab):
    first, tally = lab.to_pandas(), lab.to_pandas("tally")
    assert not lab.update(seed=1).to_pandas().equals(first)
    lab.update(seed=0, generations=3)
    pd.testing.assert_frame_equal(lab.to_pandas(), first.loc[:3])
    pd.testing.assert_frame_equal(lab.to_pandas("tally")[["exact", "runs"]], tally[["exact", "runs"]])


def test_many_runs_approach_the_exact_fate(lab):
    tally = lab.update(runs=1000, fitness=(1, 1.1, 1.2), frequency=0.2).to_pandas("tally")
    assert tally["runs"].tolist() == pytest.approx(tally["exact"].tolist(), rel=0.1)
    assert "120 of the 1,000 runs are drawn" in lab.scene.caption


def test_each_preset_shows_what_its_lesson_says(lab):
    fate, last, fis = {}, {}, {}
    for name, preset in PRESETS.items():
        lab.update(preset=name, generations=200)
        assert lab.preset == name
        assert lab.scene.caption.startswith(preset.lesson)
        fate[name], last[name] = lab.to_pandas("tally")["exact"], lab.to_pandas().loc[200]
        fis[name] = lab.to_pandas("fis").loc[50]
    neutral = fate["pure drift"]["time"]
    assert last["pure drift"]["mean"] == pytest.approx(0.5)
    assert 0.3 < fate["a favoured allele"]["lost"] < 0.5
    assert last["heterozygote advantage"]["mean"] == pytest.approx(0.5, abs=0.01)
    assert fate["heterozygote advantage"]["time"] > 1000 * neutral
    assert fis["rare sex"]["95%"] - fis["rare sex"]["5%"] > 1.5
    assert fis["selfing"]["50%"] == pytest.approx(0.9 / (2 - 0.9), abs=0.03)
    assert 1.7 < neutral / fate["selfing"]["time"] < 2
    left = lab.update(preset="a bottleneck").to_pandas("heterozygosity")["exact"]
    assert left[24] / left[19] == pytest.approx((1 - 1 / 8) ** 5)
    assert left[24] / left[19] < (1 - 1 / 200) ** 100
    assert lab.update(c=0.5).preset is None


def test_unfinished_runs_and_an_endless_wait_are_said_so(lab):
    words = tally_words(lab.update(c=1, selected=(0, 10, 0)).scene)
    assert {"infinite", "0 of 20", "20 of 20"} <= set(words)
    assert lab.to_pandas("tally").attrs == {"unfinished": 20, "followed": 300}


def test_a_hard_fate_follows_the_picture_or_is_left_unknown(lab, monkeypatch):
    exact_fate, frames = trial.exact_fate, []

    def only_by_elimination(chain, start, method, changes):
        if method == "krylov":
            raise mm.ConvergenceError("too rare")
        return exact_fate(chain, start, method)

    monkeypatch.setattr(trial, "exact_fate", only_by_elimination)
    monkeypatch.setattr(lab._painter, "paint", frames.append)
    lab.wait()
    assert [tally_words(frame)[-3:-1] for frame in frames] == [["…", "…"], ["50%", "50%"]]
    monkeypatch.setattr(drift_scene, "ELIMINATED_STATES", 10)
    assert "unknown" in tally_words(lab.update(c=0.5).scene)
    assert math.isnan(lab.to_pandas("tally").loc["time", "exact"])
    assert "smaller N or weaker selection" in lab.status


@pytest.mark.parametrize(
    ("chance", "text"),
    [(0, "0%"), (3e-9, "< 0.01%"), (0.0123, "1.23%"), (0.99996, "> 99.9%"), (1 - 1e-15, "100%")],
)
def test_a_near_certainty_is_not_rounded_to_one(chance, text):
    assert chance_text(chance) == text


def test_the_largest_picture_is_sent_in_under_a_megabyte(lab):
    scene = lab.update(N=20, mu=0.05, runs=100, generations=2000, panels=list(drift_scene.PANELS)).scene
    shapes = [shape for panel in scene.panels for shape in lay_out(panel)]
    arrays = [
        value for shape in shapes for value in mark_traits(shape).values() if isinstance(value, np.ndarray)
    ]
    images = [to_png(shape.layer) for shape in shapes if isinstance(shape.layer, Image)]
    assert 400_000 < sum(array.nbytes for array in arrays) + sum(map(len, images)) < 1_000_000


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"N": 5000}, "at most 1,000 in the lab.*mm.simulate"),
        ({"N": 2.5}, "whole number"),
        ({"fitness": (0, 0, 0)}, "not all 0"),
        ({"fitness": (1, 2)}, "aa, aA, AA"),
        ({"fis": 2}, "between -1 and 1"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"preset": "drift"}, "'pure drift'"),
        ({"chain": mm.wright_fisher(5)}, "mm.stoeckel_masson"),
        ({"chain": mm.power(mm.stoeckel_masson(5), 2)}, "straight from"),
        ({"chain": mm.stoeckel_masson(2000)}, "at most 1,000"),
        ({"generation": 31}, "at most 30, the length of the runs"),
        ({"controls": ["N", "size"]}, "'preset', 'N', 'mu'"),
        ({"bottleneck": 5}, "size, first generation, generations"),
        ({"bottleneck": (5, 0, 3)}, "first generation must be"),
        ({"size": 5}, "no setting 'size'"),
    ],
)
def test_bad_settings_are_refused_and_change_nothing(lab, settings, words):
    before = lab.code
    with pytest.raises(mm.InputError, match=words):
        lab.update(**settings)
    assert lab.code == before


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "selfing", "seed": 4},
        {"selected": (3, 6, 1), "mu": 0.01},
        {"preset": "Buri's flies", "N": 9, "runs": 20, "generation": 4},
        {"preset": "a favoured allele", "N": 50, "fitness": None},
    ],
)
def test_the_code_makes_the_same_view(lab, settings):
    names = {}
    exec(lab.update(**settings).code.replace("mm.DriftLab", "twin = mm.DriftLab"), names)
    pd.testing.assert_frame_equal(names["twin"].to_pandas("triangle"), lab.to_pandas("triangle"))
    names["twin"].close()


def test_single_panels_and_heights_can_be_saved(lab, tmp_path):
    path = tmp_path / "lab.svg"
    for options, present, absent in (
        ({}, "Hardy–Weinberg", "this count of A"),
        ({"panels": "fis"}, "middle 50%", "Hardy–Weinberg"),
        ({"panels": ["frequency", "tally"]}, "A is fixed", "Hardy–Weinberg"),
        ({"height": True}, "this count of A", "A is fixed"),
    ):
        lab.savefig(path, **options)
        assert present in "".join(ElementTree.parse(path).getroot().itertext())
        assert absent not in "".join(ElementTree.parse(path).getroot().itertext())
    with pytest.raises(mm.InputError, match="'frequency', 'tally', 'histogram'"):
        lab.savefig(path, panels="runs")


def sliders(lab):
    return [part.description for part in parts(lab) if type(part).__name__ == "SelectionSlider"]


@pytest.mark.parametrize(
    "settings",
    [{"N": 300, "generations": 200}, {"N": 5}, {"N": 5, "generation": 6}, {"mu": 0.02, "runs": 107}],
)
def test_the_tally_counts_the_lines_where_the_plot_ends(lab, settings):
    scene = lab.update(**settings).scene
    (runs,) = (layer for layer in scene.panels[0].layers if getattr(layer, "label", "") == "runs")
    ends = runs.y[:, -1]
    counts = (ends == 1).sum(), (ends == 0).sum(), ((ends > 0) & (ends < 1)).sum()
    assert [text for text in tally_words(scene) if " of " in text] == [f"{n} of {lab.runs}" for n in counts]
    assert f"At generation {runs.x[0, -1]}" in tally_words(scene)


def test_the_controls_of_the_start_show_the_state_in_force(lab):
    lab.update(N=5, frequency=0.05, controls="all")
    assert [number_box(lab, label).value for label in ("Allele A", "F_IS")] == ["0.1", "−0.111"]
    assert len(control(lab, "Allele A").options) == 11
    assert "the nearest to a frequency of 0.05 is 0.1" in lab.scene.caption
    assert number_box(lab.update(N=100), "Allele A").value == "0.05"
    number_box(lab, "Allele A").value = "1/3"
    assert (number_box(lab, "Allele A").value, lab.selected) == ("0.335", (44, 45, 11))


def test_a_lesson_offers_its_own_controls_and_whatever_has_been_changed():
    lab = mm.DriftLab(active=False)
    assert sliders(lab) == ["Size N", "Allele A", "Length", "Now"]
    assert sliders(lab.update(preset="selfing")) == ["Size N", "Selfing", "Now"]
    assert sliders(lab.update(mu=0.01).update(mu=0, N=5)) == ["Size N", "Mutation", "Selfing", "Now"]
    control(lab, "All controls").value = True
    assert len(sliders(lab)) == 13
    assert sliders(lab.update(controls=["c"])) == ["Clonality"]
    assert not any(control(lab, label) for label in ("Preset", "All controls", "tally"))


def test_panels_are_ticked_on_and_off_but_one_stays(lab):
    for label, ticked in (("heterozygosity", True), ("frequency", False), ("tally", False)):
        control(lab, label).value = ticked
    control(lab, "heterozygosity").value = False
    assert (lab.panels, control(lab, "heterozygosity").value) == (("heterozygosity",), True)
    assert "One panel must stay" in line(lab, "status")


@pytest.mark.parametrize(("generations", "frames"), [(30, [0, 1, 2, 3]), (2000, [0, 4, 8, 12])])
def test_play_shows_the_same_runs_one_generation_after_another(lab, generations, frames):
    whole = lab.update(generations=generations).to_pandas()
    for frame in frames:
        control(lab, "Play").click()
        control(lab, "Pause").click()
        assert lab.generation == frame
        pd.testing.assert_frame_equal(lab.to_pandas(), whole.loc[:frame])
    assert lab.update(generation=7).to_pandas().index[-1] == 7
    assert lab.update(generations=5).generation is None


def test_heterozygosity_decays_by_one_part_in_2n(lab):
    table = lab.update(runs=1000).to_pandas("heterozygosity")
    np.testing.assert_allclose(table["exact"], 0.5 * (1 - 1 / 20) ** np.arange(31))
    np.testing.assert_allclose(table["runs"], table["exact"], atol=0.02)


def test_buris_flies_stand_beside_the_exact_distribution_at_any_size():
    lab = mm.DriftLab("Buri's flies")
    flies = PRESETS[lab.preset].experiment
    p, last = np.linspace(0, 1, 33), flies.histograms[19]
    assert (sum(last), last[0], last[-1]) == (107, flies.lost[-1], flies.fixed[-1])
    assert flies.heterozygosity[-1] == round(last @ (2 * p * (1 - p)) / 107, 3)
    np.testing.assert_allclose(lab.to_pandas("histogram")["exact"], mm.evolve(mm.wright_fisher(16), 16, 19))
    assert lab.scene.panels[0].probe(-0.06, 0).text.endswith("exact 11.7%, runs 22.4%, flies 28%")

    def misfit(N):
        (points,) = (each for each in lab.update(N=N).scene.panels[0].layers if each.label == "flies")
        assert (points.y.sum(), points.y[0]) == pytest.approx((1, 30 / 107))
        return lab.to_pandas("heterozygosity").eval("(exact - flies) ** 2").sum()

    assert min((5, 7, 9, 12, 16, 40), key=misfit) == 9
    assert (lab.update(preset="pure drift").generations, lab.runs) == (200, 20)
    assert "flies" not in words(lab)


def test_a_pinned_result_is_a_ghost_in_every_panel(lab):
    before = lab.to_pandas("heterozygosity")["exact"]
    scene = lab.pin().update(N=20, panels=list(drift_scene.PANELS))._scene_with(room=Room(1200, 900))
    ghosts = [
        [each for each in panel.layers if getattr(each, "label", "") == "pinned"] for panel in scene.panels
    ]
    assert list(map(len, ghosts)) == [1, 0, 1, 1, 1, 1]
    assert "pinned" in tally_words(scene)
    np.testing.assert_array_equal(ghosts[3][0].y, before)


@pytest.mark.parametrize("preset", PRESETS)
def test_each_lesson_is_legible_in_any_room_and_gives_no_orders_on_paper(preset):
    lab = mm.DriftLab(preset, active=False)
    assert not faults_in_any_room(lab)
    assert not PRESETS[preset].task or PRESETS[preset].task not in lab._scene_with().caption


def test_a_fate_that_was_too_large_is_found_once_the_limit_is_raised(lab, monkeypatch):
    def refuse(*arguments):
        raise mm.TooLargeError("too slow")

    with monkeypatch.context() as patch:
        patch.setattr(trial, "exact_fate", refuse)
        assert "unknown" in tally_words(lab.scene)
    assert "unknown" not in tally_words(lab.update(seed=1).scene)


@pytest.mark.parametrize("bottleneck", [(2, 1, 1), (3, 4, 5), (14, 28, 9)])
def test_a_bottleneck_is_what_evolve_through_gives_and_the_runs_agree(lab, bottleneck):
    size, begin, length = bottleneck
    lab.update(c=0.3, mu=0.001, fitness=(1, 1.1, 1.2), bottleneck=bottleneck, runs=1000)
    small = mm.stoeckel_masson(size, 0.001, 0.3, fitness=(1, 1.1, 1.2))
    for now in (begin, 30):
        within = min(length, now - begin + 1)
        epochs = [(lab.chain, begin - 1), (small, within), (lab.chain, now - begin + 1 - within)]
        exact = mm.evolve_through(epochs, lab.selected)
        by_copies = exact.groupby([aA + 2 * AA for _, aA, AA in exact.index]).sum()
        histogram = lab.update(generation=now).to_pandas("histogram")
        np.testing.assert_allclose(histogram["exact"], by_copies, atol=1e-9)
        np.testing.assert_allclose(histogram["runs"], by_copies, atol=0.05)
        assert lab.to_pandas().loc[now, "fixed"] == pytest.approx(by_copies.iloc[-1])
    tally = lab.to_pandas("tally")
    assert tally["runs"].tolist() == pytest.approx(tally["exact"].tolist(), rel=0.1, abs=0.04)


def test_a_bottleneck_of_the_same_size_changes_nothing(lab):
    usual = lab.update(mu=0.01, c=0.5, frequency=0.2).to_pandas("tally")["exact"]
    control(lab.update(controls="all"), "Down to").value = "10"
    assert lab.bottleneck == (10, 20, 5)
    np.testing.assert_allclose(lab.to_pandas("tally")["exact"], usual)
    number_box(lab, "Down to").value = "none"
    assert (lab.bottleneck, control(lab, "Lasts")) == (None, None)
