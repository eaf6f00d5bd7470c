"""The controls for a model's parameters."""

from using import control, line, number_box

import mamothnb as mm


def test_the_selected_state_keeps_its_frequencies_through_any_sizes():
    explorer = mm.explore(mm.stoeckel_masson(10), selected=(7, 2, 1))
    carried = []
    for size in ("20", "1", "30"):
        number_box(explorer, "Size N").value = size
        carried.append(explorer.view.selected)
    assert carried == [(14, 4, 2), (0, 1, 0), (21, 6, 3)]
    explorer.selected = (0, 30, 0)
    number_box(explorer, "Size N").value = "4"
    assert explorer.selected == (0, 4, 0)


def test_a_count_of_alleles_keeps_its_frequency():
    explorer = mm.explore(mm.wright_fisher(10), selected=5)
    number_box(explorer, "Size N").value = "50"
    assert explorer.selected == 25


def test_a_refused_fitness_springs_back_and_its_error_goes_with_the_correction():
    explorer = mm.explore(mm.stoeckel_masson(3))
    for correction in ("1.0", "1,25"):
        control(explorer, "AA").value = "-1"
        assert (control(explorer, "AA").value, "-1" in line(explorer, "status")) == ("1", True)
        control(explorer, "AA").value = correction
        assert line(explorer, "status") == ""
    assert explorer.chain.model.parameters["fitness"] == (1, 1, 1.25)
