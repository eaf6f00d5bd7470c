"""A table gives the right chain, a warning or a refusal that names its cause, and never another chain."""

import io
import json
import random
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from table_forms import Saved, is_the_same, saved

import mamothnb as mm

FOLDER = Path(__file__).parents[1] / "data" / "reading"
CASES = {case["file"]: case for case in json.loads((FOLDER / "cases.json").read_text("utf-8"))}
#: For a word in the reason why a case is refused, what its message must say.
CAUSES = {
    "no probability": r"'(id|plot)' is no probability or count.*mm\.fit",
    "more cells": "Line 5 has 4 cells",
    "struct": "no square.*'model' a struct",
    "two tables": "2 tables.*cells=",
    "observations": r"observ.*mm\.fit",
    "R code": r"R code.*write\.csv",
    "rate matrix": "from_rates",
}
ROWS = [[0.625, 0.375], [0.2, 0.8]]


def read(file, **options):
    """The chain, and the categories of its warnings."""
    with warnings.catch_warnings(record=True, action="always") as warned:
        chain = mm.read(file, **options)
    return chain, {warning.category for warning in warned}


def lines(text):
    return text.replace("|", "\n")


@pytest.mark.parametrize("name", CASES)
def test_files_as_people_save_them(name):
    case = CASES[name]
    if case["must"] == "refuse":
        cell = re.escape(repr(case["why"].removeprefix("names the cell ")))
        cause = next((pattern for words, pattern in CAUSES.items() if words in case["why"]), cell)
        with pytest.raises(mm.InputError, match=cause):
            mm.read(FOLDER / name)
        return
    try:
        chain, warned = read(FOLDER / name, **case.get("arguments", {}))
    except mm.InputError:
        assert case["must"] != "read"
        return
    if case["must"] == "warn or refuse":
        assert mm.GuessWarning in warned
    elif case["must"] == "keep apart":
        assert len(chain) == case["size"]
    else:
        states = [tuple(state) if isinstance(state, list) else state for state in case["states"]]
        assert is_the_same(chain, Saved(b"", states, np.array(case["rows"])))


def test_no_mixture_of_forms_gives_another_chain_in_silence():
    right = 0
    for seed in range(400):
        file = saved(seed)
        with suppress(mm.InputError):
            chain, warned = read(file.content)
            assert warned or is_the_same(chain, file), seed
            right += is_the_same(chain, file)
    assert right > 265  # most of the rest are counts that do not show their orientation


def damaged(content, rng):
    """The file cut short, with its lines shuffled, or with pieces moved, repeated and overwritten."""
    cut, other = sorted(rng.randrange(len(content) + 1) for _ in range(2))
    noise = bytes(rng.choices(b'0159,;.\t\n "-%/eE#[]\\\xff\0', k=rng.randint(1, 6)))
    shuffled = rng.sample(content.split(b"\n"), content.count(b"\n") + 1)
    moved = content[other:] + content[:other]
    patched = content[:cut] + noise + content[cut + len(noise) :]
    return rng.choice([content[:cut], b"\n".join(shuffled), moved, content[:other] + content[cut:], patched])


def test_cut_and_scrambled_files_raise_only_our_own_errors():
    rng, refused = random.Random(0), 0
    files = [saved(seed).content for seed in range(300)] + [(FOLDER / name).read_bytes() for name in CASES]
    for content in files:
        try:
            warned = read(damaged(content, rng))[1]
            assert warned <= {mm.GuessWarning, mm.RepairWarning}
        except (mm.InputError, mm.TooLargeError):
            refused += 1
    assert 150 < refused < 400


@pytest.mark.parametrize(
    "name", [name for name, case in CASES.items() if name.endswith(".csv") and case["must"] == "read"]
)
def test_a_data_frame_gives_the_chain_of_its_file(name):
    options = CASES[name].get("arguments", {})
    layout = {"header": [0, 1], "index_col": [0, 1]} if name == "pd_multi.csv" else {}
    frame = pd.read_csv(FOLDER / name, **layout)
    assert read(frame, **options)[0].to_pandas().equals(read(FOLDER / name, **options)[0].to_pandas())


