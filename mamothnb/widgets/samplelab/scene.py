"""The panels of a `SampleLab`: the triangle, the distribution of F_IS, and the likelihood of c."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.definetti import HEIGHT, nearest_position, to_plane
from mamothnb.genetics.sampling import GENOTYPES
from mamothnb.inference.clonality.calibration import sample_fis
from mamothnb.inference.clonality.curve import Scale
from mamothnb.inference.clonality.result import ParameterEstimate
from mamothnb.inference.fis_test import expected_fis, expected_heterozygosity, fis_test, given_alleles
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import require_picture
from mamothnb.widgets.render.charts import (
    BLUES,
    EXACT,
    Part,
    Size,
    chance_text,
    chart,
    divide,
    message,
    scene_of,
)
from mamothnb.widgets.render.colors import CLEAR, GREEN, INK, ORANGE, PAPER, PINK, RED, ColorScale
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import (
    Axis,
    Hit,
    Image,
    Layer,
    Lines,
    Points,
    Polygons,
    Relief,
    Scene,
    band,
    ghost,
    rectangles,
)
from mamothnb.widgets.render.ticks import Ticks, number, state_text
from mamothnb.widgets.render.triangle_frame import TriangleFrame
from mamothnb.widgets.samplelab.study import Choice, Chosen

PANELS = {"triangle": "Triangle", "fis": "Histogram", "likelihood": "Likelihood"}
DATE_COLORS = (ORANGE, PINK, GREEN, RED)
#: The classes of F_IS, of which one is centred on each of -1, 0 and 1.
EDGES = np.linspace(-1.05, 1.05, 22)
#: The likelihood is drawn down to this far below its maximum, or twice as far as the interval's ends.
DEPTH = 8
#: Points that are closer than this share of the triangle's side are drawn as one.
GRAIN = 1 / 80
RING = 0.025 * np.exp(1j * np.linspace(0, 2 * np.pi, 17))


class Comparison:
    """The chosen samples, and what the model of some settings expects of them."""

    def __init__(self, settings: Snapshot) -> None:
        require_picture(settings.chain)
        self.settings, self.chain = settings, settings.chain
        self.data: Chosen = settings.survey.chosen(Choice.of(settings.survey, settings))
        self.replace = self.data.outnumbers(settings.N)
        self.x, self.y = to_plane(self.data.genotypes / self.data.sizes[:, None])
        #: The usual size of a sample.
        self.n = int(np.median(self.data.sizes))
        self._table: pd.DataFrame | None = None

    def table(self) -> pd.DataFrame:
        """Each sample's counts, F_IS and tails."""
        if self._table is None:
            self._table = fis_test(self.chain, self.data.counts, replace=self.replace)
        return self._table.copy()

    def mean_line(self) -> Lines:
        """Where samples lie on average, by their frequency of A."""
        shares = expected_heterozygosity(self.chain, self.n, self.replace)
        return Lines(np.linspace(0, 1, len(shares)), HEIGHT * shares, INK, 1.5)

    def histogram(self) -> pd.DataFrame:
        """The number of polymorphic samples in each class of F_IS."""
        counts = self.data.genotypes[self.data.varied]
        values, numbers = expected_fis(self.chain, counts, self.replace)
        columns = {
            "observed": np.histogram(sample_fis(counts), EDGES)[0],
            "expected": np.histogram(values, EDGES, weights=numbers)[0],
        }
        return pd.DataFrame(columns, pd.Index(np.round(EDGES[:-1] + 0.05, 1) + 0.0, name="F_IS"))

    def estimate(self) -> ParameterEstimate:
        """Of c, whatever the slider says."""
        return self.data.estimate(self.settings.N, self.settings.mu, self.settings.selfing)


def scenes(settings: Snapshot, estimated: bool) -> Iterator[Scene]:
    """Unless c has been `estimated` for these samples, a scene without its likelihood comes first."""
    now, pinned = Comparison(settings), None if settings.pinned is None else Comparison(settings.pinned)
    names = settings.panels
    columns, sizes = _sizes(settings.room, names)
    size = dict(zip(names, sizes, strict=True))
    parts = {}
    if "triangle" in names:
        parts["triangle"] = triangle_part(now, pinned, size["triangle"])
    if "fis" in names:
        parts["fis"] = fis_part(now, pinned, size["fis"])
    if "likelihood" in names:
        if not (estimated or settings.room.on_paper):
            parts["likelihood"] = waiting_part(size["likelihood"])
            yield scene_of([parts[name] for name in names], columns, _opening(now))
        parts["likelihood"] = likelihood_part(now, pinned, size["likelihood"])
    yield scene_of([parts[name] for name in names], columns, _opening(now))


