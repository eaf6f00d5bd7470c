"""Fitting a chain: every layout gives the same counts, and nothing is joined or guessed in silence."""

import itertools
import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mamothnb as mm

NAMES = {"unit": "plot", "time": "year", "state": "cover"}
HISTORIES = ["aabca", "bbcab", "cabba", "acbcc"]
WIDE = pd.DataFrame(map(list, HISTORIES), pd.Index(list("PQRS"), name="plot"), range(1990, 2015, 5))
LONG = WIDE.reset_index().melt("plot", var_name="year", value_name="cover").sample(frac=1, random_state=0)
PAIRS = pd.DataFrame([pair for h in HISTORIES for pair in itertools.pairwise(h)], columns=["stage", "fate"])
TALLY = PAIRS.value_counts().reset_index()
COUNTS = pd.crosstab(PAIRS.stage, PAIRS.fate)
DATES = pd.to_datetime(LONG.year.astype(str) + "-06-15")


def by_hand(sequences):
    return Counter(
        pair for sequence in sequences for pair in itertools.pairwise(sequence) if None not in pair
    )


def counted(chain):
    counts = chain.counts
    return {(a, b): counts.loc[b, a] for a in counts.columns for b in counts.index if counts.loc[b, a]}


LAYOUTS = {
    "lists": ([list(history) for history in HISTORIES], {}),
    "dict": (dict(zip("PQRS", map(list, HISTORIES), strict=True)), {}),
    "array": (WIDE.to_numpy(), {}),
    "one sequence with breaks": ([state for h in HISTORIES for state in (*h, None)], {}),
    "wide": (WIDE, {}),
    "wide, backwards, with names": (WIDE.iloc[:, ::-1].add_prefix("cover_").reset_index(), {}),
    "wide, headed by dates": (WIDE.rename(columns=lambda year: f"X{year}.06.15"), {}),
    "wide, columns listed": (WIDE.set_axis(list("vwxyz"), axis=1), {"time": list("vwxyz")}),
    "a row a time": (WIDE.T.rename_axis("year"), {}),
    "records": (LONG, NAMES),
    "records in the index": (LONG.set_index(["plot", "year"]), NAMES),
    "two keys": (
        LONG.assign(site=LONG["plot"] < "R", plot=LONG["plot"].isin(["P", "R"])),
        NAMES | {"unit": ["site", "plot"]},
    ),
    "dates": (LONG.assign(year=DATES), NAMES),
    "dates in a zone": (LONG.assign(year=DATES.dt.tz_localize("UTC")), NAMES),
    "dates as text": (LONG.assign(year=DATES.dt.strftime("%d/%m/%Y")), NAMES),
    "times of day": (LONG.assign(year="9:" + (LONG.year - 1980).astype(str)), NAMES),
    "winters": (LONG.assign(year=LONG.year.astype(str) + "/" + (LONG.year + 1).astype(str)), NAMES),
    "wide, headed by months": (
        WIDE.set_axis([f"{m} 2001" for m in ("Jan", "Mar", "May", "Jul", "Sep")], axis=1),
        {},
    ),
    "numbered visits": (LONG.assign(year="visit" + (LONG.year - 1985).astype(str)), NAMES),
    "pairs": (PAIRS, {"source": "stage", "target": "fate"}),
    "list of pairs": (list(PAIRS.itertuples(index=False, name=None)), {}),
    "tally": (TALLY, {"source": "stage", "target": "fate", "weight": "count"}),
    "tally that names itself": (TALLY.set_axis(["from", "to", "n"], axis=1), {}),
    "crosstab": (COUNTS, {}),
    "crosstab with totals": (pd.crosstab(PAIRS.stage, PAIRS.fate, margins=True), {}),
    "bare counts": (COUNTS.to_numpy().T, {"orientation": "columns", "states": list("abc")}),
    "file of records": (LONG.to_csv(index=False), NAMES),
    "wide file": (WIDE.to_csv(sep=";").encode(), {}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_chain(layout):
    data, arguments = LAYOUTS[layout]
    chain = mm.fit(data, **arguments)
    assert counted(chain) == by_hand(HISTORIES)
    expected = COUNTS.div(COUNTS.sum(axis=1), axis=0)
    assert_allclose(chain.to_numpy("rows"), expected)
    assert chain.log_likelihood == pytest.approx(sum(np.log(expected.loc[a, b]) for a, b in PAIRS.to_numpy()))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.sampled_from([1, 2, 3, None]), max_size=7), max_size=5), st.integers(0, 99))
