"""Text files as people save them. Each must give the clean file's chain, or say what is wrong."""

import csv
import gzip
import io
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mamothnb as mm

NAMES = ["bare", "low shrub", "wood"]
ROWS = np.array([[0.5, 0.5, 0], [0.125, 0.625, 0.25], [0.1, 0, 0.9]])
HEADER = ",bare,low shrub,wood\n"
BODY = "bare,0.5,0.5,0\nlow shrub,0.125,0.625,0.25\nwood,0.1,0,0.9\n"
CLEAN = HEADER + BODY
PLAIN = "0.5,0.5,0\n0.125,0.625,0.25\n0.1,0,0.9\n"
COUNTS = HEADER + "bare,2,2,0\nlow shrub,1,5,2\nwood,1,0,9\n"
TOTALS = ",bare,low shrub,wood,Sum\nbare,2,2,0,4\nlow shrub,1,5,2,8\nwood,1,0,9,10\nSum,4,7,11,22\n"
EDGES = "".join(f"{NAMES[row]},{NAMES[column]},{ROWS[row, column]}\n" for row, column in np.argwhere(ROWS))
FRAME = pd.DataFrame(ROWS, NAMES, NAMES)


def numbered(text, labels):
    for name, label in zip(NAMES, labels, strict=True):
        text = text.replace(name, str(label))
    return text


def check(text, labels=NAMES, **options):
    chain = mm.read(text if isinstance(text, bytes) else text.encode(), **options)
    assert [(label, type(label)) for label in chain.states.tolist()] == [
        (label, type(label)) for label in labels
    ]
    assert_allclose(chain.to_numpy("rows"), ROWS, rtol=1e-14)


