"""What the sample lab shows, and how its samples are chosen. test_rules.py has what all widgets share."""

import datetime

import numpy as np
import pandas as pd
import pytest
from using import click, control, hover, line, markup, parts

import mamothnb as mm
from mamothnb.genetics.definetti import to_plane

SURVEY = """site,year,A,<b>B</b>
bay,2010,1/2,1/1
bay,2020,1/2,1/2
bay,2020,1/2,1/2
bay,2020,1/1,1/2/2
bay,2021,1/2,2/2
bay,2021,2/2,1/2
cove,2020,1/1,1/2
cove,2020,2/2,1/1
"""


@pytest.fixture
def lab():
    return mm.SampleLab(SURVEY, N=6, panels=("triangle", "fis"))


def upload(lab, name, text):
    file = {"name": name, "type": "", "size": 0, "content": memoryview(text.encode())}
    control(lab, "Upload").value = (file | {"last_modified": datetime.datetime.now(datetime.UTC)},)
    lab.wait()


def counts(lab):
    return lab.to_pandas()[["generation", "aa", "aA", "AA"]].to_numpy().tolist()


def test_it_opens_on_the_first_population_and_the_closest_dates(lab):
    assert counts(lab) == [[0, 1, 2, 0], [1, 0, 1, 1], [0, 0, 2, 0], [1, 0, 1, 1]]
    assert "not diploid count as missing: 1." in line(lab, "caption")
    assert [control(lab, end).value for end in ("From", "To")] == ["2020 (3)", "2021 (2)"]


def test_choosing_dates_and_populations(lab):
    control(lab, "From").value = "2010 (1)"
    assert lab.dates == (2010, 2020, 2021)
    control(lab, "To").value = "2020 (3)"
    control(lab, "Generations").value = "0.5"
    assert (lab.dates, lab.to_pandas().generation.unique().tolist()) == ((2010, 2020), [0, 5])
    control(lab, "Population").value = "cove (2)"
    assert counts(lab) == [[0, 1, 0, 1], [0, 1, 1, 0]]
    assert control(lab, "From") is None
    with pytest.raises(mm.InputError, match="among 'bay', 'cove', not 'reef'"):
        lab.population = "reef"
    # Named dates, as a Genepop file has them, are as many generations apart as is said.
    lab.update(group_by="", date_by="site", generations=3)
    assert lab.to_pandas().generation.unique().tolist() == [0, 3]


def test_the_slider_moves_the_expectation_under_the_data(lab):
    before = lab.to_pandas("fis")
    control(lab, "Clonality").value = "0.9"
    after = lab.to_pandas("fis")
    assert after.observed.equals(before.observed)
    assert after.expected.sum() == pytest.approx(after.observed.sum())
    assert after.index @ after.expected.to_numpy() < before.index @ before.expected.to_numpy()
    table = lab.to_pandas()
    pd.testing.assert_frame_equal(table, mm.fis_test(mm.stoeckel_masson(6, c=0.9), table.iloc[:, :5]))


def test_the_chain_and_its_parameters_follow_each_other(lab):
    lab.chain = mm.stoeckel_masson(7, 1e-3, 0.5)
    assert (lab.N, lab.mu, lab.c) == (7, 1e-3, 0.5)
    assert lab.update(selfing=0.2).chain.model.parameters["selfing"] == 0.2
    with pytest.raises(mm.InputError, match="neutral"):
        lab.chain = mm.wright_fisher(7)


def test_the_likelihood_is_that_of_estimate(lab):
    expected = mm.estimate(lab.to_pandas(), "c", N=6, seed=0)
    lab.panels = "likelihood"
    assert lab.to_pandas().log_likelihood.equals(expected.curve)
    assert lab.estimate.interval == expected.interval
    assert expected.headline in line(lab, "caption")
    click(lab, 1 - np.sqrt(0.1), -1)
    assert lab.c == 0.9


def test_a_dot_tells_its_locus_as_text(lab):
    place = to_plane([0, 1, 0])
    assert hover(lab, *place).startswith("<b>B</b> (2020): 0 aa, 2 aA, 0 AA · F_IS −1, chance of one as low")
    click(lab, *place)
    assert lab.selected == "<b>B</b>"
    assert "<b>" not in markup(lab.wait())


def test_uploads(lab):
    upload(lab, "rust.csv", "id,A\np,101103\nq,999999\nr,103103\n")
    assert (line(lab, "file"), counts(lab)) == ("rust.csv", [[0, 0, 1, 1]])
    assert "999 was taken as missing" in lab.status
    control(lab, "Missing").value = "999"
    assert lab.wait().status == ""
    upload(lab, "map.txt", "p\tnorth\nq\tnorth\nr\tsouth\n")
    assert counts(lab) == [[0, 0, 1, 0]]
    assert "mm.read_genotypes('rust.csv', missing=['999'], details='map.txt')" in lab.code

    upload(lab, "genes.fasta", ">x\nACGT\n")
    assert "genes.fasta was not read" in lab.status
    assert "FASTA" in lab.status
    assert (line(lab, "file"), counts(lab)) == ("rust.csv with map.txt", [[0, 0, 1, 0]])

    upload(lab, "counts.csv", "locus,generation,aa,aA,AA\nx,0,1,2,0\nx,4,0,1,1\n")
    assert counts(lab) == [[0, 1, 2, 0], [4, 0, 1, 1]]
    assert not any(getattr(part, "description", "") == "Missing" for part in parts(lab))
