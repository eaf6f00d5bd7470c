"""Controls that stay in step with a view's settings."""

from __future__ import annotations

import re
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import ipywidgets
import numpy as np
import traitlets

from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError, UnknownStateError
from mamothnb.widgets.base.numbers import exact_text, parse_number
from mamothnb.widgets.render.ticks import number, state_text

if TYPE_CHECKING:
    from mamothnb.widgets.base.shell import Shell

#: A state box suggests the labels of chains up to this size, and searches them up to the second.
SUGGESTED_STATES, SEARCHED_STATES = 300, 200_000


def connect(
    view: Shell, control: ipywidgets.Widget, show: Callable[[], Any], apply: Callable[[Any], None]
) -> Any:
    """Keep a control up to date by calling `show`, and `apply` the values that the user gives it.

    A refused value is explained in the status line, and the control springs back.
    """
    showing = threading.Event()

    def update() -> None:
        if not showing.is_set():
            showing.set()
            try:
                show()
            finally:
                showing.clear()

    def changed(change: Any) -> None:
        with view.status_line.catching(), view.lock:
            if not showing.is_set():
                view.status_line.forget_refusal()
                try:
                    apply(change.new)
                finally:
                    view.update_controls()

    view.updaters.append(update)
    update()
    control.observe(changed, "value")
    return control


def bind(view: Shell, name: str, control: ipywidgets.Widget) -> Any:
    """Tie a control's value to a setting that takes the same values."""
    return connect(
        view,
        control,
        lambda: setattr(control, "value", getattr(view, name)),
        lambda value: setattr(view, name, value),
    )


def dropdown(
    view: Shell,
    name: str,
    label: str,
    options: Mapping[Any, str] | Callable[[], Mapping[Any, str]],
    *,
    read: Callable[[], Any] | None = None,
    write: Callable[[Any], None] | None = None,
) -> ipywidgets.Dropdown:
    """A menu of {value: words}, or of what a function gives. `read` and `write` replace the setting."""
    return menu(view, ipywidgets.Dropdown(description=label), name, options, read=read, write=write)


def menu(
    view: Shell,
    control: Any,
    name: str,
    options: Mapping[Any, str] | Callable[[], Mapping[Any, str]],
    *,
    read: Callable[[], Any] | None = None,
    write: Callable[[Any], None] | None = None,
) -> Any:
    """Like `dropdown`, for any control that offers a choice."""
    values: list[Any] = []

    def show() -> None:
        choices = options() if callable(options) else options
        values[:] = choices
        value = read() if read else getattr(view, name)
        if control.options != tuple(choices.values()):
            control.options = tuple(choices.values())
        control.index = values.index(value) if value in values else None

    def apply(words: str) -> None:
        value = values[control.options.index(words)]
        write(value) if write else setattr(view, name, value)

    return connect(view, control, show, apply)


def number_box(
    view: Shell,
    name: str,
    label: str,
    *,
    text: Callable[[Any], str] = number,
    parse: Callable[[str], Any] = parse_number,
    named: Sequence[Any] = (),
    read: Callable[[], Any] | None = None,
    write: Callable[[Any], None] | None = None,
) -> ipywidgets.Text:
    """A box in which to type any value of a setting, and which shows the one in force without rounding.

    `parse` is the inverse of `text`. The `named` values, such as None for "auto", are typed as their texts.
    """
    control = ipywidgets.Text(description=label, continuous_update=False, _dom_classes=["mm-typed"])
    # Enter on the value that has sprung back changes nothing, but it is a correction all the same.
    control.on_msg(lambda *_: view.status_line.forget_refusal())
    by_words = {text(value).casefold(): value for value in named}

    def value_of(words: str) -> Any:
        key = words.strip().casefold()
        return by_words[key] if key in by_words else None if not key and None in named else parse(words)

    def show() -> None:
        value = read() if read else getattr(view, name)
        control.value = text(value)
        # A `parse` of the caller's own means another notation, of which only the caller's `text` knows.
        if parse is parse_number:
            with suppress(InputError):
                if value_of(control.value) != value:
                    control.value = exact_text(value)
        control.layout.min_width = f"{min(len(control.value) + 2, 16)}ch"

    def apply(words: str) -> None:
        write(value_of(words)) if write else setattr(view, name, value_of(words))

    return connect(view, control, show, apply)


class SliderRow(ipywidgets.Box):
    """A slider and its box. ipywidgets' script fails on the tooltip of a widget without a description."""

    description = traitlets.Unicode("").tag(sync=True)


