import io
import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from support import dated

from nowcycle.report.sheets import Book
from nowcycle.report.workbook import table_workbook


def rows(content):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_index(0).to_python()


def test_a_table_has_real_dates_its_numbers_a_band_and_a_chart():
    table = dated([1 / 3, np.nan], "2020Q4", "Q-MAR").to_frame("cycle").assign(se=1.0)
    content = table_workbook(table, "A title")
    first, second = rows(content)[4:]
    assert first[:2] == [date(2020, 1, 1), "2020Q4"]
    assert first[2:] == pytest.approx([1 / 3, 1, 1 / 3 - 1.644854, 1 / 3 + 1.644854])
    assert second[2:] == ["", 1, "", ""]
    assert b"Estimates!$C$5:$C$6" in zipfile.ZipFile(io.BytesIO(content)).read(
        "xl/charts/chart1.xml"
    )


@pytest.mark.parametrize(
    ("index", "first"),
    [(pd.period_range("1870", periods=2, freq="Y"), "1870-01-01"), (pd.Index([7, 8]), 7)],
)
def test_periods_that_a_spreadsheet_has_no_date_for_are_kept(index, first):
    assert rows(table_workbook(pd.DataFrame({"cycle": [1.0, 2.0]}, index), "x"))[4][0] == first


@pytest.mark.parametrize(
    "text", ["=1+1", "{=A1}", "007", "http://a.b", "<r><t>a</t></r>", "2020-01-01"]
)
def test_text_stays_text(text):
    content = table_workbook(pd.DataFrame({text: [text]}), text)
    title, _, _, heading, cell = rows(content)
    assert [title[0].strip(), heading[1].strip(), cell[1].strip()] == [text] * 3
    sheet = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet
    assert b"hyperlink" not in sheet


def test_any_title_gives_a_sheet_a_name_of_its_own():
    book, titles = Book(), ["a/b", "A:B", "'", "History", "x" * 40, "x" * 41, "😀" * 31]
    for title in titles:
        book.sheet(title)
    names = CalamineWorkbook.from_filelike(io.BytesIO(book.close())).sheet_names
    assert len({name.lower() for name in names} - {"history"}) == len(titles)
    assert max(len(name.encode("utf-16-le")) for name in names) <= 62
