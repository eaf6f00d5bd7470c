"""One survey, saved in the ways that people save theirs."""

import pandas as pd
import pytest

import mamothnb as mm

WIDE = pd.DataFrame(map(list, ["ggsf", "gsss", "sffg", "ffgg", "gsfs"]), [f"P{plot}" for plot in range(1, 6)])
#: From f, g and s, to each of them.
COUNTS = [[2, 2, 1], [0, 2, 3], [3, 0, 2]]
COLUMNS = {"unit": "plot", "time": "year", "state": "cover"}


def wide(times=(2001, 2002, 2003, 2004)):
    return WIDE.set_axis(times, axis="columns").rename_axis(index="plot")


def records(*times):
    return wide(*times).reset_index().melt("plot", var_name="year", value_name="cover")


def counts(text, **columns):
    return mm.fit(text.encode(), **columns).counts.T.to_numpy().tolist()


def test_years_may_run_backwards():
    assert counts(wide().iloc[:, ::-1].to_csv()) == COUNTS


def test_winters_head_the_columns():
    assert counts(wide(["1998/99", "1999/00", "2000/01", "2001/02"]).to_csv()) == COUNTS


@pytest.mark.parametrize("corner", ["year", None])
def test_times_down_the_side_are_not_taken_for_units(corner):
    text = wide().T.rename_axis(index=corner).to_csv()
    side = corner or "Unnamed: 0"
    with pytest.raises(mm.InputError, match=f"time={side!r} if each row is a time"):
        counts(text)
    assert counts(text, time=side) == COUNTS


def test_files_that_were_joined_with_their_headers():
    halves = records()[:10], records()[10:]
    assert counts("".join(half.to_csv(index=False) for half in halves), **COLUMNS) == COUNTS


def test_months_written_as_numbers_cross_the_new_year():
    assert counts(records([200111, 200112, 200201, 200202]).to_csv(index=False), **COLUMNS) == COUNTS


def test_years_without_their_century_are_pointed_out():
    with pytest.warns(mm.GuessWarning, match="0 comes before 99"):
        mm.fit(records([98, 99, 0, 1]), step=1, **COLUMNS)


def test_subplot_ten_is_not_subplot_one():
    table = records().replace({"P1": "2.1", "P2": "2.10", "P3": "2.2", "P4": "2.3", "P5": "2.4"})
    assert counts(table.to_csv(index=False), **COLUMNS) == COUNTS


def test_units_that_differ_in_leading_zeros_are_pointed_out():
    table = records()
    table.loc[0, "plot"] = "P01"
    with pytest.warns(mm.GuessWarning, match="'P01' and 'P1'"):
        mm.fit(table, **COLUMNS)
