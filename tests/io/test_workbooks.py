"""Excel workbooks as people make them."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import mamothnb as mm

TABLE = [[None, "dry", "wet"], ["dry", 0.9, 0.1], ["wet", 0.4, 0.6]]
ROWS = [[0.9, 0.1], [0.4, 0.6]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def with_cell(value):
    return workbook(data=[*TABLE[:2], ["wet", 0.4, value]])


def edited(data, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(file, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def test_a_title_a_margin_and_numbers_stored_as_text():
    rows = [
        ["Counts of 2019"],
        [],
        [None, None, "1-2", "2-1"],
        [None, "1-2", "0.9", " 0.1"],
        [None, "2-1", "40%", "3/5"],
    ]
    chain = mm.read(workbook(data=[*rows, [], ["Source: field notes"]]))
    assert chain.states.tolist() == ["1-2", "2-1"]
    assert chain.to_numpy("rows").tolist() == ROWS


def test_sheets_are_chosen_by_name_or_place_and_never_silently():
    data = workbook(about=[["Read me"]], north=TABLE, south=[TABLE[0], ["dry", 0.8, 0.2], TABLE[2]])
    assert mm.p_stay(mm.read(data, sheet="south"))["dry"] == mm.p_stay(mm.read(data, sheet=2))["dry"] == 0.8
    with pytest.warns(UserWarning, match=r"'north' was read.*'south'"):
        assert mm.read(data).to_numpy("rows").tolist() == ROWS
    with pytest.raises(mm.InputError, match=r"no sheet 'west'.*'north', 'south'"):
        mm.read(data, sheet="west")
    with pytest.raises(mm.InputError, match=r"not an \.xlsx"):
        mm.read(b"1", sheet="north")


def test_a_formula_gives_its_stored_result():
    data = with_cell("=1-B3")
    with pytest.raises(mm.InputError, match=r"cell C3.*no stored result"):
        mm.read(data)
    empty = (
        b"<v />"
        if b"<v />" in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")
        else b"<v></v>"
    )
    assert mm.read(edited(data, empty, b"<v>0.6</v>")).to_numpy("rows").tolist() == ROWS


def test_a_wrong_declared_size_is_ignored():
    for size in (b"A1:A1", b"A1:XFD1048576"):
        assert mm.read(edited(with_cell(0.6), b"A1:C3", size)).to_numpy("rows").tolist() == ROWS


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("most", "not a real number"),
        (-0.6, "negative"),
        ("#DIV/0!", "not a real"),
        (datetime.date(2020, 3, 1), "=1/3"),
    ],
)
def test_a_bad_cell_is_placed(value, message):
    with pytest.raises(mm.InputError, match=rf"row 'wet', column 'wet' \(cell C3\).*{message}"):
        mm.read(with_cell(value))


def test_an_upload_is_known_by_its_content():
    assert mm.read(io.BytesIO(with_cell(0.6)), name="upload.csv").to_numpy("rows").tolist() == ROWS


def test_an_archive_that_unpacks_past_the_memory_is_refused(monkeypatch):
    file = io.BytesIO(with_cell(0.6))
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(3_000_000))
    monkeypatch.setattr(mm.limits, "memory", 1e6)
    with pytest.raises(mm.TooLargeError, match="Unpacking the file needs 3 MB"):
        mm.read(file.getvalue())


def test_xls_and_ods(tmp_path):
    book = xlwt.Workbook()
    page = book.add_sheet("weather")
    for row, cells in enumerate(TABLE, start=2):
        for column, cell in enumerate(cells, start=1):
            page.write(row, column, cell)
    book.save(tmp_path / "old.xls")
    pd.DataFrame(TABLE).to_excel(tmp_path / "open.ods", startrow=2, startcol=1, header=False, index=False)
    for name in ("old.xls", "open.ods"):
        chain = mm.read(tmp_path / name, cells="B3:D5")
        assert (chain.states.tolist(), chain.to_numpy("rows").tolist()) == (["dry", "wet"], ROWS)


def test_a_stray_cell_in_the_last_corner_is_refused_before_it_fills_the_memory():
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    with pytest.raises(mm.TooLargeError, match="1,048,576 by 16,384"):
        mm.read(edited(with_cell(0.6), b"</sheetData>", far))


@pytest.mark.parametrize("formula", [False, True])
def test_an_error_in_an_xls_file_is_no_zero(formula):
    book, file = xlwt.Workbook(), io.BytesIO()
    page = book.add_sheet("counts")
    for row, cells in enumerate([["From", "dry", "wet"], ["dry", 9, 1], ["wet", 4]]):
        for column, cell in enumerate(cells):
            page.write(row, column, cell)
    if formula:
        page.write(2, 2, xlwt.Formula("1/0"))
    else:
        page.row(2).set_cell_error(2, "#DIV/0!")
    book.save(file)
    # xlwt stores an empty text as a formula's result, where Excel stores the error.
    data = file.getvalue().replace(b"\3\0\0\0\0\0\xff\xff", b"\2\0\7\0\0\0\xff\xff")
    with pytest.raises(mm.InputError, match=r"'#ERROR!' at row 'wet', column 'wet' \(cell C3\)"):
        mm.read(data)


@pytest.mark.parametrize("stored", [b'"string" office:string-value=""', b'"float" office:value="0"'])
def test_an_error_in_an_ods_file_is_no_zero(stored):
    file = io.BytesIO()
    pd.DataFrame({"From": ["dry", "wet"], "dry": [9, 4], "wet": [1, 77]}).to_excel(
        file, engine="odf", index=False
    )
    data = edited(file.getvalue(), b'"float" office:value="77"', stored)
    with pytest.raises(mm.InputError, match=r"'#ERROR!' at row 'wet', column 'wet' \(cell C3\)"):
        mm.read(edited(data, b">77<", b">#DIV/0!<"))
