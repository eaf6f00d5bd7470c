"""The speed and memory of reading genotypes, of likelihoods and of estimates.

python tests/benchmarks/clonality.py [words that choose cases]
"""

import atexit
import gzip
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import GB, Case, run, within

import mamothnb as mm

#: ASIP in ancient horses, as the examples of diplo-locus give it, after Steinruecken and others (2014).
HORSES = pd.DataFrame(
    {"generation": [780, 2660, 2840, 3180, 3300], "a": [21, 5, 8, 21, 20], "A": [1, 15, 12, 15, 18]}
)


def vcf():
    random, path = np.random.default_rng(1), Path(tempfile.mkdtemp(), "variants.vcf.gz")
    atexit.register(shutil.rmtree, path.parent)
    fields = np.array(["0/0:19,0:19:57", "0/1:9,8:17:99", "1/1:0,12:12:36", "./."], object)
    with gzip.open(path, "wt", compresslevel=1) as file:
        file.write("##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t")
        file.write("\t".join(f"i{k}" for k in range(1000)) + "\n")
        for place in range(10_000):
            calls = "\t".join(fields[random.integers(4, size=1000)])
            file.write(f"1\t{place + 1}\t.\tA\tG\t.\tPASS\t.\tGT:AD:DP:GQ\t{calls}\n")
    return partial(mm.read_genotypes, path), None


def clonality(N, loci, gap):
    from genomes import simulated_samples

    samples = simulated_samples(N, 1e-6, 0.9, 30, loci, (0, gap), np.random.default_rng(1), burn_in=30)
    return partial(mm.estimate, samples, "c", N=N, seed=1), None


def horses():
    def work():
        chain = mm.wright_fisher(2500, 1e-6, fitness=(1, 1.012, 1.002))
        return mm.log_likelihood(chain, HORSES, start=1, replace=True)

    return work, lambda value: abs(value / -15.089032 - 1)


CASES = {
    "VCF of 1,000 by 10,000": Case(vcf, within(5), GB),
    "c from 100 loci, gap 1": Case(partial(clonality, 100, 100, 1), within(5)),
    "c from 100 loci, gap 2": Case(partial(clonality, 100, 100, 2), within(5)),
    "c from 100 loci, gap 5": Case(partial(clonality, 100, 100, 5), within(5)),
    "c from 10,000 loci, gap 1": Case(
        partial(clonality, 100, 10_000, 1), within(5, "c from 100 loci, gap 1")
    ),
    "c from 10,000 loci, gap 5": Case(
        partial(clonality, 100, 10_000, 5), within(5, "c from 100 loci, gap 5")
    ),
    "c at N = 500, gap 1": Case(partial(clonality, 500, 100, 1), memory=1.5 * GB),
    "the horse series": Case(horses, within(0.2)),
}

if __name__ == "__main__":
    sys.exit(int(run(CASES, sys.argv[1:])))