def slider(
    view: Shell,
    name: str,
    label: str,
    values: Sequence[Any] | Callable[[], Sequence[Any]],
    *,
    text: Callable[[Any], str] = number,
    parse: Callable[[str], Any] = parse_number,
    read: Callable[[], Any] | None = None,
    write: Callable[[Any], None] | None = None,
) -> ipywidgets.Box:
    """A slider that stops at these rising values and at the one in force, beside a `number_box`."""
    usual = values if callable(values) else lambda: values
    control = ipywidgets.SelectionSlider(description=label, options=[""], readout=False)
    stops: list[Any] = []
    offered: list[Any] = []

    def show() -> None:
        value = read() if read else getattr(view, name)
        if value not in stops or offered != list(usual()):
            offered[:] = usual()
            stops[:] = sorted({*offered, value}, key=_rank)
            # The browser moves a handle that lies past the last stop, and reports that as the user's choice.
            # New stops and their index reach it in no fixed order, and only the first place suits both.
            control.index = 0
            # The slider tells stops apart by their words, and a new one may round to its neighbour's.
            control.options = [text(stop) + "\u200b" * (stop not in offered) for stop in stops]
        control.index = stops.index(value)

    def apply(words: str) -> None:
        value = stops[control.options.index(words)]
        write(value) if write else setattr(view, name, value)

    named = [value for value in usual() if value is None or not np.isfinite(value)]
    box = number_box(view, name, "", text=text, parse=parse, named=named, read=read, write=write)
    return SliderRow([connect(view, control, show, apply), box], _dom_classes=["mm-slider"])


def _rank(value: Any) -> float:
    """None, for "automatic", comes first."""
    return -np.inf if value is None else value


def checkbox(view: Shell, name: str, label: str) -> ipywidgets.Checkbox:
    """A box to tick."""
    return bind(view, name, ipywidgets.Checkbox(description=label, indent=False))


def button(view: Shell, label: str, action: Callable[[], Any], **traits: Any) -> ipywidgets.Button:
    """A button whose errors show in the status line."""

    def clicked(_: Any) -> None:
        with view.status_line.catching(), view.lock:
            view.status_line.forget_refusal()
            action()

    control = ipywidgets.Button(description=label, **traits)
    control.on_click(clicked)
    return control


def state_box(
    view: Shell,
    name: str,
    label: str,
    *,
    read: Callable[[], Any] | None = None,
    write: Callable[[Any], None] | None = None,
) -> ipywidgets.Combobox:
    """A box in which to type a state. `read` and `write` replace the setting."""
    control = ipywidgets.Combobox(description=label, placeholder="click or type", continuous_update=False)

    def show() -> None:
        chain, state = view.chain, read() if read else getattr(view, name)
        few = np.arange(len(chain) if len(chain) <= SUGGESTED_STATES else 0)
        options = cached(chain, "suggestions", lambda: tuple(map(state_text, chain.space.labels(few))))
        # Checking hundreds of options anew would hold up every picture.
        if options != control.options:
            control.options = options
        control.value = "" if state is None else state_text(state)

    def apply(text: str) -> None:
        state = parse_state(view.chain, text)
        write(state) if write else setattr(view, name, state)

    return connect(view, control, show, apply)


def parse_state(chain: MarkovChain, text: str) -> Hashable:
    """The state that was typed; None for nothing. Counts need no brackets or commas."""
    text = state_text(text)
    if not text:
        return None
    guesses: list[Hashable] = [text]
    if re.fullmatch(r"[(\[]?\s*-?\d+([\s,;]+-?\d+)*\s*[)\]]?", text):
        counts = tuple(map(int, re.findall(r"-?\d+", text)))
        guesses.append(counts if len(counts) > 1 else counts[0])
    for guess in guesses:
        try:
            return chain.space.label(chain.space.position(guess))
        except UnknownStateError as error:
            refusal = error
    if len(chain) <= SEARCHED_STATES:
        for state in chain.states.tolist():
            if state_text(state) == text:
                return state
    raise refusal


def shown_if(view: Shell, condition: Callable[[], bool], control: ipywidgets.DOMWidget) -> Any:
    """Hide a control whenever it has no effect."""

    def update() -> None:
        control.layout.display = None if condition() else "none"

    view.updaters.append(update)
    update()
    return control


def row(*controls: ipywidgets.Widget) -> ipywidgets.Box:
    """Controls side by side, which wrap when they must."""
    return ipywidgets.Box(controls, _dom_classes=["mm-row"])


def heading(text: str) -> ipywidgets.Label:
    """The name of the group of controls that follows."""
    return ipywidgets.Label(text, _dom_classes=["mm-heading"])
