"""A program written against any release keeps working, with the same results."""

import json
import pkgutil

import numpy as np
import pytest
from released import RECORD, parameters, small_program, widget_settings

RELEASED = json.loads(RECORD.read_text())


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_still_binds_the_same_way(name):
    now, released = parameters(pkgutil.resolve_name(name)), RELEASED["signatures"][name]
    if released is None:
        assert now is None
        return
    by_name = {parameter[0]: parameter for parameter in now}
    for place, (argument, kind, default) in enumerate(released):
        if kind == "VAR_KEYWORD":
            continue  # These were the settings, which the next test holds.
        assert default in (None, by_name[argument][2])
        assert kind == "KEYWORD_ONLY" or now[place][:2] == [argument, kind]
    required = {argument for argument, kind, default in now if default is None and "VAR" not in kind}
    assert required <= {argument for argument, _, default in released if default is None}


def test_the_widgets_keep_their_settings_and_defaults():
    now = widget_settings()
    assert {name: now.get(name) for name in RELEASED["settings"]} == RELEASED["settings"]


def test_a_small_program_gives_the_released_results():
    now = small_program()
    for name, values in RELEASED["results"].items():
        found, released = np.array(now[name], dtype=float), np.array(values, dtype=float)
        np.testing.assert_allclose(found, released, rtol=1e-8, atol=1e-15, err_msg=name)