LABELLED = {
    "clean": CLEAN,
    "no final line end": CLEAN.strip(),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "double spaced": CLEAN.replace("\n", "\r\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": HEADER
    + 'bare,"0,5","0,5",0\nlow shrub,"0,125","0,625","0,25"\nwood,"0,1",0,"0,9"',
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "single spaces": CLEAN.replace(",", " "),
    "aligned": FRAME.to_string(),
    "aligned with named axes": FRAME.rename_axis(index="from", columns="to").to_string(),
    "R's write.table": FRAME.to_csv(sep=" ", quoting=csv.QUOTE_NONNUMERIC, index_label=False),
    "Markdown": "| | bare | low shrub | wood |\n|---|---|---|---|\n|"
    + BODY.replace(",", "|").replace("\n", "|\n|"),
    "percent signs": HEADER + "bare,50%,50 %,0%\nlow shrub,12.5%,62.5%,25%\nwood,10%,0,90%",
    "bare percentages": HEADER + "bare,50,50,0\nlow shrub,12.5,62.5,25\nwood,10,0,90",
    "commas, three decimals": ";bare;low shrub;wood\nbare;50;50;0\nlow shrub;12,500;62,500;25\nwood;10;0;90",
    "fractions": HEADER + "bare,1/2,1/2,0\nlow shrub,1/8,5 / 8,1/4\nwood,1/10,0,9/10",
    "exponents": CLEAN.replace("0.125", "1.25E-01").replace("0.625", "6.25D-1"),
    "blanks and dashes": CLEAN.replace(",0\n", ",\n").replace(",0,", ",–,"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "margin on the left": ",," + CLEAN.replace("\n", "\n,,"),
    "title and notes": "Heath plots\n\n" + CLEAN + "\nSource: survey, 2019\nn = 40\n",
    "title with a year": "Table 1, 2019\n" + CLEAN,
    "padded title and note": "Heath,,,\nYear,2019,,\n,,,\n" + CLEAN + ",,,\nPlots,40,,\n",
    "legend": CLEAN + "\nbare,no plants\nwood,trees over 5 m\n",
    "comments": "# made in 2019, by hand\n" + HEADER + "# next, 3 rows\n" + BODY + "# end\n",
    "empty rows inside": CLEAN.replace("\nwood", "\n\n,,,\nwood"),
    "remarks column": HEADER[:-1] + ",remark\n" + BODY.replace(",0\n", ",0,after fire\n"),
    "no corner cell": CLEAN[1:],
    "no corner cell, shuffled": FRAME[NAMES[::-1]].to_csv()[1:],
    "row labels only": BODY,
    "column labels only": HEADER[1:] + PLAIN,
    "NumPy's commented header": "# " + HEADER[1:] + PLAIN,
    "numbered rows": FRAME.reset_index(drop=True).to_csv(),
    "running number": FRAME.rename_axis("state").reset_index().to_csv(),
    "columns in another order": FRAME[["wood", "bare", "low shrub"]].to_csv(),
    "R's spelling, shuffled": FRAME[NAMES[::-1]].to_csv().replace("low shrub", "Low.shrub", 1),
    "numbered columns": "state,1,2,3\n" + BODY,
    "transposed": FRAME.T.to_csv(),
    "column of totals": FRAME.assign(Total=1).to_csv(),
    "unnamed column of totals": HEADER[:-1] + ",\n" + BODY.replace("\n", ",1\n"),
    "row of totals": FRAME.T.to_csv() + "Total,1,1,1\n",
    "counts under From": "From" + COUNTS,
    "counts under From/To": "From \\ To" + COUNTS,
    "counts with totals": "from" + TOTALS,
    "totals in any language": "from" + TOTALS.replace("Sum", "Yhteensä"),
    "thousands": "From" + COUNTS.replace("1,0,9", '"1,000",0,"9,000"'),
    "thousands with spaces": "From" + COUNTS.replace("1,0,9", "1 000,0,9\u202f000"),
    "To above and From beside": ",,To,,\n," + HEADER + "From,bare,2,2,0\n,low shrub,1,5,2\n,wood,1,0,9\n",
    "labels on the right": FRAME.assign(state=NAMES).to_csv(index=False),
    "labels on the right, shuffled": FRAME[NAMES[::-1]].assign(state=NAMES).to_csv(index=False),
    "labels on the left and right": FRAME.assign(state=NAMES).to_csv(),
    "a total below a subtotal": "from" + TOTALS + "Total,8,14,22,44\n",
    "full-width digits": CLEAN.replace("0.25", "０．２５"),
    "column of sample sizes": FRAME.assign(n=[40, 31, 12]).to_csv(),
    "years in the columns, shuffled": FRAME[NAMES[::-1]].add_suffix("_2010").to_csv(),
    "edges": EDGES,
    "edges with a total": "from,to,p\n" + EDGES + "Total,,3\n",
    "edges with headings": "Heath\nfrom,to,probability\n" + EDGES + "\nSource: survey\n",
    "edges with other headings": "before,after,p\n" + EDGES,
    "edges with commented headings": "# from,to,p\n" + EDGES,
    "edges among other columns": pd.read_csv(io.StringIO(EDGES), names=["source", "target", "prob"])
    .assign(n=7)[["n", "target", "prob", "source"]]
    .to_csv(),
}


@pytest.mark.parametrize("form", LABELLED)
def test_labelled_tables(form):
    check(LABELLED[form])


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", " "),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " ").replace(".", ","),
        PLAIN.replace(",", ", "),
        PLAIN.replace(",0\n", ",\n"),
        "Heath plots in the year 2019\n" + PLAIN.replace(",", " "),
        "3\n" + PLAIN.replace(",", " "),
        "0.5,0.5,0,1\n0.125,0.625,0.25,1\n0.1,0,0.9,1\n0.725,1.125,1.15,3\n",
        PLAIN.replace("\n", ",1\n"),
        pd.DataFrame(ROWS).to_csv(),
        pd.DataFrame(ROWS).to_csv(index=False),
        pd.DataFrame(ROWS).to_csv(header=False),
        pd.DataFrame(ROWS).to_string(),
        numbered(EDGES, range(3)).replace(",", " "),
    ],
)
def test_tables_numbered_from_zero(text):
    check(text, [0, 1, 2])


@pytest.mark.parametrize(
    "labels",
    [
        [1, 2, 3],
        [30, 10, 20],
        [0.5, 1.5, 2.5],
        ["1", "2", "3+"],
        ["1-2", "3-4", "5-6"],
        ["01", "02", "03"],
        ["d", "D", "NA"],
        ["#1", "#2", "#3"],
    ],
)
@pytest.mark.parametrize(
    "form",
    [
        "clean",
        "no corner cell",
        "columns in another order",
        "counts with totals",
        "title and notes",
        "edges with headings",
    ],
)
def test_labels_that_look_like_numbers(labels, form):
    check(numbered(LABELLED[form], labels), labels)


