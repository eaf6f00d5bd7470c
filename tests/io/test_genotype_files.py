"""Files of genotypes: the right individuals, a warning or a refusal, and never silently others."""

import contextlib
import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mamothnb as mm
from mamothnb.io.genotypes import reading

GENEPOP = """Title, with a comma
loc 1, loc2
mt
POP
a b , 0102 003100 01
, 0200
  000000 02
pop
Étang , 1010 100100 01
"""
GENALEX = """2,3,2,2,1
Title,,,N,S
Ind,Pop,A,,B,,,X,Y
p,N,102,100,7,7,,0.5,2
q,N,0,0,7,9,,1.5,3
r,S,100,0,9,9,,2.5,4
"""
VCF = """##fileformat=VCFv4.3
#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tÅ1\tb\tc
1\t10\trs1\tA\tG\t.\tPASS\t.\tGT:DP\t1|0:5\t./.:0\t1/1:9
1\t20\t.\tC\tT,G\t.\t.\t.\tGT\t0/2\t./1\t0/1/1
"""


def calls(table, loci):
    return [table[locus].tolist() for locus in loci]


def test_genepop():
    with pytest.warns(mm.GuessWarning, match="haploid markers 'mt'"):
        table = mm.read_genotypes(GENEPOP)
    assert calls(table, ["loc 1", "loc2"]) == [["1/2", "2/.", "10/10"], ["3/100", None, "100/100"]]
    assert table.population.tolist() == ["pop 1", "pop 1", "pop 2"]
    assert mm.genotype_summary(table).index.tolist() == ["loc 1", "loc2"]
    assert list(mm.read_genotypes(GENEPOP, loci=["loc2"])) == ["individual", "population", "loc2"]


@pytest.mark.parametrize("form", ["csv", "semicolons", "untitled", "sheet", "streamed"])
def test_genalex(form, tmp_path, monkeypatch):
    if form == "streamed":
        monkeypatch.setattr(reading, "STREAMED_BYTES", 0)
    file = {"semicolons": GENALEX.replace(",", ";"), "untitled": GENALEX.replace("Title,,,N,S", "")}.get(
        form, GENALEX
    )
    if form == "sheet":
        rows = [
            [float(k) if k[:1].isdigit() else k or None for k in line.split(",")]
            for line in file.splitlines()
        ]
        pd.DataFrame(map(pd.Series, rows)).to_excel(
            file := tmp_path / "genalex.xlsx", header=False, index=False
        )
    table = mm.read_genotypes(file)
    assert calls(table, "AB") == [["100/102", None, "100/."], ["7/7", "7/9", "9/9"]]
    assert calls(table, ["population", "X"]) == [["N", "N", "S"], [0.5, 1.5, 2.5]]


@pytest.mark.parametrize("form", ["plain", "gzip", "utf-16", "streamed"])
def test_vcf(form, monkeypatch):
    if form == "streamed":
        monkeypatch.setattr(reading, "STREAMED_BYTES", 0)
    content = VCF.replace("\n", "\r\n").encode("utf-16" if form == "utf-16" else "utf-8")
    table = mm.read_genotypes(
        gzip.compress(content) if form == "gzip" else content, details="c\tS\rb\tN\rÅ1\tN".encode()
    )
    assert calls(table, ["rs1", "1:20"]) == [["0/1", None, "1/1"], ["0/2", "1/.", "0/1/1"]]
    assert calls(table, ["individual", "population"]) == [["Å1", "b", "c"], ["N", "N", "S"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id,date,A\np,12/05/2004,168/165\nq,13/05/2004,NA", ["165/168", None]),
        ("A\tpop\n098102\t1\n102102\t1\n000000\t2\n98098\t2", ["98/102", "102/102", None, "98/98"]),
        ("A,x\n102,1\n202,2\n101,3", ["1/2", "2/2", "1/1"]),
        ("state,A\nCA,GA\nGA,AA\nCA,NN", ["A/G", "A/A", None]),
        ("id,A\np,0/1\nq,0|0\nr,./.", ["0/1", "0/0", None]),
        ("id;A\np;165-168\nq;165-165", ["165/168", "165/165"]),
        ("id,A_1,A_2\np,168.0,165\nq,,\n", ["165/168", None]),
        ("id;A\np;165,168\nq;165,165", ["165/168", "165/165"]),
        ("id A\np 0|1\nq 1|1", ["0/1", "1/1"]),
        ("id,A_1,A_2\np,168,165\nq,N/A,N/A\n", ["165/168", None]),
        ("id,A,\np,168,165\nq,-9,-9", ["165/168", None]),
        ("id,A.a,A.b,B.a,B.b\np,168,165,1,2\nq,165,,1,1", ["165/168", "165/."]),
        ("id,A,,\np,3,1,2\nq,2,3,", ["1/2/3", "2/3"]),
        ("Survey of 2004,,\n\nid,pop,A\np,1,3/4\nq,1,0/0\nScored twice each,,", ["3/4", None]),
        ('"pop" "B" "A"\n"1" "N" "1/2" "3/4"\n"2" "N" "1/2" "4/4"', ["3/4", "4/4"]),
    ],
)
def test_tables_that_prove_their_reading(text, expected):
    assert mm.read_genotypes(text)["A"].tolist() == expected


