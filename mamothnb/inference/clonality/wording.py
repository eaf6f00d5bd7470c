"""The sentences of an estimate's summary."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mamothnb.inference.clonality.calibration import sample_fis
from mamothnb.inference.clonality.problem import Problem
from mamothnb.inference.clonality.samples import Loci

#: Another N is pointed out if its log-likelihood is higher by this much.
MUCH_LIKELIER = 5
#: It is pointed out if F_IS is above the first in more than the second share of the loci.
DEFICIT, MANY = 0.5, 0.1
#: Above this c, a mutation rate that is too low matters. Microsatellites rarely have one below the second.
NEARLY_CLONAL, MICROSATELLITE_MU = 0.97, 1e-4


def data(groups: list[Loci], of_genotypes: bool) -> str:
    """How many loci, samples of what size, and when."""
    sizes = np.concatenate([loci.alleles.sum(axis=2).ravel() for loci in groups]) // (1 + of_genotypes)
    dates = sorted({date for loci in groups for date in loci.generations})
    size = f"{sizes.min():,}" + f" to {sizes.max():,}" * int(sizes.max() > sizes.min())
    when = f"{len(dates)} dates, from generation {dates[0]} to {dates[-1]}" if dates[1:] else "one date"
    unit = "individuals" if of_genotypes else "allele copies"
    return f"{_loci(sum(map(len, groups)))} in samples of {size} {unit}, at {when}."


def assumptions(problem: Problem) -> tuple[str, ...]:
    """What the answer rests on."""
    known, sought = problem.known, problem.parameter
    size = "constant size" if sought == "N" else f"constant size N = {known['N']:,}"
    fitnesses = f"aa, aA and AA have the fitnesses 1, 1 + {known['dominance']:g} s and 1 + s at every locus"
    if sought != "s":
        fitnesses = f"{fitnesses}, with s = {known['s']:g}" if known["s"] else "all loci are neutral"
    mating = [f"{name} = {known[name]:g}" for name in ("c", "selfing") if name in known and name != sought]
    if problem.in_the_long_run:
        start = "the population has reached its long run"
    elif problem.start is None:
        start = "before the first sample, all states are equally likely"
    else:
        start = "the start at generation 0 is as given"
    return (
        f"one population of {size}, without migration or subdivision",
        fitnesses,
        "no null alleles or genotyping errors",
        "unlinked loci",
        *(mating or ["random mating"]),
        f"mutation at the rate {known['mu']:g}" if known["mu"] else "no mutation",
        start,
        f"individuals were sampled at random, {'with' if problem.replace else 'without'} replacement"
        + ", and clonemates were not removed" * problem.of_genotypes,
    )


def notes(problem: Problem, every: list[Loci], value: float) -> list[str]:
    """What was left out, and what these samples are weak at."""
    found = []
    if left_out := sum(map(len, every)) - sum(map(len, problem.groups)):
        where = "all samples" if problem.parameter == "s" else "the first sample"
        found.append(f"Left out: {_loci(left_out)} with a single allele in {where}.")
    if problem.parameter == "c" and problem.groups and not problem.known["selfing"]:
        fis = sample_fis(np.concatenate([loci.counts[:, 0] for loci in problem.groups]))
        if (lacking := np.count_nonzero(fis > DEFICIT)) > max(MANY * len(fis), 2):
            found.append(
                f"{_loci(int(lacking))} lack heterozygotes (F_IS above {DEFICIT}), which clonality "
                "seldom causes. Selfing, null alleles or mixed populations do, and can pass for a high c."
            )
    if problem.parameter == "c" and NEARLY_CLONAL < value < 1 and problem.known["mu"] < MICROSATELLITE_MU:
        found.append(
            "This close to 1, a mutation or a mistyped genotype looks like sex. For microsatellites, try a "
            "higher mu, such as 0.001."
        )
    if all(len(loci.generations) == 1 for loci in every) and problem.start is None:
        if problem.parameter == "c":
            found.append(
                "One date says little about c below 0.8, and confounds c with N. A second, a generation or "
                "two later, helps most."
            )
        elif not problem.in_the_long_run:
            found.append(f"{problem.parameter} shows in change, which takes two dates or a known start.")
    if doubtful := problem.doubtful[value]:
        found.append(
            f"Nearly impossible under the model, even at the best value: {_loci(len(doubtful))}, such as "
            f"{doubtful[0]!r}. Check those genotypes, N and the generations."
        )
    if problem.parameter in ("s", "N") and (problem.known.get("c") or problem.known.get("selfing")):
        found.append("The interval takes loci as independent. With clones or selfing it is too narrow.")
    return found


def bounds_reached(problem: Problem, grid: Sequence[float], interval: tuple[float, float]) -> list[str]:
    """Where the interval was cut short by the search."""
    found = []
    for end, bound in zip(interval, (grid[0], grid[-1]), strict=True):
        if end == bound:
            way_out = "bounds= widens the search"
            if problem.parameter == "N" and end == grid[0] and not problem.replace:
                way_out = "for an effective size below that of the samples, use replace=True"
            found.append(f"The search ended at {problem.parameter} = {bound:g}, which still fits; {way_out}.")
    return found


def better_size(by_N: pd.DataFrame) -> list[str]:
    """Whether the data prefer another size to the first in the table."""
    logs = by_N["log_likelihood"]
    if len(logs) < 2 or logs.max() - logs.iloc[0] < MUCH_LIKELIER:
        return []
    return [f"N = {logs.idxmax():,} fits the samples much better than N = {logs.index[0]:,}. Check N."]


def misfit(parameter: str, mean_fis: float, too_high: bool) -> str:
    """Why no value is to be trusted."""
    if too_high:
        causes = f"null alleles, {'selfing, ' * (parameter == 'c')}mixed populations or a smaller N"
    else:
        causes = f"{'clonality, ' * (parameter != 'c')}duplicated loci, selection or a smaller N"
    return (
        f"The model does not fit. The loci's mean F_IS of {mean_fis:.2f} is "
        f"{'higher' if too_high else 'lower'} than on any pedigree simulated near the most likely "
        f"{parameter}. Possible causes: {causes}."
    )


def _loci(count: int) -> str:
    return "1 locus" if count == 1 else f"{count:,} loci"
