"""The variant call format. Alleles keep its numbers: 0 is the reference, and 1, 2, ... the alternatives.

Reference: Danecek and others (2011), Bioinformatics 27, 2156-2158.
"""

import re
from collections.abc import Iterable

import numpy as np

from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.progress import progress
from mamothnb.io.genotypes.calls import Found, as_objects, call_of

#: The genotype is the first part of each individual's field.
FIRST_PARTS = re.compile(r"\t([^\t:]*)")
GENOTYPE = re.compile(r"[/|]?(\.|[0-9]{1,6})([/|](\.|[0-9]{1,6}))*")
#: Free memory is checked whenever this many more calls have been read.
CALLS_A_CHECK = 2_000_000


def read_vcf(lines: Iterable[str]) -> Found:
    """The individuals. A variant is named by its ID, or else as CHROM:POS."""
    names: list[str] | None = None
    loci, calls, filtered = [], [], []
    with progress("Reading variants") as advance:
        for number, line in enumerate(lines, 1):
            line = line.rstrip()
            if line.startswith("#CHROM"):
                if names is not None:
                    raise InputError(f"Line {number} starts a second VCF file. Merge the files first.")
                names = line.split("\t" if "\t" in line else None)[9:]
                if not names:
                    raise InputError(
                        "This VCF file lists variants but no individuals, so it has no genotypes."
                    )
            elif line and not line.startswith("#"):
                if names is None:
                    break
                fields, column = _variant(line, number, len(names))
                loci.append(f"{fields[0]}:{fields[1]}" if fields[2] == "." else fields[2])
                calls.append(column)
                if fields[6] not in ("PASS", "."):
                    filtered.append(loci[-1])
                if len(loci) % max(CALLS_A_CHECK // len(names), 1) == 0:
                    size = 8 * len(names) * len(loci) + 16 * CALLS_A_CHECK
                    require_memory(size, "Reading these variants", "Thin them first, as with bcftools.")
                advance()
    if names is None or not loci:
        lacking = "the line #CHROM" if names is None else "variants"
        raise InputError(f"This VCF file lacks {lacking}. It may be truncated; copy it again.")
    guess = (
        f"{len(filtered):,} variants that failed a filter, such as {filtered[:1]}, were read like the "
        "others. Choose the loci with loci=."
    )
    return Found("VCF", [("individual", names)], loci, calls, [guess] * bool(filtered))


def _variant(line: str, number: int, individuals: int) -> tuple[list[str], np.ndarray]:
    """The fixed fields of one line, and its calls."""
    fields = (line if "\t" in line else "\t".join(line.split())).split("\t", 8)
    genotypes = FIRST_PARTS.findall(fields[8]) if len(fields) == 9 else []
    if len(genotypes) != individuals:
        raise InputError(
            f"Line {number} of this VCF file has {len(genotypes):,} genotypes for {individuals:,} "
            "individuals. The file is truncated or damaged; copy it again."
        )
    if not fields[8].startswith(("GT:", "GT\t")):
        raise InputError(f"Line {number} of this VCF file has no called genotypes (GT). Call them first.")
    alternatives, known = 0 if fields[4] == "." else fields[4].count(",") + 1, {}
    for genotype in set(genotypes):
        alleles = tuple(re.findall(r"[^/|]+", genotype))
        if not GENOTYPE.fullmatch(genotype) or any(k != "." and int(k) > alternatives for k in alleles):
            raise InputError(
                f"Line {number} of this VCF file has the genotype {genotype[:20]!r}, which its alleles "
                f"({fields[3][:20]} and {fields[4][:20]}) cannot make. Correct or remove that line."
            )
        known[genotype] = call_of(alleles)
    return fields, as_objects(map(known.get, genotypes))
