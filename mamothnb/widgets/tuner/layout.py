"""What the panels of a `Tuner` have in common."""

from mamothnb.core.limits import format_bytes
from mamothnb.widgets.render.charts import EXACT, Size, percent, percent_axis
from mamothnb.widgets.render.colors import GREEN, ORANGE
from mamothnb.widgets.render.scene import Axis
from mamothnb.widgets.tuner.study import Storage

#: The pixels left of a plot, for ticks such as 0.0001% beside the axis's name.
LEFT = 76
METHOD_COLORS = {"threshold": ORANGE, "moments": EXACT, "balanced": GREEN}


def s_text(s: float) -> str:
    """All the digits of s, and no more."""
    return repr(s).removesuffix(".0")


def density_axis(highest: float, size: Size) -> Axis:
    """From nothing to a little past this density."""
    return percent_axis(highest, "density: entries kept", 0.7 * (size[0] - LEFT))


def size_titles(s: float, storage: Storage | None, states: int) -> list[str]:
    """What this s saves, as far as that is known, in ever fewer words."""
    start = f"s = {s_text(s)}"
    if storage is None:
        return [start]
    density, memory = f"{'about ' * storage.sampled}{percent(storage.density)}", format_bytes(storage.nbytes)
    return [
        f"{start}: density {density}, {memory} (dense: {format_bytes(8 * states**2)})",
        f"{start}: density {density}, {memory}",
        f"{start}: {density}",
        start,
    ]
