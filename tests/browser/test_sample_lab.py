"""The sample lab in JupyterLab."""

import re

from playwright.sync_api import expect

SURVEY = "site,year,A,B\n" + "".join(
    f"{site},{year},1/2,{other}\n"
    for site in ("bay", "cove")
    for year in (2020, 2021, 2023)
    for other in ("1/1", "1/2", "1/2", "1/2", "2/2")
)


def test_from_an_upload_to_an_estimate(lab, screenshot):
    view = lab.show("mm.SampleLab(N=30, c=0.8)")
    expect(view.caption).to_contain_text("9 loci in up to 29 individuals")
    expect(view.figures.get_by_text(re.compile("^Likelihood of c: highest at 0.9"))).to_be_visible()
    screenshot(view, "sample-lab")

    before = view.pixels()
    view.slide("Clonality", 0)
    expect(view.text("Observed, and exact at c = 0")).to_be_visible()
    view.expect_repainted(before)

    view.type("Size N", "8")
    with view.page.expect_file_chooser() as chooser:
        view.press("Upload")
    chooser.value.set_files({"name": "survey.csv", "mimeType": "text/csv", "buffer": SURVEY.encode()})
    expect(view.caption).to_contain_text("2 loci in up to 5 individuals from bay")
    view.choose("Population", "cove (15)")
    view.choose("To", "2023 (5)")
    expect(view.caption).to_contain_text("from cove. Generations: 2020 = 0, 2021 = 1, 2023 = 3.")
    expect(view.caption).to_contain_text("Assumed: one population of N = 8")
    assert not lab.problems()
