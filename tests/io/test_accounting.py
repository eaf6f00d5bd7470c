"""Totals, annotations and headings: each number is used, explained or warned of."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mamothnb as mm

ROWS = [[0.625, 0.375], [0.2, 0.8]]
EDGES = "|a,a,50|a,b,30|b,a,20|b,b,80"
BACKWARDS = "|a,a,50|b,a,30|a,b,20|b,b,80"


def read(text, **options):
    return mm.read(text.replace("|", "\n"), **options)


@pytest.mark.parametrize("last", ["c,15,45,240,310", "c,15,54,240,300", "c,15,45,-,300"])
def test_one_total_that_does_not_add_up_is_named(last):
    with pytest.warns(mm.RepairWarning, match="column 'Total'.*not the sum.*for 'c'"):
        assert len(read(f"From,a,b,c,Total|a,50,30,20,100|b,20,120,60,200|{last}")) == 3


def test_totals_of_rounded_entries_give_no_warning():
    assert len(read("From,a,b,c,Total|a,50,30,20,101|b,20,120,60,199|c,15,45,240,300")) == 3


@pytest.mark.parametrize("heading", ["id", "Code", "Year", "Area (ha)", "Persistence (%)", "N"])
def test_a_column_that_describes_the_states_is_none_of_them(heading):
    with pytest.warns(mm.GuessWarning, match="Left out") as warned:
        assert_allclose(read(f"From,{heading},a,b|a,11,50,30|b,27,20,80").to_numpy("rows"), ROWS)
    assert "to confirm it" not in str(warned[0].message)  # no range leaves that column out


@pytest.mark.parametrize("first", ["0,1,2,3", "2000,11,21,31"])
def test_numbered_states_under_a_numeric_corner_are_not_taken_for_counts(first):
    with pytest.raises(mm.InputError, match="3 or 4 states"):
        read(
            first + "|{1},50,30,20|{2},20,120,60|{3},15,45,240".format(*first.split(",")), orientation="rows"
        )


@pytest.mark.parametrize(
    ("text", "guess"),
    [
        ("Water source,a,b|a,50,30|b,20,80", "rows were taken"),
        ("from,to,body_weight" + EDGES, "'body_weight' was taken"),
        ("from,to,value,n|a,a,5,1|a,b,3,2|b,a,2,3|b,b,8,4", 'weight="value".*weight="n"'),
    ],
)
def test_a_word_with_another_meaning_proves_nothing(text, guess):
    with pytest.warns(mm.GuessWarning, match=guess):
        assert_allclose(read(text).to_numpy("rows"), ROWS)


@pytest.mark.parametrize(
    "text",
    [
        "destino,origen,n" + BACKWARDS,
        "child,parent,n" + BACKWARDS,
        "von,nach,Anzahl" + EDGES,
        "de\\vers,a,b|a,50,30|b,20,80",
        "from,to,p_value,n|a,a,.01,50|a,b,.2,30|b,a,.5,20|b,b,.03,80",
        "from,to,n_from,n|a,a,80,50|a,b,80,30|b,a,100,20|b,b,100,80",
        "from,to,psi,n|a,a,.625,80|a,b,.375,80|b,a,.2,100|b,b,.8,100",
        "from,to,cum_prob,n|a,a,.625,50|a,b,1,30|b,a,.2,20|b,b,1,80",
        "from,to,area_ha,pixels|a,a,4.5,50|a,b,2.7,30|b,a,1.8,20|b,b,7.2,80",
        "source,from,to,n" + EDGES.replace("|", "|survey,"),
        ".625,1,1|.375,1,2|.2,2,1|.8,2,2",
        "From,a,b|a (n = 80),50,30|b (n = 100),20,80",
        "from,to,n" + EDGES + "|Total,Total,180",
        "from,to,Freq" + EDGES + "|a,Sum,80|b,Sum,100|Sum,a,70|Sum,b,110|Sum,Sum,180",
        "{{0.625, 0.375},|{0.2, 0.8}}",
    ],
)
def test_what_is_proved_gives_no_warning(text):
    assert_allclose(read(text).to_numpy("rows"), ROWS)


def test_a_total_of_an_edge_list_that_does_not_add_up_is_a_guess():
    with pytest.warns(mm.GuessWarning, match="'Total' was taken for a state"):
        assert len(read(f"from,to,n{EDGES}|a,Total,7|Total,b,2")) == 3


def test_the_advice_on_a_guessed_direction_speaks_of_the_files_columns():
    with pytest.warns(mm.GuessWarning, match="second column.*\"columns\" if the second is 'from'"):
        assert_allclose(read("lc2010,lc2000,n" + BACKWARDS).to_numpy("rows"), ROWS)
    assert_allclose(read("lc2010,lc2000,n" + BACKWARDS, orientation="columns").to_numpy("rows"), ROWS)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,distance_km" + EDGES, "'distance_km' is no probability"),
        ("From,a,b|a,.25,.15|b,.12,.48", "together sum to 1.*Pass normalize=True"),
        ("From,a,b|a,60.5,30|b,20,75.5", "percentages of survivors"),
        (",a,...,z|a,1,...,2|...,...,...,...|z,3,...,4", "printed in part"),
    ],
)
def test_refusals_lead_to_the_right_chain(text, cause):
    with pytest.raises(mm.InputError, match=cause):
        read(text)


def test_a_pivot_table_under_the_name_of_its_values():
    edges = pd.DataFrame({"from": list("aabb"), "to": list("abab"), "n": [5, 3, 2, 8]})
    assert_allclose(mm.MarkovChain(edges.pivot(index="from", columns="to")).to_numpy("rows"), ROWS)


@pytest.mark.parametrize("kind", [int, str, "category"])
def test_a_long_frame_gives_the_chain_of_its_file(kind):
    sources = np.arange(3000) // 2
    edges = pd.DataFrame(
        {"from": sources, "to": (sources + np.arange(3000) % 2) % 1500, "n": sources % 7 + 1}
    )
    edges[["from", "to"]] = (
        edges[["from", "to"]] if kind is int else "s" + edges[["from", "to"]].astype(str)
    ).astype(kind)
    for frame in (edges, edges.sample(frac=1, random_state=0)):
        assert mm.read(frame).to_pandas().equals(mm.read(frame.to_csv(index=False)).to_pandas())
    edges.loc[2500, "n"] = -1
    with pytest.raises(mm.InputError, match=r"1250.*negative"):
        mm.read(edges)


def test_a_stationary_distribution_below_the_matrix_is_no_state():
    chain = read("From,a,b|a,0.625,0.375|b,0.2,0.8|stationary,0.35,0.65")
    assert_allclose(chain.to_numpy("rows"), ROWS)
    assert "'stationary'" in repr(chain)


def test_t_comes_before_t_plus_one():
    with pytest.warns(mm.GuessWarning, match="second column"):
        assert_allclose(read("t+1,t,count" + BACKWARDS).to_numpy("rows"), ROWS)


def test_a_table_drawn_in_boxes():
    lines = ["shape: (2, 3)", "┌──┬──┐", "│ from ┆ a ┆ b │", "│ --- ┆ --- ┆ --- │", "│ str ┆ i64 ┆ i64 │"]
    lines += ["╞══╪══╡", "│ a ┆ 50 ┆ 30 │", "│ b ┆ 20 ┆ 80 │", "└──┴──┘"]
    assert_allclose(mm.read("\n".join(lines)).to_numpy("rows"), ROWS)


@pytest.mark.parametrize(
    ("kind", "write"), {"JSON": pd.DataFrame.to_json, "HTML": pd.DataFrame.to_html}.items()
)
def test_markup_that_is_not_read_is_named(kind, write):
    with pytest.raises(mm.InputError, match=f"This is {kind}"):
        mm.read(write(pd.DataFrame(ROWS)).encode())


@pytest.mark.parametrize("scale", [1, 10, 100, 0.1])
@pytest.mark.parametrize("heading", ["Total", "Sum", "n"])
@pytest.mark.parametrize("below", [False, True])
@pytest.mark.parametrize("orientation", ["rows", "columns"])
def test_totals_that_double_the_sums_to_a_power_of_ten_are_no_state(scale, heading, below, orientation):
    table = pd.DataFrame([[3, 2], [1, 4]], ["a", "b"], ["a", "b"]) * scale
    table[heading] = table.sum(axis=1)
    if below:
        table.loc["Total"] = table.sum()
    text = (table if orientation == "rows" else table.T).round(9).to_csv()
    chain = mm.read(text, orientation=orientation, normalize=True)
    assert_allclose(chain.to_numpy("rows"), [[0.6, 0.4], [0.2, 0.8]])


@pytest.mark.filterwarnings("ignore::mamothnb.GuessWarning", "ignore::mamothnb.RepairWarning")
@pytest.mark.parametrize("seed", range(4))
def test_equal_samples_with_their_totals_give_the_right_chain(seed):
    """Round sample sizes make the sums of wrong readings fit by chance, most of all with numbered states."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    for _ in range(150):
        size, sample = one_of(2, 3, 4, 5), one_of(5, 10, 20, 25, 50, 500)
        counts = random.multinomial(sample, random.dirichlet(np.ones(size), size))
        labels = one_of(list("ABCDE"), range(5), range(1, 6), range(10, 60, 10))[:size]
        table = pd.DataFrame(counts, labels, labels)
        heading = one_of("Total", "Row total", "n", "")
        table.insert(one_of(0, size) if heading else size, heading, sample)
        if (label := one_of(None, "Total", "Sum", "")) is not None:
            table.loc[label] = table.sum()
        axis = one_of("rows", "columns")
        corner = one_of("", "from/to" if axis == "rows" else "to (rows) / from (columns)")
        text = (table if axis == "rows" else table.T).to_csv(index_label=corner)
        assert_allclose(mm.read(text, orientation=axis).to_numpy("rows"), counts / sample, err_msg=text)


