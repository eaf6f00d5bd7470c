"""What a `Tuner` plots where bias costs too much to measure: the density that each s gives."""

import numpy as np
import pandas as pd

from mamothnb.core.limits import format_bytes
from mamothnb.widgets.render.colors import INK
from mamothnb.widgets.render.layout import nearest
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points
from mamothnb.widgets.render.ticks import Ticks
from mamothnb.widgets.tuner.layout import (
    MARGINS,
    METHOD_COLORS,
    WIDTH,
    Part,
    density_axis,
    percent,
    size_title,
)
from mamothnb.widgets.tuner.study import STOPS, Choice, Study


def density_part(study: Study, present: Choice, height: int) -> Part:
    """The slider's stops and the present s, which have all been sized."""
    choices = [Choice(s, present.method) for s in sorted({*STOPS, present.s})]
    index = pd.MultiIndex.from_tuples(choices, names=Choice._fields).swaplevel()
    table = pd.DataFrame([study.sizes[choice] for choice in choices], index)
    densities, color = table["density"].to_numpy(), METHOD_COLORS[present.method]
    nines = -np.log10([max(1 - choice.s, 1e-16) for choice in choices])
    marks = Ticks(range(1, 7), list(map(str, STOPS[3::4])))
    x, y = density_axis(densities.max()), Axis(0, 1.05 * nines.max(), "s", ticks=marks)
    here = choices.index(present)
    layers: list[Layer] = [
        Lines(densities, nines, color, 2, label=present.method),
        Points(densities, nines, color, 3.5),
        Points(densities[here], nines[here], "none", 7.5, INK, 2, label="present s"),
    ]

    def probe(at_x: float, at_y: float) -> Hit | None:
        place = nearest(panel, densities, nines, at_x, at_y, reach=24)
        if place is None:
            return None
        size = study.sizes[choices[place]]
        text = f"s = {choices[place].s}: density {percent(size.density)}, {format_bytes(size.nbytes)}"
        return Hit(text, choices[place], ([0, size.density, size.density], [nines[place], nines[place], 0]))

    title = size_title(present.s, study.sizes[present], len(study.chain))
    panel = Panel(x, y, layers, (WIDTH, height), MARGINS, title, probe=probe)
    return Part(panel, "At this size only density and memory are plotted.", table.copy)
