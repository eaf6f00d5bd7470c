"""Genepop: a title, the loci's names, and after each line "Pop" individuals as ``name , 0102 003004``.

Reference: Rousset (2008), Molecular Ecology Resources 8, 103-106, and the program's manual.
"""

import re
from collections.abc import Collection, Sequence
from sys import intern

from mamothnb.core.errors import InputError
from mamothnb.io.genotypes.calls import UNKNOWN, Call, Found, as_objects, call_of

POP = re.compile(r"\s*pop[\s,;]*", re.IGNORECASE)
HAPLOID, DIPLOID = re.compile(r"[0-9]{2,3}"), re.compile(r"[0-9]{4}|[0-9]{6}")


def is_genepop(lines: Sequence[str]) -> bool:
    """Whether a line says only "Pop"."""
    return any(POP.fullmatch(line) for line in lines)


def read_genepop(lines: Sequence[str], missing: Collection[str]) -> Found:
    """The individuals. As in Genepop itself, a population is named after its last individual."""
    first = next(place for place, line in enumerate(lines) if POP.fullmatch(line))
    title = next(place for place, line in enumerate(lines) if line.strip())
    individuals: list[tuple[int, int, str, list[str]]] = []
    population = 0
    for number, line in enumerate(lines[first:], first + 1):
        if POP.fullmatch(line):
            population += 1
        elif "," in line:
            name, _, rest = line.partition(",")
            individuals.append((number, population, name.strip(), list(map(intern, rest.split()))))
        elif individuals and individuals[-1][1] == population:
            # An individual's genotypes may run on over several lines.
            individuals[-1][3].extend(map(intern, line.split()))
        elif line.strip():
            raise InputError(
                f"Line {number} of this Genepop file lacks the comma after the individual's name."
            )
    if not individuals:
        raise InputError("This Genepop file has no individuals after its line 'Pop'.")
    loci = _names(lines[title + 1 : first])
    if title and len(_names(lines[1:first])) == len(individuals[0][3]):
        loci = _names(lines[1:first])  # the title is blank
    for number, _, _, genotypes in individuals:
        if len(genotypes) != len(loci):
            raise InputError(
                f"The individual on line {number} of this Genepop file has {len(genotypes)} genotypes, and "
                f"{len(loci)} loci are named below the title. Check that line, the title line, and that the "
                "file is complete."
            )
    numbers, populations, names, rows = zip(*individuals, strict=True)
    labels = dict(zip(populations, names, strict=True))
    if len(set(labels.values()) - {""}) < len(labels):
        labels = {population: f"pop {population}" for population in labels}
    details = [
        ("individual", [name or None for name in names]),
        ("population", [labels[k] for k in populations]),
    ]
    calls = []
    for locus, column in zip(loci, zip(*rows, strict=True), strict=True):
        codes = set(column)
        diploid = any(len(code) > 3 for code in codes)
        for code in sorted(codes):
            if code.strip("0") and not (DIPLOID if diploid else HAPLOID).fullmatch(code):
                raise InputError(
                    f"Line {numbers[column.index(code)]} has {code[:20]!r} at the locus {locus!r}. A Genepop "
                    "genotype has four or six digits; a spreadsheet may have dropped its leading zeros."
                )
        known = {code: _call(code, missing) for code in codes}
        calls.append(as_objects(map(known.get, column)))
    return Found("Genepop", list(details), loci, calls)


def _names(lines: Sequence[str]) -> list[str]:
    return [name.strip() for line in lines for name in line.split(",") if name.strip()]


def _call(code: str, missing: Collection[str]) -> Call | None:
    alleles = (code[: len(code) // 2], code[len(code) // 2 :]) if len(code) > 3 else (code,)
    absent = (code in missing or allele in missing or not allele.strip("0") for allele in alleles)
    return call_of(tuple(UNKNOWN if gone else allele for allele, gone in zip(alleles, absent, strict=True)))
