"""Footers, stacked tables, codes and bad cells; and that no number is dropped without a word."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from support import reference

import nowcycle as nc
from nowcycle.notices import collecting
from nowcycle.sources.reader import pick

YEARS = "2016,1.5\n2017,2.5\n2018,3.5\n"
X = {"x": ("2016", [1.5, 2.5, 3.5])}
QUARTERS = "2016Q1,1.5\n2016Q2,2.5\n2016Q3,3.5\n"
XQ = {"x": ("2016Q1", [1.5, 2.5, 3.5])}


@pytest.fixture
def read(tmp_path):
    def read_content(content, *arguments, **options):
        path = tmp_path / "x.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with collecting() as notices:
            series = nc.read(path, *arguments, **options)
        found = {name: (str(x.index[0]), list(x)) for name, x in series.items()}
        return found, " ".join(notice.text for notice in notices)

    return read_content


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "label",
    [
        *("2016-2018", "2016–18", "2016-17", "2016/2017", "2016:1-2018:4", "2016Q1 to 2018Q4"),
        *(
            "2016-01/2018-12",
            "Jan-Sep 2018",
            "Mean",
            "Std. dev.",
            "Écart",
            "2018 vs 2017",
            "1990s",
            "2018 YTD",
            "",
        ),
    ],
)
def test_a_footer_is_passed_over_with_a_word(read, label):
    found, said = read(f"year,x\n{YEARS}\n{label},9.5\nReleased\n2019-03-01")
    assert found == X
    assert "row 6" in said


def test_a_span_of_years_is_not_a_month(read):
    found, said = read("year,x\n2009,1\n2010,2\n2011,3\n2009-11,2")
    assert (found, "row 5" in said) == ({"x": ("2009", [1, 2, 3])}, True)


def test_a_footer_does_not_turn_quarters_into_counts_of_days(read):
    found, _ = read("date,x\n19603,1\n19604,2\n19611,3\n19612,4\n\nRows,4\n4")
    assert found == {"x": ("1960Q3", [1, 2, 3, 4])}


def test_a_date_above_the_first_period_does_not_turn_the_table(read):
    found, _ = read("Released,2021-03-04\nname,1983,1984,1985,1986\nx,2001,2002,2003,2004")
    assert found == {"x": ("1983", [2001, 2002, 2003, 2004])}


def test_values_under_a_word_for_time_do_not_date_the_rows(read):
    found, _ = read("date,x,last year\n2020-01-31,1,2001\n2020-02-29,2,2002\n2020-03-31,3,2003")
    assert found["x"] == ("2020-01", [1, 2, 3])


STACKED = {
    "numbered columns, in brackets": (
        "Base 2015\nYear,a,b\n(1),(2),(3)\n2016,1,2\n2017,3,4\n\n"
        "Base 2005\nYear,a,b\n(1),(2),(3)\n2015,5,6\n2016,7,8",
        {
            "Base 2015, a": ("2016", [1, 3]),
            "Base 2005, a": ("2015", [5, 7]),
            "Base 2015, b": ("2016", [2, 4]),
            "Base 2005, b": ("2015", [6, 8]),
        },
    ),
    "titles over a common subtitle, and a mean under each": (
        "North\nPer cent\nyear,x\n2016,1\n2017,2\nMedian,1.5\nSource: us\n"
        "South\nPer cent\nyear,x\n2016,3\n2017,4\nMedian,3.5\nSource: us",
        {"North": ("2016", [1, 2]), "South": ("2016", [3, 4])},
    ),
    "titles centred over the values": (
        "year,a,b\n,Levels,\n2016,1,2\n2017,3,4\n,Growth,\n2016,5,6\n2017,7,8",
        {
            "Levels, a": ("2016", [1, 3]),
            "Growth, a": ("2016", [5, 7]),
            "Levels, b": ("2016", [2, 4]),
            "Growth, b": ("2016", [6, 8]),
        },
    ),
    "a wider table below": (
        "year,a\n2016,1\n2017,2\n\nyear,b,c\n2016,3,5\n2017,4,6",
        {"a": ("2016", [1, 2]), "b": ("2016", [3, 4]), "c": ("2016", [5, 6])},
    ),
    "a narrower table below": (
        "year,a,b\n2016,1,5\n2017,2,6\n\n,c\n2016,3\n2017,4",
        {"a": ("2016", [1, 2]), "b": ("2016", [5, 6]), "c": ("2016", [3, 4])},
    ),
    "a short table under a long one": (
        "year,x\n" + "".join(f"{2000 + i},{i}\n" for i in range(12)) + "Old basis\n2000,7\n2001,8",
        {"x": ("2000", list(range(12))), "Old basis": ("2000", [7, 8])},
    ),
    "the same header twice, with no titles": (
        "year,x\n2016,1\n2017,2\n\nyear,x\n2016,3\n2017,4",
        {"x": ("2016", [1, 2]), "table at row 6": ("2016", [3, 4])},
    ),
    "long files pasted together": (
        "country,year,x\nA,2016,1\nA,2017,2\ncountry,year,x\nB,2016,3\nB,2017,4",
        {"A": ("2016", [1, 2]), "B": ("2016", [3, 4])},
    ),
    "the periods in another column": (
        "year,x\n2016,1\n2017,2\n\n,year,y\n,2016,3\n,2017,4",
        {"x": ("2016", [1, 2]), "y": ("2016", [3, 4])},
    ),
    "down, then across": (
        "year,x\n2016,1\n2017,2\n\nItem,2016,2017\ny,3,4\nz,5,6",
        {"x": ("2016", [1, 2]), "y": ("2016", [3, 4]), "z": ("2016", [5, 6])},
    ),
    "years, then years and quarters": (
        "year,x\n2016,1\n2017,2\n2018,3\n\nYear,Quarter,y\n2016,Q1,3\n2016,Q2,4",
        {"x": ("2016", [1, 2, 3]), "y": ("2016Q1", [3, 4])},
    ),
    "grids": (
        "North\nYear,Q1,Q2,Q3,Q4\n2016,1,2,3,4\n2017,5\n\nSouth\nYear,Q1,Q2,Q3,Q4\n"
        "2016,6,7,8,9\n2017,0",
        {"North": ("2016Q1", [1, 2, 3, 4, 5]), "South": ("2016Q1", [6, 7, 8, 9, 0])},
    ),
    "periods across, with numbered columns": (
        "Item,2016,2017,2018\n1,2,3,4\na,1.5,2.5,3.5\n\nItem,2012,2013,2014\n1,2,3,4\nb,4.5,5,6",
        {"a": ("2016", [1.5, 2.5, 3.5]), "b": ("2012", [4.5, 5, 6])},
    ),
}


@pytest.mark.parametrize("kind", STACKED)
def test_stacked_tables(read, kind):
    text, expected = STACKED[kind]
    assert read(text)[0] == expected


@pytest.mark.parametrize("heading", ["Code", "Item"])
@pytest.mark.parametrize(
    "codes",
    ["1.1.10 1.1.7 1.2.11", "01.11.12 10.11.39 24.10.21", "2011 2012 2013", "20111 20112 20113"],
)
@pytest.mark.parametrize("order", ["{0},{1},{2}", "{1},{0},{2}"])
def test_codes_that_look_like_dates_tell_series_apart(read, heading, codes, order):
    rows = [(code, 2016 + t, i + t + 0.5) for t in (0, 1) for i, code in enumerate(codes.split())]
    found, _ = read("\n".join(order.format(*row) for row in [(heading, "Year", "Value"), *rows]))
    assert found == {code: ("2016", [i + 0.5, i + 1.5]) for i, code in enumerate(codes.split())}


@pytest.mark.parametrize("first", ["Item\n1.1.10\n1.1.11\n2.3.15", "NACE\n2011\n2012\n2013"])
def test_codes_beside_periods_that_run_across(read, first):
    rest = [",Name,2016,2017", ",a,1,2", ",b,3,4", ",c,5,6"]
    found, _ = read("\n".join(map(str.__add__, first.split(), rest)))
    assert list(found.values()) == [("2016", [1, 2]), ("2016", [3, 4]), ("2016", [5, 6])]


def test_a_unit_tells_a_level_from_its_growth(read):
    text = (
        "ISO,Code,Country,Subject,Units,Scale,2016,2017\n"
        "PER,R,Peru,GDP,Currency,Billions,1,2\nPER,G,Peru,GDP,Percent,Units,3,4\n"
        "PER,C,Peru,GDP per head,Currency,Units,5,6\nTCD,R,Chad,GDP,Currency,Billions,7,8"
    )
    assert list(read(text, "Peru, GDP, Currency")[0].values()) == [("2016", [1, 2])]
    assert list(read(text, "peru percent")[0].values()) == [("2016", [3, 4])]


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("year,x,y\n2016,1.5,7\n2017,2.5,about 8\n2018,3.5,about 9", "column C ('y')"),
        ("year,x,y\n2016,1.5,7 tonnes\n2017,2.5,8 tonnes\n2018,3.5,9 tonnes", "column C ('y')"),
        ("year,x,Notes\n2016,1.5,7.1\n2017,2.5,8.2\n2018,3.5,9.3", "column C ('Notes')"),
        (f"year,x\nearlier,0.5\n{YEARS}", "row 2 ('earlier')"),
        (f"name,size\nfoo,0.5\nbar,0.7\n\nyear,x\n{YEARS}", "rows 2 ('foo'), 3 ('bar')"),
        (",2016,2017,2018,Change\nx,1.5,2.5,3.5,40", "column E ('Change')"),
        ("year,x\n2016,1.5\n2017,2.5\n\nNew base\nyear,x\n2018,3.5", "row 5 ('New base')"),
        ("year,x,y\n2016,1.5,1\n2017,2.5,see note\n2018,3.5,3", "cell C3"),
        ("year,x,y\n2016,1.5,1\n2017,2.5,inf\n2018,3.5,3", "y: 'inf' in row 3 is infinite"),
        ("year,x,y\n2016,1.5,1\n2017,2.5,2\n2O18,,3\n2018,3.5,", "'2O18' is not a period"),
        ("id,year,value\nx,2016,1.5\ny,2016,1\nx,2017,2.5\ny,217,2\nx,2018,3.5\ny,2018,3", "'217'"),
        ("year,x,year,y\n2016,1.5,2016-02-30,1\n2017,2.5,2016-03-30,2\n2018,3.5", "not a date"),
        (f"year,x\n{YEARS}\nyear,y\n2016,1\n2017,2,5", "row 8 has 3 cells"),
        (workbook(a=f"year,x\n{YEARS}", b="t,y\nspring,1.1\n" + "autumn,1.2\n" * 6), "'spring'"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "workbook",
)
def test_the_sound_series_comes_and_the_rest_is_named(read, text, word):
    found, said = read(text)
    assert found == X
    assert word in said


def test_a_bad_member_does_not_cost_the_archive(read):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("bad.csv", "<html>")
        archive.writestr("good.csv", f"year,x\n{YEARS}")
    found, said = read(buffer.getvalue())
    assert (found, "sheet 'bad': it is HTML" in said) == (X, True)


def test_no_other_series_stands_in_for_a_spoiled_one(tmp_path):
    (tmp_path / "x.csv").write_text("year,gdp,gdp deflator\n2016,1,1\n2017,oops,2\n2018,3,3")
    with pytest.warns(nc.NowcycleWarning, match="cell B3"):
        held = nc.read(tmp_path / "x.csv")
    with pytest.raises(nc.InputError, match="cell B3"):
        pick(held, "gdp", "x", "")
    with pytest.raises(nc.InputError, match="holds 2 series"):
        pick(held, None, "x", "")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,x\n2016,7 tonnes\n2017,8 tonnes", "'7 tonnes' in B2 is not a number"),
        ("year,Status\n2016,7.5\n2017,8.5", "as in B2, are taken for flags"),
        ("Issued 2020\n2020-01-31\nseason,x\nwet 16,1.5\ndry 16,2.5", "'wet 16' in A4 is not"),
        ("season,x\nwet 16,1.5\ndry 16,2.5", "'wet 16' in A2 is not one"),
        ("date,a,b\nwet,1,1990\ndry,2,1991\nwet,3,1992", "'wet' in A2 is not a period"),
        ("peak,trough\n2001-03,2001-11\n2007-12,2009-06", "only other dates"),
    ],
)
def test_a_refusal_names_the_true_cause(read, text, message):
    with pytest.raises(nc.InputError, match=message):
        read(text)


CLUTTERED = "date,z,,\n2001,7,,\n,year,x,y\n,2016,1.5,a\n,2017,2.5,b\n,2018,3.5,c\n,2018,9,9"


@pytest.mark.parametrize("cells", ["B3:C6", "$b$3:$c$6", "B3:D6", "B3:6", "3:6"])
def test_a_range_of_cells(read, cells):
    assert read(CLUTTERED, cells=cells) == (X, "")


@pytest.mark.parametrize("cells", ["B3", "B3:", "B3:C"])
def test_a_range_with_an_open_end_keeps_the_sheets_addresses(read, cells):
    with pytest.raises(nc.InputError, match="row 6 is not a number. Correct cell C6"):
        read(CLUTTERED.replace("3.5", "oops"), cells=cells)


@pytest.mark.parametrize("column", ["Reference", "reference", "C", "c"])
def test_the_column_of_periods(read, column):
    text = ",date,Reference,x\n,2020-01-31,42370,1.5\n,2020-02-28,42461,2.5\n,2020-03-31,42552,3.5"
    assert read(text, period_column=column, cells="B1") == (XQ, "")


@pytest.mark.parametrize(
    "option",
    [
        *({"cells": x} for x in ("", "C6:B3", "B0", "B3:C6:D7", "Z90", 5.5)),
        *({"period_column": x} for x in ("", "x", "when", "Z", 1)),
        *({"fiscal_start": x} for x in (0, 13, "April", 4.5, True)),
    ],
)
def test_a_wrong_place_is_named(read, option):
    with pytest.raises(nc.InputError, match=next(iter(option))):
        read(f"year,x\n{YEARS}", **option)


@pytest.mark.parametrize("name", ["failing", "failing-2"])
def test_files_that_show_known_faults(name):
    folder = reference(f"data/{name}")
    for entry in json.loads((folder / "index.json").read_text(encoding="utf-8")):
        path, expected = folder / entry["file"], entry["expected"]
        name = expected["series"].replace(" (first table)", ", Base Year:2015-16")
        with collecting():
            held = nc.read(path, fiscal_start=4 if "fiscal" in path.name else None)
        x = pick(held, name, path, "")
        found = [str(x.index[0]), str(x.index[-1]), len(x), x.count(), x.iloc[0], x.iloc[-1]]
        facts = ["first_period", "last_period", "count", "count", "first_value", "last_value"]
        assert found == [expected[fact] for fact in facts], path.name
        if "vintages" in expected:
            table = nc.read_vintages(path)
            assert (list(held), list(table.columns.astype(str))) == ([name], expected["vintages"])
            np.testing.assert_array_equal(table.iloc[:, -1], x)
