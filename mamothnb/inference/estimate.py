"""The most likely rate of clonality or selfing, selection coefficient or population size."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number, one_of, probability, whole_number
from mamothnb.core.errors import InputError
from mamothnb.core.progress import tracked
from mamothnb.core.types import Seed, Start
from mamothnb.genetics.sampling import ALLELES, GENOTYPES, count_space
from mamothnb.inference.clonality import wording
from mamothnb.inference.clonality.calibration import Calibration, Design, sample_fis
from mamothnb.inference.clonality.curve import Curve, Scale
from mamothnb.inference.clonality.problem import Problem
from mamothnb.inference.clonality.result import MEANINGS, ParameterEstimate
from mamothnb.inference.clonality.samples import Loci, as_loci, count_columns, require_drawable

RATES = ("c", "selfing")
#: Unless `bounds` says otherwise, s and N are sought within these. Models of genotypes cost more.
SELECTION, LARGEST_N, LARGEST_N_OF_GENOTYPES = (-0.99, 10.0), 10_000, 400
#: A curve that varies by less than this is flat. An interval of a rate that is wider than this tells little.
FLAT, WIDE = 1e-3, 0.5


def estimate(
    samples: pd.DataFrame,
    parameter: str,
    *,
    level: float = 0.95,
    seed: Seed = None,
    N: int | None = None,
    mu: float | None = None,
    c: float | None = None,
    selfing: float | None = None,
    s: float | None = None,
    dominance: float = 0.5,
    start: Start | None = None,
    replace: bool = False,
    other_N: Sequence[int] | None = None,
    bounds: tuple[float, float] | None = None,
) -> ParameterEstimate:
    """The maximum-likelihood value of one parameter, with its likelihood curve and an interval.

    The model is `stoeckel_masson` if c or selfing is sought or given, and otherwise `wright_fisher`.

    Parameters
    ----------
    samples : pandas.DataFrame
        Counts, as `genotype_counts` makes and `log_likelihood` takes them.
    parameter : {"c", "selfing", "s", "N"}
        What to estimate. All loci share it.
    level : float
        How often the interval is to hold the true value.
    seed : int or numpy.random.Generator, optional
        For the simulations behind the interval of c or selfing.
    N : int
        The number of individuals. Needed unless it is sought.
    mu : float, optional
        The mutation rate; by default that of the model, 1e-6 for genotypes and 0 for alleles.
    c, selfing : float, optional
        As in `stoeckel_masson`; by default 0.
    s : float, optional
        The fitnesses of aa, aA and AA are 1, 1 + dominance s and 1 + s. By default 0.
    dominance : float
        The share of s that a heterozygote has.
    start : state, distribution or float, optional
        For s and N: where the loci are at generation 0. A float is the frequency of A. By default, nothing
        is known of a locus before its first sample.
    replace : bool
        Whether samples are drawn with replacement. Use this also where N is an effective size, and the
        samples come from a much larger census.
    other_N : list of int, optional
        Sizes at which to repeat the estimate. By default one, which is half of N if the samples fit in that.
    bounds : pair of numbers, optional
        Where to seek s (by default -0.99 to 10) or N (up to 10,000, or 400 for genotypes).

    Returns
    -------
    ParameterEstimate
        With `value`, `interval`, `curve` (the log-likelihood by value), `by_N`, and `informative`, which is
        False where the data cannot tell. It prints as a summary of the answer and of what was assumed.

    See Also
    --------
    log_likelihood, genotype_counts, fis_test, SampleLab

    Notes
    -----
    For c and selfing, the loci are taken to be in the long run, given the allele counts of their first
    sample, and the interval is calibrated on whole genomes that are simulated on one pedigree. For s and N,
    it is the likelihood-ratio interval of independent loci.

    References
    ----------
    .. [1] Stoeckel and Masson (2014), PLoS ONE 9, e85228.

    Examples
    --------
    >>> moths = mm.examples.panaxia_moths()
    >>> selection = mm.estimate(moths, "s", N=500, replace=True)
    >>> round(selection.value, 2), selection.informative
    (-0.23, True)
    """
    parameter = one_of("parameter", parameter, list(MEANINGS))
    if not 0.5 <= probability("level", level) <= 0.999:
        raise InputError(f"level must be between 0.5 and 0.999, such as 0.95, not {level!r}.")
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up or a Generator, not {seed!r}.") from None
    known = _checked_model(parameter, {"N": N, "mu": mu, "c": c, "selfing": selfing, "s": s}, dominance)
    start = _checked_start(start, parameter, "c" in known)
    if parameter in RATES and count_columns(samples, GENOTYPES) == ALLELES:
        raise InputError(
            f"{parameter} shows in how alleles are paired, so samples needs the columns aa, aA and AA."
        )
    every = as_loci(samples, GENOTYPES if "c" in known else ALLELES)
    groups = [loci for loci in (_telling(loci, parameter, start) for loci in every) if len(loci)]
    problem = Problem(groups, parameter, known, start, replace)
    scale = _scale(problem, every, bounds)
    require_drawable(every, count_space(problem.chain(scale.grid[0])), replace)
    sizes = _other_sizes(problem, every, other_N)

    curve = Curve(problem.log_likelihood, scale, level)
    if parameter in RATES:
        curve.compute(tracked(scale.grid, f"Trying values of {parameter}"))
    else:
        curve.climb(100 if parameter == "N" else 0, curve.drop + 3)
    curve.refine(ends=parameter not in RATES)
    points, value, interval = curve.points, curve.best, curve.interval()
    by_N = {int(known["N"]): (value, points[value])} if parameter != "N" else {}
    notes = wording.notes(problem, every, value)

    if points.max() - points.min() < FLAT:
        value, informative = math.nan, False
        interval = (interval[0], math.inf) if parameter == "N" else interval
    else:
        for size in tracked(sizes, "Trying other sizes"):
            by_N[size] = _maximum(problem.with_size(size), scale, value)
        if parameter in RATES:
            interval, misfit = _calibrated(problem, curve, level, random)
            informative = interval[1] - interval[0] <= WIDE and not misfit
            notes = misfit + notes
        else:
            informative = interval[1] < scale.grid[-1] and (parameter == "N" or interval[0] > scale.grid[0])
            notes += wording.bounds_reached(problem, scale.grid, interval)
            if parameter == "N":
                value, *ends = (
                    math.inf if size == scale.grid[-1] else int(size) for size in (value, *interval)
                )
                interval = ends[0] if ends[0] < math.inf else int(interval[0]), ends[1]
    table = pd.DataFrame.from_dict(by_N, "index", columns=[parameter, "log_likelihood"])
    return ParameterEstimate(
        parameter,
        value,
        interval,
        level,
        points.rename("log_likelihood").rename_axis(parameter),
        informative,
        table.sort_index().rename_axis("N"),
        wording.data(groups or every, problem.of_genotypes),
        wording.assumptions(problem),
        tuple(notes + wording.better_size(table) * problem.in_the_long_run),
    )


def _checked_model(parameter: str, given: dict[str, float | None], dominance: float) -> dict[str, float]:
    """The known parameters, with the defaults of the model that they call for."""
    model = {name: value for name, value in given.items() if value is not None}
    if parameter in model:
        raise InputError(f"{parameter} is being estimated, so leave out {parameter}={model[parameter]!r}.")
    if parameter != "N" and "N" not in model:
        raise InputError(
            f"Estimating {parameter} needs the population size, such as N=100. If it is not known, give your "
            "best guess, and other_N=[...] to see how much it matters."
        )
    of_genotypes = not {parameter, *model}.isdisjoint(RATES)
    defaults = {"mu": 1e-6, "c": 0.0, "selfing": 0.0} if of_genotypes else {"mu": 0.0}
    known = {name: probability(name, model.get(name, default)) for name, default in defaults.items()}
    if of_genotypes and parameter != "s" and not 0 < known["mu"] < 0.5:
        raise InputError(
            f"mu must be above 0 and below 0.5 for loci to stay polymorphic, not {known['mu']!r}."
        )
    s = model.get("s", 0.0)
    if not is_number(s) or not -1 < s < math.inf:
        raise InputError(f"s must be a number above -1, not {s!r}.")
    if s and parameter in RATES:
        raise InputError(
            f"{parameter} is estimated from neutral loci. Leave out s, and the loci under selection."
        )
    if not is_number(dominance) or not math.isfinite(dominance):
        raise InputError(f"dominance must be a number, such as 0.5, not {dominance!r}.")
    return known | {
        "N": whole_number("N", model.get("N", 1), 1),
        "s": float(s),
        "dominance": float(dominance),
    }


def _checked_start(start: Start | None, parameter: str, of_genotypes: bool) -> Start | None:
    if start is None:
        return None
    if parameter in RATES:
        raise InputError(f"{parameter} is estimated from loci in the long run. Leave out start.")
    if isinstance(start, float) and not of_genotypes:
        return probability("start, as the frequency of A,", start)
    if parameter == "N":
        raise InputError(
            "The states depend on N, so start can only be the frequency of A, such as 0.5, and only in a "
            "model without c and selfing."
        )
    return start


def _telling(loci: Loci, parameter: str, start: Start | None) -> Loci:
    """The loci that can tell something, however they were chosen."""
    if start is not None:
        return loci
    alleles = loci.alleles.sum(axis=1) if parameter == "s" else loci.alleles[:, 0]
    return loci.where(alleles.min(axis=1) > 0)


def _largest_sample(groups: list[Loci]) -> int:
    return max((int(loci.alleles.sum(axis=2).max()) + 1) // 2 for loci in groups)


def _scale(problem: Problem, groups: list[Loci], bounds: tuple[float, float] | None) -> Scale:
    if problem.parameter in RATES:
        if bounds is not None:
            raise InputError(f"{problem.parameter} is always sought from 0 to 1. Leave out bounds.")
        return Scale.of_rate(problem.known["mu"])
    least = -1 if problem.parameter == "s" else 0
    if bounds is not None and not (
        np.shape(bounds) == (2,) and all(map(is_number, bounds)) and least < bounds[0] < bounds[1] < math.inf
    ):
        raise InputError(f"bounds must be two rising numbers above {least}, not {bounds!r}.")
    if problem.parameter == "s":
        first = 0 if problem.start is not None else min(loci.generations[0] for loci in groups)
        return Scale.of_selection(
            *(bounds or SELECTION), max(loci.generations[-1] for loci in groups) - first
        )
    smallest = 2 if problem.replace else max(_largest_sample(groups), 2)
    largest = max(LARGEST_N_OF_GENOTYPES if problem.of_genotypes else LARGEST_N, 2 * smallest)
    return Scale.of_size(*(whole_number("Each of bounds", size, 1) for size in bounds or (smallest, largest)))


def _other_sizes(problem: Problem, groups: list[Loci], other_N: Sequence[int] | None) -> list[int]:
    N = int(problem.known["N"])
    fixed = problem.parameter == "N" or not (problem.start is None or isinstance(problem.start, float))
    if other_N is None:
        smaller = max(N // 2, 2 if problem.replace else _largest_sample(groups))
        return [] if fixed else [smaller if smaller <= 0.75 * N else math.ceil(1.5 * N)]
    sizes = sorted({whole_number("Each of other_N", size, 1) for size in np.ravel(other_N).tolist()} - {N})
    if sizes and fixed:
        raise InputError("other_N cannot be used where N is sought, or start is a state. Leave it out.")
    for size in sizes:
        require_drawable(groups, count_space(problem.with_size(size).chain(0)), problem.replace)
    return sizes


def _maximum(problem: Problem, scale: Scale, near: float) -> tuple[float, float]:
    """The most likely value and its log-likelihood; NaN if so small a population cannot give the samples."""
    curve = Curve(problem.log_likelihood, scale, 0.95)
    curve.climb(near, 0)
    if curve.points.max() == -math.inf:
        return math.nan, -math.inf
    curve.refine(ends=False, gain=0.005)
    return curve.best, curve.points.max()


def _calibrated(
    problem: Problem, curve: Curve, level: float, random: np.random.Generator
) -> tuple[tuple[float, float], list[str]]:
    """The interval of a rate, and a note if no simulated pedigree is like the data."""
    design = Design.like(problem.groups, int(problem.known["N"]))
    calibration = Calibration(problem.hidden, problem.parameter, problem.known, curve.scale, design, random)
    firsts = np.concatenate([loci.counts[:, 0] for loci in problem.groups])
    interval = calibration.interval(curve.best, curve.interval(), firsts, level)
    if side := calibration.misfit(interval, firsts):
        return (0.0, 1.0), [wording.misfit(problem.parameter, float(sample_fis(firsts).mean()), side > 0)]
    return interval, []
