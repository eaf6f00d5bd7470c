"""Settings are ordinary traits, also while a worker draws on another thread."""

import inspect
import threading

import ipywidgets
import pandas as pd
import pytest
import traitlets
from cases import small
from using import control, in_background, number_box, open_view

import mamothnb as mm
from mamothnb.widgets.base.numbers import parse_number


def finishes(action):
    """A deadlock fails the test instead of hanging it."""
    thread = threading.Thread(target=action, daemon=True)
    thread.start()
    thread.join(60)
    return not thread.is_alive()


def table_for(case, value):
    return open_view(case.make(small())).update(**{case.setting: value}).to_pandas()


@pytest.mark.parametrize("way", ["assignment", "update", "control", "held"])
def test_an_observer_sees_the_new_table(case, widget, way):
    view, seen, positions = in_background(widget), [], {}
    for value in case.values:
        setattr(view, case.setting, value)
        positions[value] = control(view, case.label).value
    view.observe(lambda change: seen.append((change.new, widget.to_pandas())), case.setting)

    def change_twice():
        for value in case.values:
            if way == "assignment":
                setattr(view, case.setting, value)
            elif way == "update":
                view.update(**{case.setting: value})
            elif way == "control":
                control(view, case.label).value = positions[value]
            else:
                with view.hold_trait_notifications():
                    setattr(view, case.setting, value)

    assert finishes(change_twice)
    assert tuple(value for value, _ in seen) == case.values
    for value, table in seen:
        pd.testing.assert_frame_equal(table, table_for(case, value))


def test_results_can_be_read_in_the_middle_of_a_batch(case, widget):
    view, seen = in_background(widget), []

    def change_and_read():
        with view.batch():
            setattr(view, case.setting, case.values[0])
            seen.append(view.to_pandas())

    assert finishes(change_and_read)
    pd.testing.assert_frame_equal(seen[0], table_for(case, case.values[0]))


def test_an_observer_on_the_workers_thread_sees_the_new_table():
    tuner, seen = in_background(mm.Tuner(mm.stoeckel_masson(8), panels="column", tolerance=0.2)), []
    tuner.observe(lambda change: seen.append((change.new, tuner.to_pandas())), "s")
    control(tuner, "Sparsest within this bias").click()
    assert finishes(tuner.wait)
    [(s, table)] = seen
    pd.testing.assert_frame_equal(table, mm.Tuner(tuner.chain, s, panels="column").to_pandas())


def test_an_observer_of_the_explorer_sees_the_new_chain_in_the_open_view():
    explorer, seen = mm.explore(small()), []
    in_background(explorer)
    explorer.observe(lambda _: seen.append(len(explorer.to_pandas())), "chain")
    assert finishes(lambda: setattr(control(explorer, "Size N"), "value", "5"))
    assert seen == [21]


def test_an_observers_error_reaches_the_code_or_else_the_status_line():
    view = mm.HeatMap(small())
    view.observe(lambda _: 1 / 0, "transform")
    with pytest.raises(ZeroDivisionError):
        view.transform = "log"
    view.wait()
    control(view, "Scale").value = "logit"
    assert "ZeroDivisionError" in view.status


def test_link_works_both_ways(case):
    first, second = (in_background(case.make(small())) for _ in range(2))
    link = ipywidgets.link((first, case.setting), (second, case.setting))
    for source, target, value in zip((first, second), (second, first), case.values, strict=True):
        setattr(source, case.setting, value)
        pd.testing.assert_frame_equal(target.to_pandas(), table_for(case, value))
    link.unlink()


def test_interact_drives_a_view():
    view, seen = in_background(mm.Network(small())), []

    def show(color):
        view.color = color
        seen.append(view.to_pandas().columns[0])

    ipywidgets.interactive(show, color=["p_in", "p_out"]).children[0].value = "p_out"
    assert seen[-1] == "p_out"


class Mine(mm.Network):
    @traitlets.default("color")
    def _usual_color(self):
        return "stationary"

    @traitlets.validate("steps")
    def _at_most_ten(self, proposal):
        return min(proposal.value, 10)

    @traitlets.observe("steps")
    def _remember(self, change):
        self.seen = self.to_pandas()


def test_a_subclass_has_its_own_defaults_validators_and_observers():
    view = in_background(Mine(small(), steps=50))
    assert (view.color, view.steps, view.seen.columns[0]) == ("stationary", 10, "stationary")
    assert Mine(small(), color="p_stay").color == "p_stay"
    view.update(color="p_stay", steps=2)
    assert view.seen["p_stay"].tolist() == pytest.approx(mm.p_stay(mm.power(small(), 2)).tolist())
    assert "mm.Network(chain, steps=2)" in view.code


@pytest.mark.parametrize("kind", [mm.Network, Mine])
def test_a_misspelt_setting_suggests_the_right_one(kind):
    view = kind(small())
    with pytest.raises(AttributeError, match="Did you mean 'color'"):
        view.colour = "p_in"
    with pytest.raises(mm.InputError, match="Did you mean 'color'"):
        kind(small(), colour="p_in")


def test_every_setting_has_a_help_text_and_a_keyword_with_its_default(view):
    keywords = inspect.signature(type(view)).parameters
    assert all(each.kind is not each.VAR_KEYWORD for each in keywords.values())
    for name, setting in view.settings().items():
        assert setting.help.endswith(".")
        assert keywords[name].default in (setting.default_value, inspect.Parameter.empty)


def test_a_typed_number_is_taken_as_it_is_and_a_refused_one_springs_back():
    view = mm.Network(small())
    box = number_box(view, "Time")
    for typed, value, shown in [
        ("1,234", 1234, "1,234"),
        ("Long run", float("inf"), "long run"),
        ("6.0", 6, "6"),
    ]:
        box.value = typed
        assert (view.steps, box.value) == (value, shown)
    for refused in ("2.5", "-1", "soon", "", "nan"):
        box.value = refused
        assert (view.steps, box.value, bool(view.status)) == (6, "6", True)
    box.value = "6 "
    assert view.status == ""


def test_a_box_never_rounds_what_is_in_force():
    assert number_box(mm.DriftLab(c=0.999499, generations=10), "Clonality").value == "0.999499"


@pytest.mark.parametrize(
    ("text", "value"),
    {
        "0,5": 0.5,
        "0,125": 0.125,
        "1,000": 1000,
        "−1e−6": -1e-6,
        "7%": 0.07,
        "1/4": 0.25,
        " 1 000": 1000,
    }.items(),
)
def test_numbers_as_people_type_them(text, value):
    assert parse_number(text) == value


def test_a_refusal_outlasts_a_picture_that_was_under_way():
    view = mm.Network(small(), steps=2)
    number_box(view, "Time").value = "0"
    assert "at least 1" in view.wait().status
    assert view.update(steps=3).wait().status == ""