@pytest.mark.parametrize("header", [",B,LS,W", "B,LS,W", ",bare,low shrb,wood", ",x,y,z"])
def test_labels_matched_by_position_are_a_guess_that_cells_settles(header):
    with pytest.warns(mm.GuessWarning, match='by position.*cells="A2:D4"'):
        check(f"{header}\n{BODY}")
    check(f"{header}\n{BODY}", cells="A2:D4")


def test_an_abbreviation_out_of_order_is_matched_by_likeness():
    with pytest.warns(mm.GuessWarning, match="'W' for 'wood'"):
        check("W,LS,bare,state\n0,0.5,0.5,bare\n0.25,0.625,0.125,low shrub\n0.9,0,0.1,wood")


def test_a_blank_first_cell_is_a_zero_where_there_are_no_labels():
    chain = mm.read(b",0.3,0.7\n0.3,0.7,\n0.7,,0.3\n")
    assert chain.to_numpy()[0].tolist() == [0, 0.3, 0.7]


@pytest.mark.parametrize(
    ("text", "labels"), [("1", [0]), (",a\na,1", ["a"]), ("1,0\n0,1", [0, 1]), ("a,b\n1,0\n0,1", ["a", "b"])]
)
def test_the_smallest_tables(text, labels):
    chain = mm.read(text.encode())
    assert chain.states.tolist() == labels
    assert chain.to_numpy().tolist() == np.eye(len(labels)).tolist()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]
)
def test_unicode(encoding):
    labels = ["nu", "fourré", "森林"]
    check(numbered(CLEAN, labels).encode(encoding), labels)


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("cp1252", ["nu", "fourré", "forêt"]),
        ("mac_roman", ["nu", "fourré", "forêt"]),
        ("cp1251", ["пустошь", "кустарник", "сосновый лес"]),
        ("cp932", ["はだかの土地", "低い木のしげみ", "ブナの森"]),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, labels):
    data = numbered(CLEAN, labels).encode(encoding)
    with pytest.warns(UserWarning, match="encoding="):
        check(data, labels)
    check(data, labels, encoding=encoding)


def test_one_stray_byte_does_not_garble_the_rest_of_a_file():
    labels = ["pré", "fourré", "forêt"]
    data = numbered(CLEAN, labels).encode().replace("pré".encode(), "pré".encode("cp1252"), 1)
    with pytest.warns(UserWarning, match="encoding="):
        check(data, labels)


def test_labels_that_look_the_same_are_one_state():
    check(
        EDGES.replace("wood", "fore\u0302t", 1).replace("wood", "forêt").replace(" ", "  ", 1),
        [*NAMES[:2], "forêt"],
    )


def test_a_matrix_as_r_prints_it():
    check(
        "      [,1]  [,2] [,3]\n[1,] 0.500 0.500 0.00\n[2,] 0.125 0.625 0.25\n[3,] 0.100 0.000 0.90\n",
        [1, 2, 3],
    )