@pytest.mark.parametrize(
    ("text", "guess", "answer"),
    [
        ("To,a,b|a,5,2|b,3,8", "columns were taken", {"orientation": "columns"}),
        ("x,y,n|a,a,5|a,b,3|b,a,2|b,b,8", "first column", {"orientation": "rows"}),
        ("t1,t0,n|a,a,5|b,a,3|a,b,2|b,b,8", "second column", {"source": "t0", "target": "t1"}),
        ("from,to,z|a,a,5|a,b,3|b,a,2|b,b,8", "'z' was taken for the weights", {"weight": "z"}),
        ("From,a,b,Celkem|a,50,30,80|b,20,80,100", "'Celkem'", {"cells": "A1:C3"}),
        (",a,b|a,0.625,0.375|b,0.2,0.8|Plots,40,", "'Plots 40'", {"cells": "A1:C3"}),
    ],
)
def test_a_guess_is_named_and_an_argument_settles_it(text, guess, answer):
    with pytest.warns(mm.GuessWarning, match=guess):
        chain = mm.read(lines(text))
    assert re.search(guess, chain.provenance["guessed"])
    assert_allclose(chain.to_numpy("rows"), ROWS)
    assert_allclose(mm.read(lines(text), **answer).to_numpy("rows"), ROWS)


def test_orientation_turns_an_edge_list_only_if_its_headings_do_not_tell():
    edges = "|a,a,5|b,a,3|a,b,2|b,b,8"
    assert_allclose(mm.read(lines("x,y,n" + edges), orientation="columns").to_numpy("rows"), ROWS)
    assert_allclose(mm.read(lines("next,current,n" + edges), orientation="rows").to_numpy("rows"), ROWS)


@pytest.mark.parametrize(
    "headings", ["from_patch,to_patch", "site1,site2", "FromState,ToState", "y2000,y2010"]
)
def test_headings_of_places_and_years_may_name_the_ends_of_edges(headings):
    chain = mm.read(lines(headings + ",n|1,1,5|1,2,3|2,1,2|2,2,8"), orientation="rows")
    assert_allclose(chain.to_numpy("rows"), ROWS)


def test_a_slip_in_an_edges_label_does_not_make_a_state_in_silence():
    with pytest.warns(mm.RepairWarning, match="'BARE' and 'bare' were kept as two states"):
        mm.read(lines("from,to,n|BARE,bare,5|bare,wood,3|wood,bare,1"))


def test_the_summary_accounts_for_what_was_left_out():
    chain = mm.read(lines("Heath in 2019|id,From,a,b,Total|1,a,5,3,8|2,b,2,8,10"), name="heath.csv")
    assert "heath.csv: a matrix in B2:D4" in repr(chain)
    assert re.search(
        r"left out +the column 'Total'.*line 1 \('Heath in 2019'\), column A \('id'\)", repr(chain)
    )


def test_a_state_that_looks_like_a_total_is_kept_if_its_cells_are_chosen():
    assert len(mm.read(FOLDER / "margins_lookalike.csv", cells="A1:D4")) == 3
    chain, warned = read(lines("From,a,b,dead|a,0,1,1|b,1,1,0"))
    assert "dead" in chain.states and mm.GuessWarning in warned
    assert mm.GuessWarning in read(lines("From,a,b,dead|a,0,1,1|b,1,0,1"))[1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("sun|rain|sun|sun|rain", {}, r"sequence.*mm\.fit"),
        ("plot,2000,2010,2020|1,1,1,2|2,1,2,2|3,2,3,3", {"orientation": "rows"}, r"mm\.fit"),
        ("from,to,year|a,b,2000|b,a,2001", {}, "'year' is no probability"),
        ("from,to,km2,pixels|a,b,1.5,15|b,a,2,70", {}, 'weight="km2".*weight="pixels"'),
        ("site,,a,b|N,a,.5,.5|N,b,.2,.8|S,a,.1,.9|S,b,.3,.7", {}, "twice|no part of the table"),
        ("from,to,n|a,b,1|b,a,1", {"weight": "count"}, "'count' is no column.*'from', 'to', 'n'"),
        ("1,0|0,1", {"cells": "B3"}, "range such as"),
        ("1,0|0,1", {"cells": "F7:G9"}, "empty.*A1:B2"),
        (".5,.4|.1,.5", {"remainder": "dead"}, "orientation is open"),
        (".5,.6|.6,.8", {"remainder": "dead"}, "Nothing is left over"),
        (",a,b|a,.5,0|b,.4,.9", {"remainder": "a"}, "new state"),
        (".5,.4|.1,.8", {"remainder": "dead", "normalize": True}, "Pass one"),
    ],
)
def test_refusals_name_their_cause(text, options, message):
    with pytest.raises(mm.InputError, match=message):
        mm.read(lines(text), **options)