def test_records_in_any_order_never_join_units_or_cross_a_missing_visit(sequences, seed):
    sequences = [*sequences, [1, 2, 3, 1]]
    rows = [(u, 7 * u + t, s) for u, sequence in enumerate(sequences) for t, s in enumerate(sequence)]
    records = pd.DataFrame(rows, columns=list(NAMES.values())).sample(frac=1, random_state=seed)
    assert counted(mm.fit(records, **NAMES)) == by_hand(sequences)


@pytest.mark.parametrize("runs", [1, 6])
def test_a_simulation_is_fitted_as_it_comes(runs):
    model = mm.stoeckel_masson(1, 0.4)
    table = mm.simulate(model, (1, 0, 0), 3000, runs=runs, seed=0)
    fitted = mm.fit(table, states=model.states)
    assert fitted.counts.sum().sum() == 3000 * runs
    assert_allclose(fitted.to_numpy(), model.to_numpy(), atol=0.05)


def test_published_counts_of_an_orchid_with_a_prior():
    """Population 250 of Lepanthes eltoroensis in year 5, as in the R package raretrans (Tremblay et al.)."""
    counts = [[1, 7, 0, 3], [0, 27, 14, 6], [0, 0, 29, 5], [0, 0, 0, 0]]
    chain = mm.fit(counts, states=list("pjam"), orientation="rows", prior=0.25, absorbing="m")
    assert_allclose(mm.p_stay(chain)[["p", "j", "m"]], [0.10416667, 0.567708333, 1])
    assert chain.counts.T.to_numpy().tolist() == counts


def test_a_prior_may_be_a_table():
    prior = pd.DataFrame([[2.0]], pd.Index(["c"], name="from"), pd.Index(["a"], name="to"))
    with pytest.warns(mm.GuessWarning, match="only the prior lets it: 'c'"):
        assert mm.p_from(mm.fit(list("abcc"), prior=prior), "c").tolist() == pytest.approx([2 / 3, 0, 1 / 3])


def test_a_history_with_a_frequency_is_so_many_units():
    chain = mm.fit(WIDE.assign(n=[3, 1, 0, 2]), weight="n")
    assert counted(chain) == by_hand([HISTORIES[place] for place in (0, 0, 0, 1, 3, 3)])
    assert "24 transitions of 6 units" in repr(chain)


def test_states_are_in_the_order_of_their_categories_or_sorted_naturally():
    sizes = pd.Categorical(["large", "small", "large"], ["small", "medium", "large"])
    assert list(mm.fit(sizes).states) == ["small", "large"]
    assert list(mm.fit(["s10", "s2", "s10"]).states) == ["s2", "s10"]
    assert list(map(repr, mm.fit([10.0, 2.0, 10.0, np.nan]).states.tolist())) == ["2", "10"]


def test_many_states_are_stored_sparse():
    chain = mm.fit(list(range(600)) * 3)
    assert chain.nbytes < 20_000
    assert mm.p_from(chain, 599)[0] == 1


def test_the_summary_says_what_was_used_and_what_was_not():
    text = repr(mm.fit(LONG.assign(observer="me", cover=LONG.cover.mask(LONG.index == 0)), **NAMES))
    for part in ("15 transitions of 4 units", "4 from 'a'", "'observer'", "missing observations (1)"):
        assert part in text
    assert mm.wright_fisher(1).counts is None
    assert mm.power(mm.fit(WIDE), 2).counts is None


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (list("abac"), {}, "Never seen to leave.*'c'"),
        (list("abaccc"), {}, "Never seen to leave.*'c'"),
        (["Oak", "oak", "Oak"], {}, "'Oak' and 'oak'"),
        (["oak", "oak ", "oak"], {}, "'oak' and 'oak '"),
        ([1, "1", 1], {}, "1 and '1'"),
        (["a", "b", "NA", "b", "a"], {}, "'NA' was taken for a missing"),
        (LONG.assign(plot=LONG["plot"].replace("Q", "p")), NAMES, "separate units.*'[Pp]' and '[Pp]'"),
        (LONG, {}, "Going by the headings.*state='cover'"),
        (LONG, {"time": "year", "state": "cover"}, "unit='plot'"),
        (LONG, {"unit": "plot", "state": "cover"}, "time='year'"),
        (pd.DataFrame({"moth": list("xxxyyy"), "s": list("ababab")}), {"state": "s"}, "unit='moth'"),
        (WIDE.set_axis(list("vwxyz"), axis=1), {}, "taken for successive times"),
        (TALLY, {"source": "stage", "target": "fate"}, "weight='count'"),
        (pd.Series(["a", "b", None, "b", "a"]).dropna(), {}, "index is uneven"),
        (pd.DataFrame({"s": ["a", "b", None, "b", "a"]}).dropna(), {}, "index is uneven"),
        (WIDE.set_axis(pd.Index(list("PPQR"), name="plot")), {}, "names in 'plot' repeat"),
        (LONG.sort_values("year").set_index("plot").cover, {}, "unit='plot'"),
    ],
)
def test_a_guess_is_named(data, arguments, message):
    with pytest.warns(mm.GuessWarning, match=message):
        mm.fit(data, **arguments)


