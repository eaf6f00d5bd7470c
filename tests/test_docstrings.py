"""Every public function and class has a full numpydoc docstring and named types."""

import inspect
import re

import pytest
from numpydoc.validate import validate
from released import public_objects

PUBLIC = {
    name: public
    for name, public in public_objects()
    if callable(public) and not name.startswith(("mamothnb.io.", "mamothnb.widgets."))
}
#: numpydoc's checks of layout and wording that this project does not follow.
STYLE = {"GL01", "GL02", "ES01", "SS05", "SS06", "SA04", "PR06", "PR08", "RT04"}


def is_exception(public):
    return inspect.isclass(public) and issubclass(public, BaseException)


@pytest.mark.filterwarnings("ignore:Widget.*is deprecated")
@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_is_complete(name):
    is_method = name.count(".") == 2 and not name.startswith("mamothnb.examples.")
    excused = STYLE | ({"SA01"} if is_method else set())
    assert [error for error in validate(name)["errors"] if error[0] not in excused] == []


@pytest.mark.parametrize("name", [name for name, public in PUBLIC.items() if not is_exception(public)])
def test_every_argument_has_a_named_type(name):
    parameters = inspect.signature(PUBLIC[name]).parameters.values()
    types = {each.name: each.annotation for each in parameters if each.name != "self"}
    vague = [
        argument
        for argument, kind in types.items()
        if kind is inspect.Parameter.empty or re.fullmatch(r"(typing\.)?Any", str(kind))
    ]
    assert vague == []