def test_a_symmetric_table_with_a_blank_corner_is_a_guess_until_the_corner_is_filled():
    body = ",15,11|15,2,7|11,7,16"
    with pytest.warns(mm.GuessWarning, match="may be labels or entries"):
        read(body, orientation="rows")
    assert list(read("state" + body, orientation="rows").states) == [15, 11]
    assert_allclose(read("0" + body, orientation="rows").to_numpy("rows")[0], [0, 15 / 26, 11 / 26])


@pytest.mark.parametrize("text", ["2,2,2,3|2,,1,4|2,1,4,2|3,4,2,4", "2,2,2,3|2,2,,3|2,,,1|3,3,1,"])
def test_the_entries_of_a_symmetric_table_are_not_two_levels_of_labels(text):
    counts = np.array([[int(cell or 0) for cell in row.split(",")] for row in text.split("|")])
    assert_allclose(read(text, orientation="rows").to_numpy("rows"), counts / counts.sum(axis=1)[:, None])


def test_a_printed_table_with_two_levels_of_labels_is_refused_with_advice_that_works():
    states = pd.MultiIndex.from_product([["wet", "dry"], ["young", "old"]], names=["site", "age"])
    rows = np.full((4, 4), 0.125) + 0.5 * np.eye(4)[[1, 1, 2, 3]]
    table = pd.DataFrame(rows, states, states)
    with pytest.raises(mm.InputError, match=r"several levels of labels.*to_csv"):
        mm.read(table.to_string())
    for chain in (mm.read(table.to_csv()), mm.MarkovChain(table)):
        assert_allclose(chain.to_numpy("rows"), rows)
