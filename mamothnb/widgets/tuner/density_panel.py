"""What a `Tuner` plots where bias costs too much to measure: the density that each s gives."""

import numpy as np
import pandas as pd

from mamothnb.core.limits import format_bytes
from mamothnb.widgets.render.charts import Part, Size, chart, percent
from mamothnb.widgets.render.colors import INK
from mamothnb.widgets.render.layout import nearest
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Points
from mamothnb.widgets.render.ticks import Ticks
from mamothnb.widgets.tuner.layout import LEFT, METHOD_COLORS, density_axis, s_text, size_titles
from mamothnb.widgets.tuner.study import STOPS, Choice, Study


def density_part(study: Study, present: Choice, size: Size) -> Part:
    """The slider's stops and the present s, which have all been sized."""
    choices = [Choice(s, present.method) for s in sorted({*STOPS, present.s})]
    index = pd.MultiIndex.from_tuples(choices, names=Choice._fields).swaplevel()
    table = pd.DataFrame([study.sizes[choice] for choice in choices], index)
    densities, color = table["density"].to_numpy(), METHOD_COLORS[present.method]
    decades = -np.log10([max(1 - choice.s, 1e-16) for choice in choices])
    marks = Ticks(range(1, 7), list(map(str, STOPS[3::4])))
    x, y = density_axis(densities.max(), size), Axis(0, 1.05 * decades.max(), "s", ticks=marks)
    here = choices.index(present)
    layers: list[Layer] = [
        Lines(densities, decades, color, 2, label=present.method),
        Points(densities, decades, color, 3.5),
        Points(densities[here], decades[here], "none", 7.5, INK, 2, label="present"),
    ]

    def probe(at_x: float, at_y: float) -> Hit | None:
        place = nearest(panel, densities, decades, at_x, at_y, reach=24)
        if place is None:
            return None
        density, nbytes, _ = study.sizes[choices[place]]
        text = f"s = {s_text(choices[place].s)}: density {percent(density)}, {format_bytes(nbytes)}"
        return Hit(text, choices[place], ([0, density, density], [decades[place], decades[place], 0]))

    titles = size_titles(present.s, study.sizes[present], len(study.chain))
    panel = chart(x, y, layers, size, titles, probe, left=LEFT)
    return Part(panel, "At this size only density and memory are plotted.", table.copy)
