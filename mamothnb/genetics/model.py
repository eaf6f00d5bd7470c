"""What the states of the genetic models mean."""

from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.chain import MarkovChain
from mamothnb.core.model import Model
from mamothnb.core.runtime.lazy import lazy
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.g_test import g_test
from mamothnb.genetics.genotypes import Genotypes

#: Arguments that a model's description leaves out.
DEFAULTS = {"selfing": 0.0, "fitness": None, "ploidy": 2, "alleles": 2}


class PopulationModel(Model):
    """N individuals, whose variation can be lost."""

    measures: tuple[str, ...] = ("polymorphic_error", "polymorphic_total_variation")
    #: The states as counts, in their order.
    space: CountSpace

    def __init__(self, name: str, parameters: dict[str, Any]) -> None:
        self.name, self._parameters, self.N = name, parameters, parameters["N"]

    @property
    def parameters(self) -> dict[str, Any]:  # type: ignore[override]
        return dict(self._parameters)

    def __repr__(self) -> str:
        shown = {name: value for name, value in self._parameters.items() if DEFAULTS.get(name, ...) != value}
        return f"{self.name}({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def compare(self, exact: Floats, approximate: Floats, loci: int) -> dict[str, float]:
        varied = [np.delete(values, self.fixation_states()) for values in (exact, approximate)]
        right, found = (float(values.sum()) for values in varied)
        defined = right > 0 and found > 0
        return {
            "polymorphic_exact": right,
            "polymorphic_approximate": found,
            "polymorphic_error": _relative_error(found, right),
            "polymorphic_total_variation": (
                float(np.abs(varied[0] / right - varied[1] / found).sum() / 2) if defined else np.nan
            ),
        }


class AlleleModel(PopulationModel):
    """States are the copies of allele A among 2N."""

    dimensions = 1

    def __init__(self, name: str, parameters: dict[str, Any]) -> None:
        super().__init__(name, parameters)
        self.space = CountSpace(2 * self.N, ("a", "A"))

    def coordinates(self) -> Floats:
        return np.arange(2.0 * self.N + 1)[:, None]

    def fixation_states(self) -> Positions:
        return np.array([0, 2 * self.N])


class GenotypeModel(PopulationModel):
    """States are counts of genotypes."""

    measures = (*PopulationModel.measures, "mean_fis_error", "g_statistic")

    def __init__(self, name: str, parameters: dict[str, Any]) -> None:
        super().__init__(name, parameters)
        self.genotypes = Genotypes.checked(parameters["ploidy"], parameters["alleles"])
        self.space = CountSpace(self.N, self.genotypes.names)
        self.dimensions = self.genotypes.count - 1

    def __reduce__(self) -> tuple[Any, ...]:
        return GenotypeModel, (self.name, self._parameters)

    @property
    def counts(self) -> Integers:
        """A row of genotype counts for each state."""
        return self.space.counts

    @property
    def is_triangle(self) -> bool:
        """Whether the genotypes are aa, aA and AA."""
        return self.genotypes == Genotypes(2, (2,))

    def coordinates(self) -> Floats:
        return self.counts[:, 1:].astype(float)

    def fixation_states(self) -> Positions:
        pure = np.logical_and.reduce(
            [dosage.max(axis=1) == self.genotypes.ploidy for dosage in self.genotypes.dosages]
        )
        return self.space.rank(self.N * np.eye(len(pure), dtype=np.int64)[pure])

    def _summed(self, weights: Integers) -> Integers:
        """Each state's sum of a number for each individual. It does without the large table of counts."""
        total = np.zeros(self.space.size, np.int64)
        for weight, count in zip(weights.astype(np.int64), self.space.codes, strict=True):
            if weight:
                total += weight * count
        return total

    def allele_frequency(self) -> Floats:
        """Each state's frequency of A: of the last allele, averaged over the loci."""
        dosages = self.genotypes.dosages
        copies = self._summed(np.sum([dosage[:, -1] for dosage in dosages], axis=0))
        return copies / (self.N * self.genotypes.ploidy * len(dosages))

    def _differing_pairs(self) -> Integers:
        """Ordered pairs of unlike allele copies within individuals, summed over the loci."""
        pairs = [self.genotypes.ploidy**2 - (dosage**2).sum(axis=1) for dosage in self.genotypes.dosages]
        return self._summed(np.sum(pairs, axis=0))

    def heterozygosity(self) -> Floats:
        """Each state's chance that two copies drawn without replacement from one individual differ."""
        ploidy, loci = self.genotypes.ploidy, len(self.genotypes.alleles)
        return self._differing_pairs() / (self.N * ploidy * (ploidy - 1) * loci)

    @lazy
    def _fis(self) -> Floats:
        ploidy, dosages = self.genotypes.ploidy, self.genotypes.dosages
        copies = self.N * ploidy
        alike = sum(self._summed(allele) ** 2 for dosage in dosages for allele in dosage.T)
        # There is only one division, of exact integers, so that equal fractions give the very same float.
        expected = (ploidy - 1) * (len(dosages) * copies**2 - alike)
        with np.errstate(invalid="ignore"):
            return (expected - copies * self._differing_pairs()) / expected

    def fis(self) -> Floats:
        """Each state's 1 - H_obs / H_exp; NaN where no variation is left."""
        return self._fis.copy()

    @lazy
    def _fis_classes(self) -> tuple[Mask, Floats, Integers]:
        varied = ~np.isnan(self._fis)
        classes, values = pd.factorize(self._fis[varied], sort=True)
        return varied, values, classes

    def fis_masses(self, distribution: Floats) -> tuple[Floats, Floats]:
        """The distinct values of F_IS, rising, and the probability of each, which sum to P(polymorphic)."""
        varied, values, classes = self._fis_classes
        return values, np.bincount(classes, distribution[varied], len(values))

    def compare(self, exact: Floats, approximate: Floats, loci: int) -> dict[str, float]:
        measures = super().compare(exact, approximate, loci)
        (values, right), (_, found) = self.fis_masses(exact), self.fis_masses(approximate)
        means = [float(values @ mass / mass.sum()) if mass.any() else np.nan for mass in (right, found)]
        test = g_test(found, right, loci) if right.any() and found.any() else None
        return measures | {
            "mean_fis_exact": means[0],
            "mean_fis_approximate": means[1],
            "mean_fis_error": _relative_error(means[1], means[0]),
            "g_statistic": test.statistic if test else np.nan,
            "g_pvalue": test.pvalue if test else np.nan,
        }


def _relative_error(found: float, right: float) -> float:
    if right == 0:
        return 0.0 if found == 0 else np.inf
    return abs(found - right) / abs(right)


def genotypes_of(chain: MarkovChain) -> GenotypeModel | None:
    """The chain's model, if its states are genotype counts."""
    return chain.model if isinstance(chain.model, GenotypeModel) else None