def test_arguments_settle_the_guesses():
    assert mm.classify(mm.fit(list("abac"), absorbing="c")).absorbing == ["c"]
    assert len(mm.fit(["aA", "aa", "aA"], states=["aa", "aA"])) == 2
    assert counted(mm.fit([1, 2, 0, 2, 1], missing=0)) == {(1, 2): 1, (2, 1): 1}
    assert len(mm.fit(["NA", "EU", "NA"], missing=[])) == 2


def test_a_repeated_visit_counts_once():
    with pytest.warns(mm.RepairWarning, match="duplicated.*unit 'P' at time 1990"):
        assert counted(mm.fit(pd.concat([LONG, LONG.loc[[0]]]), **NAMES)) == by_hand(HISTORIES)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (pd.concat([LONG, LONG.loc[[0]].assign(cover="b")]), NAMES, "unit 'P' at time 1990.*'a' and 'b'"),
        (LONG.drop(index=5), NAMES, "from 5 to 10.*step=5"),
        (WIDE.drop(columns=2000), {}, "step=5"),
        (LONG.assign(year=DATES).drop(index=5), NAMES, "step="),
        (LONG.assign(year=DATES), NAMES | {"step": 5}, "1 year"),
        (LONG, NAMES | {"step": "5 years"}, "numbers"),
        (LONG, NAMES | {"step": 0}, "positive"),
        (LONG.assign(year=LONG.year.mask(LONG.index == 0)), NAMES, "have no time"),
        (LONG.assign(year=LONG.year.mask(LONG.index == 0, "199O")), NAMES, "'199O'"),
        (LONG.assign(year=(LONG.year % 7 + 1).astype(str) + "/02/2001"), NAMES, "day or the month"),
        (LONG, NAMES | {"state": "kover"}, "'kover' is not the heading"),
        (LONG, NAMES | {"source": "cover"}, "either state="),
        (LONG.set_axis(list("xyz"), axis=1), {}, "not clear"),
        (LONG.to_numpy().tolist(), {}, "do not look like sequences"),
        (WIDE.assign(baseline=list("abca")), {}, "'baseline'"),
        ([[90, 10], [20, 30]], {}, "counts or sequences"),
        (COUNTS.rename_axis(index=None, columns=None), {}, "orientation="),
        ([[0.9, 0.1], [0.5, 0.5]], {"orientation": "rows"}, "probabilities"),
        (TALLY.assign(count=-1), {"source": "stage", "target": "fate", "weight": "count"}, "weight -1"),
        ([(2, 0, 0), (1, 1, 0), (0, 1, 1), (2, 0, 0)], {}, "states or short sequences"),
        (np.linspace(0, 1, 20), {}, "measurements"),
        ([], {}, "empty"),
        (["a", None, "b"], {}, "step="),
        (list("aba"), {"absorbing": "a"}, "transitions from there"),
        (list("aba"), {"prior": -1}, "prior"),
        (list("aba"), {"states": ["a"]}, "'b', which states= lacks"),
        ("AABAB", {}, r"list\(text\)"),
        (list("aba"), {"step": 5}, "needs times"),
        (LONG.assign(year=DATES), NAMES | {"step": "1m"}, "positive duration"),
        ({"a", "b"}, {}, "not a set"),
    ],
)
def test_a_refusal_names_its_cause(data, arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.fit(data, **arguments)


def test_a_blank_line_is_a_missing_observation():
    assert counted(mm.fit("weather\na\nb\n\nb\na\n")) == {("a", "b"): 1, ("b", "a"): 1}


def test_the_observations_survive_files_and_pickles(tmp_path):
    chain = mm.fit(pd.concat([LONG, LONG.assign(plot=LONG["plot"] + "2")]), prior=0.5, **NAMES)
    mm.write(chain, tmp_path / "fitted.npz")
    released = mm.read(Path(__file__).parents[1] / "data" / "fitted-v1.npz")
    for again in (mm.read(tmp_path / "fitted.npz"), pickle.loads(pickle.dumps(chain)), released):
        assert_frame_equal(again.counts, chain.counts)
        assert again.log_likelihood == pytest.approx(chain.log_likelihood)
        assert_frame_equal(mm.check_assumptions(again), mm.check_assumptions(chain))
        assert_frame_equal(*(mm.uncertainty(each, mm.p_stay, draws=20, seed=0) for each in (again, chain)))


def test_damaged_observations_are_refused(tmp_path):
    mm.write(mm.fit(WIDE), tmp_path / "fitted.npz")
    with np.load(tmp_path / "fitted.npz") as saved:
        np.savez(tmp_path / "damaged.npz", **{**saved, "pairs_targets": saved["pairs_targets"] + 1})
    with pytest.raises(mm.InputError, match="observations"):
        mm.read(tmp_path / "damaged.npz")


def test_a_long_sequence_of_words_is_counted_exactly():
    words = [*np.random.default_rng(0).choice(["oak", "ash", None], 30_000).tolist(), "elm", "oak"]
    assert counted(mm.fit(words)) == by_hand([words])


def test_counts_may_have_states_on_one_axis_only():
    text = "from\\to,small,large,dead\nseed,5,1,9\nsmall,7,3,2\nlarge,,8,3\n"
    with pytest.warns(mm.GuessWarning, match="Blank cells"):
        found = counted(mm.fit(text, absorbing="dead"))
    assert (found["seed", "dead"], found["large", "large"], sum(found.values())) == (9, 8, 38)


@pytest.mark.parametrize("place", ["site", "Block no", "transect_id"])
@pytest.mark.parametrize("time", [{}, {"time": "year"}])
def test_plots_of_one_name_in_two_places_are_not_joined_in_silence(place, time):
    table = pd.DataFrame({place: list("xxxyyy"), "plot": 1, "year": range(6), "cover": list("ababab")})
    table = table if time else table.drop(columns="year")
    with pytest.warns(mm.GuessWarning, match=rf"unit=\['{place}', 'plot'\]"):
        mm.fit(table, unit="plot", state="cover", **time)
    apart = mm.fit(table, unit=[place, "plot"], state="cover", **time)
    assert counted(apart) == by_hand(["aba", "bab"])
    renamed = mm.fit(table.assign(plot=[1, 1, 1, 2, 2, 2]), unit="plot", state="cover", **time)
    assert counted(renamed) == counted(apart)


TALLIED = {("a", "a"): 30, ("a", "b"): 20, ("b", "a"): 10, ("b", "b"): 40}
LISTED = "from,to,n\n" + "".join(f"{a},{b},{n}\n" for (a, b), n in TALLIED.items())


@pytest.mark.parametrize(
    "text",
    [
        "from/to,a,b,Total\na,30,20,50\nb,10,40,50\nTotal,40,60,100\n",
        LISTED + "Total,Total,100\n",
        LISTED + "Total,,100\n",
        LISTED + "a,Sum,50\nb,Sum,50\nSum,a,40\nSum,b,60\nSum,Sum,100\n",
    ],
)
def test_totals_are_not_counted(text):
    roles = {"source": "from", "target": "to", "weight": "n"} if text.startswith(LISTED) else {}
    chain = mm.fit(text, **roles)
    assert (counted(chain), list(chain.states)) == (TALLIED, ["a", "b"])


def test_a_total_that_does_not_add_up_is_named():
    with pytest.warns(mm.GuessWarning, match="'Total' was taken for a state"):
        chain = mm.fit(LISTED + "a,Total,7\nTotal,b,2\n", source="from", target="to", weight="n")
    assert counted(chain)["a", "Total"] == 7


@pytest.mark.parametrize("index", ["plot", None])
def test_a_summary_row_is_no_unit(index):
    table = pd.DataFrame([[1, 2, 1], [2, 1, 1], [3, 3, 2]], ["P", "Q", "Total"], [2000, 2001, 2002])
    with pytest.warns(mm.GuessWarning, match="summaries of the table: 'Total'"):
        assert counted(mm.fit(table.rename_axis(index))) == by_hand([[1, 2, 1], [2, 1, 1]])


def test_the_header_of_a_second_file_is_no_pair():
    assert counted(mm.fit("from,to\na,b\nb,a\nfrom,to\na,a\n")) == by_hand(["aba", "aa"])


@pytest.mark.parametrize("word", ["not surveyed", "No data", "unvisited", "n.a.", "#VALUE!", "–"])
def test_words_for_no_observation_are_no_state(word):
    with pytest.warns(mm.GuessWarning, match="taken for a missing observation"):
        assert counted(mm.fit(["a", "b", word, "b", "a"])) == by_hand(["aba"])
