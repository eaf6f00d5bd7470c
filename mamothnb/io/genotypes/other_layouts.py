"""Tables of genotypes that would pass for a row an individual with two alleles a call, and are not."""

import re
from collections.abc import Iterable, Mapping, Sequence

from mamothnb.core.errors import InputError
from mamothnb.io.genotypes.calls import BLANKS

LOCUS_HEADING = re.compile(r"(locus|loci|marker|snp|variant|rs)[\W_]*(id|name)?", re.IGNORECASE)
LOCUS_NAME = re.compile(r"(rs|snp|loc|locus|marker)[\W_]?\d+", re.IGNORECASE)
TRANSPOSE = "Transpose it, so that each row is an individual. If it already is, name the loci with loci=."


def require_individuals_in_rows(
    details: Mapping[str, Sequence[str]], loci: Mapping[str, Sequence[object]]
) -> None:
    """Refuse a table with a row for each locus, or for each individual at each locus."""
    for heading, cells in details.items() if loci else ():
        names = set(cells)
        if len(names) > 1 and (LOCUS_HEADING.fullmatch(heading) or all(map(LOCUS_NAME.fullmatch, names))):
            if len(names) == len(cells):
                raise InputError(f"The table has a row for each locus, named in {heading!r}. {TRANSPOSE}")
            raise InputError(
                f"The table has a row for each individual at each locus, named in {heading!r}, as GeneMapper "
                "writes it. Pivot it, so that each row is an individual and each locus has its own columns."
            )
    # A SNP has two bases, and an individual has all four.
    if len(loci) > 3 and all(isinstance(cells[0], str) for cells in loci.values()):
        rows = zip(*loci.values(), strict=True)
        if _share_with_many_bases(loci.values()) > 0.5 and _share_with_many_bases(rows) < 0.1:
            raise InputError(f"Each row has two bases, as a SNP does, but the columns have more. {TRANSPOSE}")


def _share_with_many_bases(lines: Iterable[Sequence[object]]) -> float:
    counts = [len(set("".join(map(str, set(line) - {"NA", "NC"}))) & set("ACGT")) for line in lines]
    return sum(count > 2 for count in counts) / len(counts)


def require_written_out(columns: Sequence[Sequence[str]]) -> None:
    """Refuse one letter a genotype, since two such loci look like the two alleles of one."""
    letters = {cell for column in columns for cell in set(column) if cell.lower() not in BLANKS}
    if letters == set("AHB"):
        raise InputError("The genotypes are coded A, H and B. Write out both alleles: AA, AB and BB.")
    if letters <= set("ACGTNRYSWKM") and letters & set("RYSWKM") and letters & set("ACGT"):
        raise InputError("The genotypes are IUPAC codes, one letter each. Write out both alleles: AG for R.")