def _sizes(room: Room, names: tuple[str, ...]) -> tuple[int, list[Size]]:
    """Above a third panel, a row that holds the triangle takes most of the height."""
    if len(names) == 3 and "triangle" in names[:2]:
        lower = max(round(0.37 * room.height), min(130, room.height // 2))
        _, upper = _sizes(room._replace(height=room.height - lower), names[:2])
        return 2, [*upper, (room.width, lower)]
    return divide(room, [1.15 * room.height + 20 if name == "triangle" else math.inf for name in names])


def _opening(now: Comparison) -> str:
    data = now.data
    where = "" if data.population is None else f" from {state_text(data.population, 40)}"
    sentences = [f"{data.counts['locus'].nunique():,} loci in up to {data.sizes.max():,} individuals{where}."]
    if len(data.dates) > 1:
        dates = ", ".join(f"{state_text(date, 20)} = {generation}" for date, generation in data.dates.items())
        sentences += [f"Generations: {dates}."] * any(date != step for date, step in data.dates.items())
    if data.not_diploid:
        sentences.append(f"Calls that are not diploid count as missing: {data.not_diploid:,}.")
    if now.replace:
        sentences.append("A sample is larger than N, which is therefore taken as an effective size.")
    return " ".join(sentences)


def triangle_part(now: Comparison, pinned: Comparison | None, size: Size) -> Part:
    """The loci over the probability of each sample, among those with the same allele counts."""
    frame, data, n = TriangleFrame.within(size), now.data, now.n
    chances = given_alleles(now.chain, n, now.replace)
    scale = ColorScale("probability", 0.002, 0.5, log=True, palette=BLUES)
    x, y = np.meshgrid((np.arange(400) + 0.5) / 400, HEIGHT * (1 - (np.arange(346) + 0.5) / 346))
    cells = nearest_position(n, x, y)
    inside = (cells >= 0) & (y <= 2 * HEIGHT * np.minimum(x, 1 - x))
    codes = np.where(inside, scale.codes(chances)[cells], CLEAR).astype(np.uint8)
    layers: list[Layer] = [Image(codes, BLUES, (0, 1, 0, HEIGHT), smooth=True), now.mean_line()]
    if pinned:
        layers.append(ghost(pinned.mean_line()))
        if not pinned.data.counts.equals(data.counts):
            layers.append(ghost(Points(*_thinned(pinned.x, pinned.y))))
    radius = 3.5 if len(data.counts) < 100 else 2.2
    names = {generation: state_text(date, 12) for date, generation in data.dates.items()}
    for place, generation in enumerate(names or [0]):
        own = (data.counts["generation"] == generation).to_numpy()
        label = names[generation] if 1 < len(names) <= len(DATE_COLORS) else ""
        color = DATE_COLORS[place] if label else ORANGE
        layers.append(Points(*_thinned(now.x[own], now.y[own]), color, radius, PAPER, 0.7, label))
    marked = (data.counts["locus"] == now.settings.selected).to_numpy(bool, na_value=False)
    layers.append(Lines(now.x[marked], now.y[marked], INK, 1.5))
    layers.append(Points(now.x[marked], now.y[marked], "none", radius + 3, INK, 2))
    table, reach = now.table(), 12 / frame.viewport.pixels(1, 0).real

    def probe(at_x: float, at_y: float) -> Hit | None:
        distances = np.hypot(now.x - at_x, now.y - at_y)
        at = int(distances.argmin())
        if distances[at] > reach:
            return None
        locus, generation, aa, aA, AA, fis, lower, higher = next(table[at : at + 1].itertuples(index=False))
        others = np.count_nonzero(distances == distances[at]) - 1
        words = state_text(locus, 40) + f" ({names.get(generation)})" * (len(names) > 1)
        words += f" and {others:,} more" * bool(others) + f": {aa} aa, {aA} aA, {AA} AA"
        if not math.isnan(fis):
            side = "low" if lower < higher else "high"
            words += f" · F_IS {number(fis, 2)}, chance of one as {side} {chance_text(min(lower, higher))}"
        return Hit(words, locus, (now.x[at] + RING.real, now.y[at] + RING.imag))

    def relief() -> Relief:
        return Relief(*to_plane(CountSpace(n, GENOTYPES).counts / n), chances, 0.8 / n)

    c = number(now.settings.c, 6)
    caption = f"Dots are loci; blue is where they should lie at c = {c}, and the line is its mean."
    return Part(frame.panel(layers, probe=probe, relief=relief), caption, now.table)


def with_heights(scene: Scene) -> Scene:
    """The triangle with the colour scale that its columns need."""
    return replace(scene, panels=[replace(scene.panels[0], colorbar=ColorScale("probability", 0, 1))])


def _thinned(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    _, kept = np.unique(np.round((x + 1j * y) / GRAIN), return_index=True)
    return x[kept], y[kept]


def fis_part(now: Comparison, pinned: Comparison | None, size: Size) -> Part:
    """The loci by their F_IS, against the numbers that the model expects."""
    table = now.histogram()
    left, right = EDGES[:-1] + 0.012, EDGES[1:] - 0.012

    def steps(heights: pd.Series) -> Lines:
        return Lines(np.repeat(EDGES, 2), np.r_[0, np.repeat(heights, 2), 0], EXACT, 2, label="exact")

    layers: list[Layer] = [
        Polygons(*rectangles(left, right, 0, table["observed"]), ORANGE, 0.8, "observed"),
        steps(table["expected"]),
    ]
    highest = table.max(axis=None)
    if pinned:
        before = pinned.histogram()["expected"]
        layers.append(ghost(steps(before), "pinned"))
        highest = max(highest, before.max())
    unit = "loci" if len(now.data.dates) < 2 else "loci × dates"
    y = Axis(0, 1.05 * highest, unit)

    def probe(x: float, _: float) -> Hit:
        at = int(np.abs(table.index - x).argmin())
        observed, expected = table.iloc[at]
        words = f"F_IS near {number(table.index[at])}: {observed:,.0f} observed, {number(expected)} expected"
        return Hit(words, None, rectangles(EDGES[at], EDGES[at + 1], 0, y.end))

    c = number(now.settings.c, 6)
    x = Axis(EDGES[0], EDGES[-1], "F_IS", ticks=Ticks([0, -1, 1, -0.5, 0.5], ["0", "−1", "1", "−0.5", "0.5"]))
    panel = chart(x, y, layers, size, [f"Observed, and exact at c = {c}", f"c = {c}"], probe)
    return Part(panel, "", table.copy)


def _along(c: Floats | float) -> Floats:
    """The axis of c is stretched towards 1, where small differences matter."""
    return 1 - np.sqrt(1 - np.asarray(c))


def _rate_axis() -> Axis:
    rates = np.array([0, 1, 0.9, 0.5, 0.99, 0.75, 0.25, 0.95])
    return Axis(
        -0.01, 1.01, "rate of clonality c", ticks=Ticks(_along(rates).tolist(), list(map(number, rates)))
    )


def waiting_part(size: Size) -> Part:
    """The likelihood's empty axes."""
    x, y = _rate_axis(), Axis(-DEPTH, 0.5, "log-likelihood")
    return Part(chart(x, y, [message(x, y, "estimating…")], size, ["Likelihood of c"]), "", pd.DataFrame)


def _smooth(comparison: Comparison) -> tuple[Floats, Floats]:
    points = comparison.estimate().curve
    points = points[np.isfinite(points)]
    rates, logs = Scale.of_rate(comparison.settings.mu).spline(points.index.to_numpy(), points.to_numpy())
    shown = np.unique(np.r_[0 : len(rates) : 8, len(rates) - 1])
    return rates[shown], np.minimum(logs[shown] - points.max(), 0)


def likelihood_part(now: Comparison, pinned: Comparison | None, size: Size) -> Part:
    """The curve below its maximum, the interval, and where the slider stands."""
    result, (rates, logs) = now.estimate(), _smooth(now)
    depth = max(DEPTH, -2 * np.interp(result.interval, rates, logs).min()) if result.informative else DEPTH
    x, y = _rate_axis(), Axis(-depth, 0.08 * depth, "log-likelihood")

    def curve(rates: Floats, logs: Floats) -> Lines:
        return Lines(_along(rates), np.maximum(logs, -10 * depth), INK, 2)

    here = _along(np.full(2, now.settings.c))
    layers: list[Layer] = [
        band(_along(np.array(result.interval)), y.start, y.end, ORANGE),
        curve(rates, logs),
        Lines(here, [y.start, y.end], EXACT, 2),
    ]
    if pinned:
        layers.append(ghost(curve(*_smooth(pinned))))

    def probe(at_x: float, _: float) -> Hit:
        exact = 1 - (1 - min(max(at_x, 0), 1)) ** 2
        c = round(exact, 2 if exact < 0.97 else 3)
        words = (
            f"c = {number(c)}: {number(-float(np.interp(c, rates, logs)))} below the highest log-likelihood"
        )
        return Hit(f"{words} · click to set c", Rate(c), (_along(np.array([c, c])), [y.start, y.end]))

    answer = f"highest at {result.text(result.value)}" if result.informative else "the data cannot tell"
    titles = [
        f"Likelihood of c: {answer}; {result.level:.0%} interval shaded",
        f"Likelihood of c: {answer}",
        "Likelihood",
    ]
    assumed = f"Assumed: one population of N = {now.settings.N:,}, neutral loci, no null alleles."
    caption = " ".join([result.headline, result.dependence_on_N, assumed, *result.notes])
    return Part(chart(x, y, layers, size, titles, probe), caption, lambda: result.curve.to_frame().copy())


class Rate(float):
    """A value of c that a click chooses, as opposed to a locus."""