def test_names_and_coordinates_are_no_loci():
    rows = [f"{100101 + k},{512340 + 7 * k},{'101103' if k % 2 else '103103'}" for k in range(20)]
    table = mm.read_genotypes("\n".join(["shoot,east,A", *rows]))
    assert mm.genotype_summary(table).index.tolist() == ["A"]
    assert table.shoot[0] == 100101


@pytest.mark.parametrize(
    ("text", "guess", "settled", "expected"),
    [
        (
            "A,B\n101101,999999\n101103,105105",
            "999 was taken as missing",
            {"missing": 999},
            [None, "105/105"],
        ),
        (
            "A,B\n101101,105107\n101103,105107",
            "'B' may be loci",
            {"loci": ["A", "B"]},
            ["105/107"] * 2,
        ),
        ("A,B\n0/1,0/2\n1/1,0/0", "0 was read as an allele", {"missing": []}, ["0/2", "0/0"]),
        ("B,mt\n1/2,165\n1/1,168", "'mt' hold no genotypes", {"loci": "B"}, ["1/2", "1/1"]),
    ],
)
def test_a_guess_names_what_settles_it(text, guess, settled, expected):
    with pytest.warns(mm.GuessWarning, match=f"{guess}.*{next(iter(settled))}="):
        assert mm.read_genotypes(text)["B"].tolist() == expected
    assert mm.read_genotypes(text, **settled)["B"].tolist() == expected


def test_dosages_are_read_on_request():
    text = "id,rs1,rs2,rs7,rs9,rs12\np,0,2,0,0,1\nq,1,NA,2,1,1"
    with pytest.raises(mm.InputError, match="dosage=True"):
        mm.read_genotypes(text)
    assert calls(mm.read_genotypes(text, dosage=True), ["rs1", "rs2"]) == [["0/0", "0/1"], ["1/1", None]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2 2 9 1\nA\nB\n1 12 33\n2 11 34\n", "FSTAT"),
        ("p\t1\t135\t140\np\t1\t137\t-9\nq\t1\t135\t142\nq\t1\t135\t140\n", "STRUCTURE"),
        (">seq\nACGT\n", "FASTA"),
        ("[Profile]\nTitle=x\n", "Arlequin"),
        (b"l\x1b\x01\xff", "PLINK"),
        ("2,2,1,2\nt,,,N\nInd,Pop,A,B\np,N,101,7\nq,N,103,7\n", "'A', 'B' are haploid"),
        ("2,2,1,2\nt,,,N\nInd,Pop,1,2\np,N,1,0\nq,N,0,0\n", "dominant"),
        ("id,L1,L2,L3\np,101,150,171\nq,113,152,171\n", "haploid"),
        ("id,Locus 1,Locus 2,Locus 3\np,101,150,171\nq,113,152,171\n", "haploid"),
        ("id,b1,b2,b3\np,1,0,1\nq,0,0,1\n", "dominant"),
        (VCF.replace("1|0", "1").replace("./.", ".").replace("1/1:", "1:").rpartition("1\t20")[0], "haploid"),
        (VCF.replace("1/1:9", "1/2:9"), "Line 3 .*'1/2'"),
        (VCF[:-7], "Line 4 .* 2 genotypes for 3"),
        (GENALEX.rpartition("r,S")[0], "announces 2 loci and 3 individuals, and 2 rows"),
        (GENALEX.replace("7,9", "7,x"), "Line 5 has 'x'"),
        (GENEPOP.replace("1010", "101"), "Line 9 has '101'"),
        (GENEPOP.replace("1010 ", ""), "line 9 .* 2 genotypes"),
        ("id,A\np,1/2\nq,1/1\nr,2/2\ns,2\n", "Line 5 has '2' at the locus 'A'"),
        ("id,A\np,1/2\nq,1\nr,2\ns,2\n", "Line 3 has '1' .* both alleles"),
        ("A_1,A_2,B_1,B_2\n1.4E+02,137,1,2\n1.3E+02,137,1,1\n", "Line 2 has '1.4E.02, 137'"),
        ("id,country\np,Peru\n", "No loci"),
        (b"", "empty"),
    ],
)
def test_a_refusal_names_its_cause(text, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.read_genotypes(text)


def test_a_file_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr(mm.limits, "memory", 100_000)
    with pytest.raises(mm.TooLargeError):
        mm.read_genotypes("id,A\n" + "p,1/2\n" * 5000)


def written(seed):
    """A random file in a random form, and the calls that it holds."""
    random = np.random.default_rng(seed)
    size, loci = random.integers(2, 25), random.integers(1, 6)
    alleles = 100 + 40 * np.arange(loci)[:, None] + 2 * random.integers(0, 4, (size, loci, 2))
    alleles[1:][random.random((size - 1, loci)) < 0.1] = 0
    truth = [
        [f"{min(pair)}/{max(pair)}" if pair[0] else None for pair in locus]
        for locus in alleles.swapaxes(0, 1)
    ]
    names, form = (
        [f"Zm{k}x" for k in range(loci)],
        random.choice(["genepop", "genalex", "two", "/", "|", "", "-"]),
    )
    delimiter, cells = random.choice([",", ";", "\t"]), np.char.zfill(alleles.astype(str), 3)
    if form == "genepop":
        lines = [
            "title",
            *names,
            "Pop",
            *(f"i{k} , {' '.join(map(''.join, row))}" for k, row in enumerate(cells)),
        ]
    else:
        endings = {
            "genalex": ["{}", ""],
            "two": [["{}_1", "{}_2"], ["{}a", "{}b"], ["{}", "{}"]][seed % 3],
        }.get(form, ["{}"])
        rows = [["id", "pop", *(ending.format(name) for name in names for ending in endings)]]
        for k, row in enumerate(cells):
            rows.append([f"i{k}", "Pré", *(row.ravel() if len(endings) == 2 else map(form.join, row))])
        if form == "genalex":
            rows = [[str(loci), str(size), "1", str(size)], ["title", "", "", "Pré"], *rows]
        lines = [delimiter.join(row) for row in rows]
    text = random.choice(["\n", "\r\n", "\r"]).join(lines)
    content = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content, mtime=0) if random.random() < 0.2 else content, dict(
        zip(names, truth, strict=True)
    )