def test_a_wrong_encoding_is_named():
    data = numbered(CLEAN, ["nu", "fourré", "forêt"]).encode("cp1252")
    for encoding, message in (
        ("utf-8", "not valid utf-8 at byte 9"),
        ("western", "a name such as"),
        (8, "a name"),
    ):
        with pytest.raises(mm.InputError, match=message):
            mm.read(data, encoding=encoding)
    with pytest.raises(mm.InputError, match='"rb"'):
        mm.read(io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"))


def test_numeric_labels_may_have_decimal_commas():
    check(numbered(CLEAN, [0.5, 1.5, 2.5]).replace(",", ";").replace(".", ","), [0.5, 1.5, 2.5])


def test_remarks_do_not_stand_in_for_a_missing_column():
    with pytest.warns(mm.RepairWarning, match=r"absorbing.*'dead'"):
        chain = mm.read(b",a,b,note\na,0.5,0,checked\nb,0.4,0.7,checked\ndead,0.1,0.3,checked\n")
    assert mm.p_from(chain, "b").to_dict() == {"a": 0, "b": 0.7, "dead": 0.3}


def test_a_mark_that_may_separate_thousands_is_not_settled_silently():
    text = "From" + COUNTS.replace(",", ";").replace("1;0;9", "250;0;2.250")
    with pytest.warns(UserWarning, match="thousands"):
        check(text)
    check(text, decimal=",")


def test_counts_with_totals_ask_for_the_orientation():
    with pytest.raises(mm.InputError, match=r"counts.*orientation="):
        check(TOTALS)
    check(TOTALS, orientation="rows")


def test_a_wrong_total_is_reported():
    with pytest.warns(mm.RepairWarning, match="'Total' was left out"):
        check(FRAME.assign(Total=[40, 50, 60]).to_csv())


@pytest.mark.parametrize("last", ["", "wood,,,\n", "wood,0,0,0\n", "wood,-,-,-\n"])
def test_a_state_without_a_row_of_its_own_is_absorbing(last):
    with pytest.warns(mm.RepairWarning, match=r"absorbing.*'wood'"):
        chain = mm.read((CLEAN[: CLEAN.rindex("wood")] + last).encode())
    assert chain.to_numpy("rows").tolist() == [*ROWS[:2].tolist(), [0, 0, 1]]


def test_a_destination_that_is_half_of_each_sum_is_no_total():
    with pytest.warns(mm.RepairWarning, match=r"absorbing.*'dead'"):
        assert len(mm.read(b",a,b,dead\na,0.2,0.3,0.5\nb,0.1,0.4,0.5\n")) == 3


def test_rounded_columns_beat_rows_that_are_nearly_as_close():
    with pytest.warns(mm.RepairWarning, match="column of state 'x' sums to 10001"):
        chain = mm.read(b"# per 10000\n    x  y  z\nx 9950 20 11\ny  31 9970 9\nz  20 10 9980\n")
    assert chain.orientation == "columns"


def test_trailing_zeros_narrow_what_rounding_explains():
    with pytest.warns(mm.RepairWarning):
        mm.read(b"0.33,0.66\n0.1,0.9")
    with pytest.raises(mm.InputError, match="normalize=True"):
        mm.read(b"0.3300,0.6600\n0.1000,0.9000")


def test_a_short_row_is_not_filled_silently():
    with pytest.warns(mm.RepairWarning, match="Line 2 has 3 cells"):
        check(CLEAN.replace(",0\n", "\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("Dear reader,\nthere is no table here.", "No table of numbers"),
        (CLEAN.replace("0.25", "rare"), r"'rare' at row 'low shrub', column 'wood' \(line 3, field 4\)"),
        (PLAIN.replace("0.125", "rare"), r"'rare' at row 2, column 1"),
        (CLEAN.replace("0.25", "<0.01"), "'<0.01' at row 'low shrub'"),
        (CLEAN.replace("0.25", "1/0"), "'1/0' at row 'low shrub'"),
        (CLEAN.replace("0.25", "−0.25"), "row 'low shrub', column 'wood'.*negative"),
        (CLEAN.replace("0.25", "NaN"), "NaN at row 'low shrub', column 'wood'"),
        (CLEAN.replace("0.1,0,0.9", "NA,NA,NA"), "'NA' at row 'wood', column 'bare'"),
        (CLEAN.replace("0.1,0,0.9", "x,y,z"), "'x' at row 'wood', column 'bare'"),
        (CLEAN.replace("0.5,0.5,0", "x,y,z"), "'x' at row 'bare', column 'bare'"),
        (CLEAN.replace("\nwood", "\nbare"), "'bare' is used twice, for row 1 and row 3"),
        (CLEAN.replace(",wood", ",bare"), "'bare' is used twice, for column 1 and column 3"),
        (CLEAN.replace("0.25", "0,25"), "Line 3 has more cells"),
        (CLEAN.replace("0.25", "0.15"), "'low shrub' sums to 0.9.*normalize=True"),
        ("From" + HEADER + "bare,50%,40%,0%\nlow shrub,10%,60%,30%\nwood,10%,0,90%", "'bare' sums to 0.9"),
        (PLAIN.replace(",0,", ",").replace(",", " "), "Line 3 has 2 cells"),
        (PLAIN[: PLAIN.rindex("0.1,")], "square"),
        (CLEAN + "\nSecond survey\n" + CLEAN, '2 tables.*cells="A1:D4".*cells="A7:D10"'),
        (",W,LS,B\n" + BODY, "cannot be matched"),
        (EDGES + "wood,wood,0.9\n", "from 'wood' to 'wood' twice"),
        ("from,to,p\n" + EDGES.replace("0.9", "most"), "'most' at the edge from 'wood' to 'wood'"),
        ("from,to,p\n" + EDGES.replace("wood,bare", ",bare"), "lacks a state at line 7"),
        ("\x00\x01\x02\x03" * 9, "neither text"),
    ],
)
def test_faults_are_named_and_placed(text, message):
    with pytest.raises(mm.InputError, match=f"^heath.csv: .*{message}"):
        mm.read(text.encode(), name="heath.csv")


def test_every_way_to_hand_over_a_file(tmp_path):
    path = tmp_path / "heath.csv"
    path.write_text(CLEAN)
    with path.open("rb") as file:
        ways = [
            path,
            str(path),
            file,
            io.StringIO(CLEAN),
            memoryview(CLEAN.encode()),
            gzip.compress(CLEAN.encode()),
            FRAME,
        ]
        for way in ways:
            assert_allclose(mm.read(way).to_numpy("rows"), ROWS)
    with pytest.raises(FileNotFoundError, match=r"moor\.csv"):
        mm.read(tmp_path / "moor.csv")
    with pytest.raises(mm.InputError, match="folder"):
        mm.read(tmp_path)


@pytest.mark.parametrize(
    "text",
    [("0," * 299 + "1\n") * 300, ("0 " * 299 + "1\n") * 300, "a,b,1\n" * 2000],
    ids=["commas", "spaces", "edges"],
)
def test_a_table_too_large_for_memory_is_refused(monkeypatch, text):
    monkeypatch.setattr(mm.limits, "memory", 1e6)
    with pytest.raises(mm.TooLargeError, match=r"\.npy"):
        mm.read(text.encode())


@pytest.mark.parametrize("layout", [pd.DataFrame.to_csv, lambda frame: frame.stack().to_csv(header=False)])
def test_memory_grows_in_step_with_the_file(layout):
    def peak_per_cell(size):
        labels = [f"s{number}" for number in range(size)]
        data = layout(
            pd.DataFrame(np.random.default_rng(0).dirichlet(np.ones(size), size), labels, labels)
        ).encode()
        tracemalloc.start()
        try:
            assert len(mm.read(data)) == size
            return tracemalloc.get_traced_memory()[1] / size**2
        finally:
            tracemalloc.stop()

    assert peak_per_cell(100) < 1.2 * peak_per_cell(32)


@pytest.mark.filterwarnings("ignore:.*matched by position")
@pytest.mark.parametrize("label", ["**A**", "A:", "Fig tree", "Source", "Year one"])
@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("orientation", ["rows", "columns"])
@pytest.mark.parametrize("first", [[0.8, 0.2, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0]])
def test_a_short_row_whose_label_looks_like_a_caption_is_kept(label, last, orientation, first):
    rows = np.array([first, [0.1, 0.8, 0.1, 0], [0, 0.2, 0.6, 0.2], [0, 0.1, 0.4, 0.5]])
    table = pd.DataFrame(rows if orientation == "rows" else rows.T, [label, *"BCD"], list("wxyz"))
    table = table.iloc[::-1, ::-1] if last else table
    chain = mm.read(table.replace(0, np.nan).to_csv().encode())
    assert_allclose(chain.to_numpy(orientation), table, rtol=1e-14)


@pytest.mark.filterwarnings("ignore:.*matched by position")
def test_a_short_row_of_counts_whose_label_looks_like_a_caption_is_kept():
    chain = mm.read(b",A,B,C\nAsh,5,3,2\nBeech,10,20,10\nFig tree,,1,3\n", normalize=True, orientation="rows")
    assert_allclose(chain.to_numpy("rows"), [[0.5, 0.3, 0.2], [0.25, 0.5, 0.25], [0, 0.25, 0.75]])


@pytest.mark.filterwarnings("ignore:.*[Tt]otal")
def test_a_title_or_a_year_does_not_fill_the_square_of_a_table_with_totals():
    chain = mm.read(b"Table,1\nFrom,A,B,Total\nA,0.9,0.1,1\nB,0.3,0.7,1\nYear,2020\n")
    assert_allclose(chain.to_numpy("rows"), [[0.9, 0.1], [0.3, 0.7]])
