from datetime import datetime

import ipywidgets
import numpy as np
import pytest
from using import click, control, live_widgets, parts

import mamothnb as mm

COUNTS = b",a,b\na,5,3\nb,2,7\n"


def upload(explorer, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    control(explorer, "Upload").value = [file | {"last_modified": datetime.now()}]
    return explorer.wait()


def tabs(explorer):
    return next(part for part in parts(explorer) if isinstance(part, ipywidgets.ToggleButtons))


def test_the_views_share_one_chain_and_one_selection():
    explorer = mm.explore(mm.stoeckel_masson(3))
    tabs(explorer).value = "Heat map"
    click(explorer.view, 1.5, 0.5)
    assert explorer.selected == explorer.network.selected == (2, 1, 0)
    explorer.heatmap.chain = other = mm.stoeckel_masson(3, c=0.5)
    assert explorer.chain is explorer.network.chain is other
    assert explorer.network.selected == (2, 1, 0)
    explorer.chain = mm.stoeckel_masson(4)
    assert explorer.selected is explorer.heatmap.selected is explorer.network.selected is None


def test_the_tuner_follows_the_chain_and_the_selection():
    explorer = mm.explore(mm.stoeckel_masson(3), tab="tuner", selected=(1, 1, 1))
    control(explorer, "Clonality").value = "0.5"
    explorer.tuner.s = 0.9
    assert explorer.view.selected == (1, 1, 1)
    assert explorer.tuner.result.to_pandas().equals(
        mm.sparsify(mm.stoeckel_masson(3, c=0.5), 0.9).to_pandas()
    )


def test_the_forecast_starts_from_the_state_selected_in_another_view():
    explorer = mm.explore(mm.examples.weather())
    explorer.network.selected = "rain"
    tabs(explorer).value = "Forecast"
    assert explorer.to_pandas("shares").loc[1].tolist() == pytest.approx(
        mm.p_from(explorer.chain, "rain").tolist()
    )
    with pytest.raises(mm.InputError, match="no panels"):
        explorer.update(tab="heatmap").to_pandas("shares")


def test_only_the_open_view_works():
    explorer = mm.explore(tab="heatmap")
    assert (explorer.heatmap.active, explorer.network.active) == (True, False)
    explorer.tab = "network"
    assert (explorer.heatmap.active, explorer.network.active) == (False, True)


def test_each_control_sets_its_parameter_and_keeps_the_view():
    explorer = mm.explore()
    explorer.network.color = "p_in"
    for label, value in {
        "Size N": "5",
        "Mutation": "0.01",
        "Clonality": "0.5",
        "Selfing": "0.25",
        "aA": "1.5",
    }.items():
        control(explorer, label).value = value
    expected = mm.stoeckel_masson(5, 0.01, 0.5, selfing=0.25, fitness=(1, 1.5, 1))
    assert explorer.to_pandas()["p_in"].equals(mm.p_in(expected))
    assert "selfing=0.25, fitness=(1.0, 1.5, 1.0)" in explorer.code


def test_a_refused_fitness_is_explained_and_springs_back():
    explorer = mm.explore()
    control(explorer, "aa").value = "-1"
    assert "not negative" in explorer.status
    assert control(explorer, "aa").value == "1"


def test_controls_show_a_models_own_values_and_only_its_parameters():
    explorer = mm.explore(mm.wright_fisher(17, 0.02, fitness=(1, 2, 3)))
    assert [control(explorer, label).value for label in ("Size N", "Mutation", "AA")] == [
        "17\u200b",
        "0.02\u200b",
        "3",
    ]
    assert control(explorer, "Clonality") is None
    explorer.chain = mm.sparsify(mm.stoeckel_masson(5))
    assert control(explorer, "Size N") is None


def test_the_network_takes_the_triangles_place_and_gives_it_back():
    explorer = mm.explore(mm.stoeckel_masson(7))
    explorer.chain = mm.examples.weather()
    assert (type(explorer.view), tabs(explorer).value) == (mm.Network, "Network")
    control(explorer, "Genotype model").click()
    assert (type(explorer.view), tabs(explorer).value) == (mm.TriangleNetwork, "Triangle")
    assert len(explorer.to_pandas()) == 36


def test_it_takes_a_matrix_or_a_path(tmp_path):
    assert mm.explore(np.array([[0.9, 0.1], [0.5, 0.5]])).to_pandas()["p_stay"].tolist() == [0.9, 0.5]
    path = tmp_path / "counts.csv"
    path.write_bytes(COUNTS)
    with pytest.raises(mm.InputError, match="orientation"):
        mm.explore(path)
    explorer = mm.explore(path, orientation="rows")
    names = {}
    exec(explorer.code, names)
    assert mm.p_stay(names["chain"]).tolist() == explorer.to_pandas()["p_stay"].tolist() == [5 / 8, 7 / 9]


@pytest.mark.parametrize("chain", [None, [[1]]])
def test_an_unknown_option_is_named(chain):
    with pytest.raises(mm.InputError, match="colour"):
        mm.explore(chain, colour="p_in")


def test_close_frees_the_views_that_are_not_open():
    before = live_widgets()
    explorer = mm.explore()
    for tab in tabs(explorer).options:
        tabs(explorer).value = tab
        explorer.wait()
    upload(explorer, "weather.csv", b"from,a,b\na,0.5,0.5\nb,0.1,0.9\n").update(tab="network").wait().close()
    assert live_widgets() == before
