"""The user's colour map and colour limits, for the heat map and the networks."""

from dataclasses import replace

import ipywidgets

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import InputError
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import ZoomableView
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.render.colors import ColorScale, palette_of
from mamothnb.widgets.render.ticks import number

COLOR_MAPS = ("magma", "cividis", "Blues", "YlOrRd", "Greys")


def limits_of(settings: Snapshot, low: float, high: float, *, log: bool) -> tuple[float, float]:
    """`vmin` and `vmax`; or, for each that is not set, the automatic limit."""
    given = {name: limit for name in ("vmin", "vmax") if (limit := getattr(settings, name)) is not None}
    for name, limit in given.items():
        if log and limit <= 0:
            raise InputError(
                f"{name}={limit:g} is not on a log scale. Give more than 0, or use the linear scale."
            )
    low, high = given.get("vmin", low), given.get("vmax", high)
    if given and low >= high:
        raise InputError(f"The colours would run from {low:g} to {high:g}. Give a vmin below vmax.")
    return low, high


def colored(scale: ColorScale, settings: Snapshot, values: Floats) -> ColorScale:
    """The scale in the view's colour map, with a point at each end that values pass."""
    below, above = (
        (values < scale.low - 1e-9 * abs(scale.low)),
        (values > scale.high + 1e-9 * abs(scale.high)),
    )
    beyond = bool(below.any()), bool(above.any())
    return replace(scale, palette=palette_of(settings.cmap, scale.palette), beyond=beyond)


def color_controls(view: ZoomableView) -> list[ipywidgets.Widget]:
    """A menu of colour maps, and a box for each limit while it is set."""

    def chosen() -> str | None:
        return view.cmap if view.cmap is None or isinstance(view.cmap, str) else "your own"

    def limit(name: str, label: str) -> ipywidgets.Widget:
        box = controls.number_box(
            view, name, label, text=lambda at: "auto" if at is None else number(at), named=[None]
        )
        return controls.shown_if(view, lambda: getattr(view, name) is not None, box)

    def maps() -> dict[str | None, str]:
        return {name: name or "automatic" for name in (None, *COLOR_MAPS, chosen())}

    menu = controls.dropdown(view, "cmap", "Palette", maps, read=chosen)
    return [menu, limit("vmin", "Lowest"), limit("vmax", "Highest")]