def test_mortality_is_not_rescaled_away_as_rounding():
    survival = [[0.90, 0, 0], [0.09, 0.94, 0], [0, 0.05, 0.99]]
    with pytest.warns(mm.GuessWarning, match="mortality.*remainder=.*fill_diagonal=.*normalize="):
        mm.MarkovChain(survival, orientation="columns")
    with pytest.raises(mm.InputError, match=r"remainder=.*fill_diagonal=.*normalize="):
        mm.MarkovChain(np.multiply(survival, 0.9))
    expectancy = mm.hitting_time(mm.MarkovChain(survival, remainder="dead"), "dead")
    assert_allclose(expectancy[:3], np.linalg.inv(np.eye(3) - survival).sum(axis=0))


def test_an_edge_list_is_completed_and_stays_sparse():
    edges = lines("from,to,p|a,b,0.375|b,a,0.2")
    assert_allclose(mm.read(edges, fill_diagonal=True).to_numpy("rows"), ROWS)
    chain = mm.read(edges, remainder="gone")
    assert (chain.matrix.storage, mm.p_from(chain, "b").tolist()) == ("sparse", [0.2, 0, 0.8])


def test_negative_round_off_is_zero():
    rows = np.array([[0.9, 0.1, 1 - 0.9 - 0.1], [0, 0.5, 0.5], [1, 0, 0]])
    for form in (rows, pd.DataFrame(rows).to_csv()):
        assert mm.read(form).to_numpy("rows")[0].tolist() == [0.9, 0.1, 0]
    assert rows[0, 2] < 0


@pytest.mark.parametrize(("normalize", "axis"), [("index", "rows"), ("columns", "columns")])
def test_the_margin_of_a_normalised_crosstab_gives_no_warning(normalize, axis):
    days = np.array(list("aabbbaccab"))
    table = pd.crosstab(days[:-1], days[1:], normalize=normalize, margins=True)
    assert_allclose(mm.MarkovChain(table).to_numpy(axis), table.iloc[:3, :3])


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}, {"quoting": 2}, {"sep": " "}, {"na_rep": "-"}],
)
def test_long_rows_keep_every_digit(options, monkeypatch):
    monkeypatch.setattr("mamothnb.io.decoding.STREAM_BYTES", 1000)
    rows = np.random.default_rng(0).dirichlet(np.ones(40), 40)
    rows[20:] = np.eye(40)[20:] * 0.25 + np.eye(40)[:20] * 0.75
    rows[30] = np.append(np.random.default_rng(1).dirichlet(np.ones(39)), 0)
    labels = [f"é{number}" for number in range(40)]
    text = (
        pd.DataFrame(rows, labels, labels)
        .replace(0, np.nan if options.get("sep") != " " else 0)
        .to_csv(**options)
    )
    assert_array_equal(mm.read(io.StringIO(text)).to_numpy("rows"), rows)
    with pytest.raises(mm.InputError, match="row 'é12', column 'é20'"):
        mm.read(re.sub(str(rows[12, 20]).replace(".", "[.,]"), "nan", text))
