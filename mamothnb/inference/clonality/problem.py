"""A model with one unknown parameter, and the likelihood of the samples as a function of it."""

from dataclasses import dataclass, field, replace

import numpy as np

from mamothnb.analysis.stationary import long_run
from mamothnb.core.chain import MarkovChain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.core.types import Start
from mamothnb.genetics.stoeckel_masson import stoeckel_masson
from mamothnb.genetics.wright_fisher import wright_fisher
from mamothnb.inference.clonality.hidden_chain import HiddenChain
from mamothnb.inference.clonality.samples import Loci
from mamothnb.inference.likelihood import summed
from mamothnb.solvers.accuracy import Estimate


@dataclass(frozen=True)
class Problem:
    """The samples, and all that is known of the model."""

    groups: list[Loci]
    parameter: str
    #: N, mu, s and dominance; and for a model of genotypes, c and selfing. The unknown one is replaced.
    known: dict[str, float]
    #: None for the default; a float is the frequency of A.
    start: Start | None
    replace: bool
    #: The loci that were too improbable to resolve, by value.
    doubtful: dict[float, list[object]] = field(default_factory=dict)
    _long_runs: dict[float, Estimate] = field(default_factory=dict)

    @property
    def of_genotypes(self) -> bool:
        """Whether the model follows genotypes, and not just alleles."""
        return "c" in self.known

    @property
    def in_the_long_run(self) -> bool:
        """Whether the loci are taken to be at the limiting distribution."""
        return self.of_genotypes and self.start is None and self.parameter != "s"

    def with_size(self, N: int) -> "Problem":
        """The same question about a population of another size."""
        return replace(self, known=self.known | {"N": N}, doubtful={}, _long_runs={})

    def chain(self, value: float) -> MarkovChain:
        """The model at this value of the parameter."""
        model = self.known | {self.parameter: value}
        N, mu, s = int(model["N"]), model["mu"], model["s"]
        fitness = (1, max(1 + model["dominance"] * s, 0), 1 + s) if s else None
        if self.of_genotypes:
            return stoeckel_masson(N, mu, model["c"], selfing=model["selfing"], fitness=fitness)
        return wright_fisher(N, mu, fitness=fitness)

    def hidden(self, value: float) -> HiddenChain:
        """The model at this value, with where it starts."""
        chain = self.chain(value)
        noise = 0.0
        if self.in_the_long_run:
            if value not in self._long_runs:
                # The likelihood heeds the noise level, and says itself what is not resolved.
                with collecting_warnings():
                    self._long_runs[value] = long_run(chain)
            start, noise = self._long_runs[value].values, self._long_runs[value].noise_level
        elif self.start is None:
            start = np.full(len(chain), 1 / len(chain))
        elif isinstance(self.start, float):
            start = start_distribution(chain, round(self.start * (len(chain) - 1)))
        else:
            start = start_distribution(chain, self.start)
        evolves = self.start is not None
        return HiddenChain(
            chain, start, noise=noise, evolves=evolves, replace=self.replace, quick=self.of_genotypes
        )

    def log_likelihood(self, value: float) -> float:
        """Given each locus's first allele counts, unless the start explains them or is flat."""
        conditional = self.start is None and self.parameter != "s"
        total, self.doubtful[value] = summed(self.hidden(value), self.groups, conditional)
        return total
