"""Summaries and counts of individuals."""

import numpy as np
import pandas as pd
import pytest

import mamothnb as mm

PLANTS = """year,site,A,B,C
2020,bay,10/12,1/1,
2020,bay,12/14,1/2,
2020,bay,12/12,2/.,
2024,bay,10/10,,3/3
2024,bay,10/10,,3/3
"""


@pytest.fixture
def plants():
    return mm.read_genotypes(PLANTS)


def test_the_summary(plants):
    summary = mm.genotype_summary(plants)
    assert summary.individuals.to_dict() == {"A": 5, "B": 2, "C": 2}
    assert summary.alleles.tolist() == [3, 2, 1]
    assert summary.H_obs.tolist() == pytest.approx([0.4, 0.5, 0])
    assert summary.H_exp.tolist() == pytest.approx([0.58, 0.375, 0])
    assert summary.F_IS.tolist() == pytest.approx([1 - 0.4 / 0.58, -1 / 3, np.nan], nan_ok=True)
    assert summary.attrs["distinct_genotypes"] == 4
    assert mm.genotype_summary(plants[plants.year == 2020]).individuals.to_dict() == {"A": 3, "B": 2, "C": 0}


def test_counts_by_date(plants):
    counts = mm.genotype_counts(plants, generation="year", generation_time=2)
    assert counts.to_numpy().tolist() == [
        ["A", 0, 0, 2, 1],
        ["A", 2, 2, 0, 0],
        ["B", 0, 1, 1, 0],
        ["B", 2, 0, 0, 0],
        ["C", 0, 0, 0, 0],
        ["C", 2, 0, 0, 2],
    ]
    assert counts.attrs["allele"] == {"A": "12", "B": "2", "C": "3"}
    assert mm.genotype_counts(plants, allele={"A": 14}, pool=True).iloc[0].tolist() == ["A", 0, 4, 1, 0]


def test_a_saved_table_counts_the_same(plants, tmp_path):
    plants.to_csv(tmp_path / "plants.csv", index=False)
    again = pd.read_csv(tmp_path / "plants.csv")
    pd.testing.assert_frame_equal(mm.genotype_summary(again), mm.genotype_summary(plants))


def test_pooling_is_never_silent(plants):
    with pytest.warns(mm.GuessWarning, match="differ in 'year'"):
        mm.genotype_counts(plants)
    with pytest.warns(mm.GuessWarning, match="differ in 'site'"):
        mm.genotype_counts(plants.assign(site=list("abbcc")), generation="year")


def test_polyploid_calls_are_never_cut_down():
    isolates = mm.read_genotypes("id,A\np,1/2/3\nq,1/2\nr,1/1/2/2\n")
    assert mm.genotype_summary(isolates).loc["A", ["not_diploid", "H_obs"]].tolist() == pytest.approx(
        [2, 8 / 9]
    )
    with pytest.raises(mm.InputError, match=r"1/2/3, which is polyploid.*only_diploid=True"):
        mm.genotype_counts(isolates)
    assert mm.genotype_counts(isolates, only_diploid=True).iloc[0].tolist() == ["A", 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"generation": "when"}, "must name a column"),
        ({"generation": "site"}, "'bay' where a number"),
        ({"generation": "year", "generation_time": 3}, "2024 is not a whole number of generations"),
        ({"allele": {"A": 99}}, "no allele 99"),
        ({"allele": {"Z": 1}}, "allele names 'Z'"),
    ],
)
def test_bad_arguments_are_refused(plants, arguments, message):
    with pytest.raises(mm.InputError, match=message):
        mm.genotype_counts(plants, **arguments)