@settings(max_examples=80, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_random_files_give_their_genotypes(seed):
    content, truth = written(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mm.GuessWarning)
        table = mm.read_genotypes(io.BytesIO(content))
    assert {locus: table[locus].tolist() for locus in mm.genotype_summary(table).index} == truth


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_damaged_files_give_only_our_own_errors(seed):
    random = np.random.default_rng(seed)
    content = bytearray([written(seed)[0], GENEPOP.encode(), GENALEX.encode(), VCF.encode()][seed % 4])
    for place in random.integers(len(content), size=random.integers(4)):
        content[place] = random.choice([*b"0129,;/\t\n .-a", random.integers(256)])
    with warnings.catch_warnings(), contextlib.suppress(mm.InputError):
        warnings.simplefilter("ignore", mm.GuessWarning)
        table = mm.read_genotypes(bytes(content[: random.integers(1, 2 * len(content))]))
        assert mm.genotype_summary(table).individuals.max() <= len(table)


@pytest.mark.parametrize(
    ("table", "cause"),
    {
        "id,locus,allele1,allele2|a,L1,165,168|a,L2,101,101|b,L1,165,165": "each individual at each locus",
        "Sample Name,Marker,Allele 1,Allele 2|a,L1,165,168|a,L2,101,|b,L1,165,": "GeneMapper",
        "snp,a,b,c|one,AG,AA,GG|two,CC,CT,TT": "a row for each locus",
        ",a,b,c|rs1,AG,AA,GG|rs2,CC,CT,TT": "a row for each locus",
        ",a,b,c,d|p,AG,AA,GG,AG|q,CC,CT,TT,CT|r,AT,AT,AA,TT|s,GG,GC,CC,GC": "Each row has two bases",
        "id,m1,m2|a,A,H|b,B,H|c,H,A": "coded A, H and B",
        "id,s1,s2|a,R,C|b,A,Y|c,G,N": "IUPAC",
    }.items(),
)
def test_a_table_that_only_looks_like_individuals_by_loci_is_refused(table, cause):
    with pytest.raises(mm.InputError, match=cause):
        mm.read_genotypes(table.replace("|", "\n"))


def test_no_call_is_missing_and_north_dakota_is_not():
    plants = mm.read_genotypes("id,state,L,M\na,ND,AB,AA\nb,NC,BB,AB\nc,NA,NC,ND")
    assert plants["state"].tolist()[:2] == ["ND", "NC"]
    assert plants.iloc[2, 1:].isna().all()


TWO_PLANTS = "id,A_1,A_2\np,120,122\nq,120,120\n"


@pytest.mark.parametrize("rows", ["Total,240,242\n", "Mean,120,121\nGrand total,240,242\n"])
def test_a_summary_row_is_no_individual(rows):
    with pytest.warns(mm.GuessWarning, match="from line 4 on, as summaries"):
        assert calls(mm.read_genotypes(TWO_PLANTS + rows), ["A"]) == [["120/122", "120/120"]]


@pytest.mark.parametrize("rows", ["SUM_1,122,122\nSUM_2,120,122\n", "SUM,122,122\nSUM,120,122\n"])
def test_an_individual_may_be_named_like_a_summary(rows):
    assert len(mm.read_genotypes(TWO_PLANTS.replace("id", "site") + rows)) == 4
