"""Spellings of periods and numbers, formats, encodings, mistakes and limits."""

import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nowcycle as nc
from nowcycle.sources.reader import limits


@pytest.fixture
def read(tmp_path):
    def read_content(content, *arguments, **options):
        path = tmp_path / "x.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return nc.read(path, *arguments, **options)

    return read_content


def with_periods(labels, heading="date"):
    return f"{heading};x\n" + "".join(f"{x};{i}\n" for i, x in enumerate(labels.split("|")))


def with_values(cells, separator=";"):
    rows = [("year", "x"), *((1990 + i, f'"{x}"') for i, x in enumerate(cells.split("|")))]
    return "".join(f"{period}{separator}{value}\n" for period, value in rows)


SPELLINGS = {
    "1999Q4 2000Q1 2000Q2": [
        "1999Q4|2000-Q1|2000 q2",
        "1999:Q4|Q1 2000|2Q2000",
        "1999T4|2000K1|2000KW02",
        "4. Quartal 1999|1er trimestre 2000|2nd quarter 2000",
        "1999-IV|I/2000|2000 TII",
        "99Q4|Q1 00|2Q00",
        "Oct-Dec 1999|Jan-Mar 2000|Apr-Jun 2000",
        "1999:4|2000:1|2000:2",
        "1999-04|2000-01|2000-02",
        "19994|20001|20002",
        "1999.4|2000.1|2000.2",
        "1999,75|2000|2000,25",
        "1999-12|2000-03|2000-06",
        "31/12/1999|31/03/2000|30/06/2000",
        "10/1/99|1/1/00|4/1/00",
        "1999Q4 (r)|2000Q1*|2000Q2p",
        "1999Q4 1/|2000-I p/|2000Q2 (p) 2)",
        "1999年第4季度|2000年第1季度|2000年第2季度",
    ],
    "1999-11 1999-12 2000-01": [
        "1999M11|1999m12|2000-M01",
        "199911|199912|200001",
        "1999/11r/|1999/12 a/|2000/01/p",
        "11/1999|12.1999|1/2000",
        "1999.11|1999.12|2000.01",
        "1999.833|1999.917|2000",
        "Nov-99|Dec-99|Jan-00",
        "1999 NOV|December 1999|2000Jan",
        "nov. 1999|déc. 1999|janv. 2000",
        "NOV 1999|DIC 1999|enero de 2000",
        "01.11.1999|01.12.1999|01.01.2000",
        "30 Nov 99|31-Dec-1999|January 31, 2000",
        "01nov1999|19991201|2000/1/1",
        "1999-11-01T00:00:00Z|1999-12-01 00:00:00|2000-01-01 00:00:00+01:00",
        "1999年11月|1999年12月|2000年1月",
        "36465|36495|36526",
    ],
    "1998 1999 2000": ["1998|1999.0|2000*", "1998-99|1999/00|FY2000", "31/12/98|31/12/99|31/12/00"],
    "2003 2004 2005": ["2003-04|2004-05|2005-06", "01/07/2003|01/07/2004|01/07/2005"],
    "2011 2012 2013": ["2011-12|2012-13|2013-14"],
    "2020-12-28/2021-01-03 2021-01-04/2021-01-10": ["2020-W53|2021-W01"],
}


@pytest.mark.parametrize(
    ("expected", "labels"), [(key, each) for key, all_ in SPELLINGS.items() for each in all_]
)
def test_spellings_of_periods(read, expected, labels):
    x = read(with_periods(labels))["x"]
    assert list(x.index.astype(str)) == expected.split()
    assert list(x) == list(range(len(x)))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.234,5|2.345|−3,5", [1234.5, 2345, -3.5]),
        ("1,234.5|2,345|(3.5)", [1234.5, 2345, -3.5]),
        ("1 234,5|2\xa0345|1'000", [1234.5, 2345, 1000]),
        ("1,234|1,234,567", [1234, 1234567]),
        ("1,234|0,234", [1.234, 0.234]),
        ("987|1.002", [987, 1002]),
        ("12,34,567.5|+1|.5", [1234567.5, 1, 0.5]),
        ("1,5E+03|2e-1", [1500, 0.2]),
        ("1.5%|$2|3.5 p|4(P)|5*|6 €", [1.5, 2, 3.5, 4, 5, 6]),
        ("1.5r/|2.5 p/|3.5 1/|4 a)", [1.5, 2.5, 3.5, 4]),
        ("1|.|..|...|:|-|NA|n/a|#N/A|NaN|null|x|(D)|ND||2", [1, *[np.nan] * 14, 2]),
    ],
)
def test_spellings_of_numbers(read, cells, expected):
    np.testing.assert_array_equal(read(with_values(cells))["x"], expected)


@pytest.mark.parametrize(
    ("text", "message", "option", "last"),
    [
        (with_values("1,234|2,345", ","), "--decimal ,", {"decimal": "."}, ("1991", 2345)),
        (with_values("1.234|2.345"), 'decimal="."', {"decimal": "."}, ("1991", 2.345)),
        (
            with_periods("01/01/2020|01/02/2020"),
            "--date-order",
            {"date_order": "dmy"},
            ("2020-02", 1),
        ),
        (with_periods("01/01/2020|01/02/2020"), "ambiguous", {"frequency": "M"}, ("2020-02", 1)),
        (with_periods("2020:1|2020:2"), "--frequency Q", {"frequency": "Q"}, ("2020Q2", 1)),
        (with_periods("2020-01-01"), "one date", {"frequency": "A"}, ("2020", 0)),
    ],
)
def test_an_ambiguity_is_named_and_an_option_settles_it(read, text, message, option, last):
    with pytest.raises(nc.InputError, match=message):
        read(text)
    x = read(text, **option)["x"]
    assert (str(x.index[-1]), x.iloc[-1]) == last


def test_another_column_settles_the_decimal_mark(read):
    assert list(read("year;x;y\n1990;1.234;0,5\n1991;2.345;0,7")["x"]) == [1234, 2345]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,x\n1990,1\n1990,2\n1991,2", "1990 appears more than once"),
        ("year,x,f\n1990,1,\n1990,2,p\n1991,2,", "1990 appears more than once"),
        ("year,x\n1990,1\n1991,1e999", "in row 3 is infinite"),
        ("year,x\n1990,1\n1991,1o2\n1992,3", "'1o2' in row 3 is not a number"),
        (with_values("1.5|2,5|3.5"), "'2,5' is not a number with the decimal mark"),
        (with_periods("1990Q3|1990Q4|1990Q5"), "row 4, '1990Q5' is not a period"),
        (with_periods("1990Q3||1991Q1"), "row 3, there are values but no period"),
        (with_periods("1990-01-31|1990-02-31"), "1990-02-31 is not a date"),
        (with_periods("13/01/1990|01/14/1990"), "not all valid"),
        (with_periods("1990-S1|1990-S2"), "half-yearly"),
        ("year,q,x\n,Q3,1\n1990,Q4,2\n,Q1,3\n1991,Q2,4", "a year is left out|not a period"),
        ("year,x\n1990,1,5\n1991,2,5", "row 2 has 3 cells where 2"),
        ("year a b\n1990 1 2\n1991   3\n1992 4 5", "row 3 has 2 cells"),
        ('year,x\n1990,1\n1991,"2\n1992,3\n', "never closed"),
        ("year,x\n1990,.\n1991,.", "every value is missing"),
        ("name,size\nfoo,1\nbar,2", "no column or row of periods"),
        ("", "empty"),
        ("date,x", "only one row"),
        ("date,x\n" + "1990,1\n" * 20 + "1991\0,2", "line 22 holds a NUL"),
        ("<!DOCTYPE html><p>Sorry", "HTML"),
        ('{"error": 404}', "JSON"),
        (b"PK\x03\x04 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"PAR1 cut short", "damaged"),
        (b"<stata_dta> cut short", "damaged"),
    ],
)
def test_a_mistake_is_named(read, content, message):
    with pytest.raises(nc.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "option",
    [
        {"decimal": ";"},
        {"date_order": "dm"},
        {"encoding": "rot13"},
        {"sheet": 2},
        {"frequency": "Q"},
    ],
)
def test_a_wrong_option_is_named(read, option):
    with pytest.raises(nc.InputError, match=next(iter(option))):
        read("year,x\n1990,1\n1991,2", **option)


def test_a_bad_cell_spoils_only_its_own_series(read):
    assert list(read("year,x,y\n1990,1,2\n1991,2,oops\n1992,3,4", "x")["x"]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *[(e, "Größe €") for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        ("mac_roman", "Différence à l'année"),
        ("cp1250", "Průměrná mzda"),
        ("cp1251", "Валовой внутренний продукт"),
        ("cp932", "国内総生産の実質季節調整系列"),
    ],
)
def test_encodings(read, encoding, name):
    assert list(read(f"year\t{name}\r\n1990\t1\r\n1991\t2\r\n".encode(encoding))) == [name]


FRAME = pd.DataFrame({"date": pd.date_range("1990", periods=3, freq="QS"), "x": [1.234, None, 3.0]})


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


FORMATS = {
    "xlsx": lambda: saved(lambda b: FRAME.to_excel(b, engine="openpyxl", startrow=2, startcol=1)),
    "ods": lambda: saved(lambda b: FRAME.to_excel(b, engine="odf", index=False)),
    "parquet": lambda: saved(FRAME.set_index("date").to_period().astype("float32").to_parquet),
    "stata": lambda: saved(lambda b: FRAME.to_stata(b, convert_dates={"date": "tq"})),
    "gzip": lambda: gzip.compress(FRAME.to_csv().encode()),
    "zip": lambda: zipped({"notes.txt": "Notes", "data.csv": FRAME.to_csv()}),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_formats_whatever_the_file_is_called(read, kind):
    series = read(FORMATS[kind]())
    assert list(series) == ["x"]
    assert list(series["x"].index.astype(str)) == ["1990Q1", "1990Q2", "1990Q3"]
    np.testing.assert_array_equal(series["x"], FRAME["x"])


def test_sheets(read):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as book:
            pd.DataFrame([["x", "Real output"]]).to_excel(book, sheet_name="Notes", index=False)
            FRAME.to_excel(book, sheet_name="North", index=False)
            FRAME.assign(x=7).to_excel(book, sheet_name="South", index=False)

    content = saved(write)
    assert list(read(content)) == ["North: x", "South: x"]
    assert list(read(content, sheet="south")["x"]) == list(read(content, sheet=3)["x"]) == [7] * 3


def test_limits(read, monkeypatch):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with zipfile.ZipFile(io.BytesIO(FORMATS["ods"]())) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["content.xml"] = members["content.xml"].replace(
        b"<table:table-row>", b'<table:table-row table:number-rows-repeated="9000000">'
    )
    for content in (saved(book.save), zipped(members), "1990,1" + "," * 10_000 + "\n" * 10_000):
        with pytest.raises(nc.InputError, match="limit of 20,000,000 cells"):
            read(content)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 50)
    for kind in ("xlsx", "gzip", "parquet"):
        with pytest.raises(nc.InputError, match="unpacks to more than"):
            read(FORMATS[kind]())
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    with pytest.raises(nc.InputError, match="over the limit"):
        read("year,x\n1990,1\n")


def test_plain_text_loads_no_other_parser(tmp_path):
    (tmp_path / "x.csv").write_text("year,x\n1990,1\n1991,2\n")
    script = "import sys, nowcycle; nowcycle.read('x.csv'); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).split()
    assert not {"python_calamine", "charset_normalizer", "pyarrow.parquet"} & set(loaded)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("reader") / "x.csv"


@given(
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=30, max_size=60),
    start=st.integers(1950, 2020),
    skipped=st.sets(st.integers(3, 25), max_size=3),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b %Y", "%YM%m", "%Y%m"]),
    frequency=st.sampled_from("MQ"),
    marks=st.sampled_from([",.", ".,", " ,"]),
    separator=st.sampled_from(",;\t|"),
    newest_first=st.booleans(),
    across=st.booleans(),
)
def test_a_series_survives_any_way_of_saving_it(
    scratch, cents, start, skipped, spelling, frequency, marks, separator, newest_first, across
):
    index = pd.period_range(str(start), periods=len(cents), freq=frequency)
    x = pd.Series(np.array(cents) / 100, index).drop(index[list(skipped)])
    cells = [f"{value:,.2f}".translate(str.maketrans(",.", marks)) for value in x]
    table = pd.DataFrame({"x": cells}, x.index.to_timestamp().strftime(spelling))
    table = table[::-1] if newest_first else table
    (table.T if across else table).to_csv(scratch, sep=separator)
    pd.testing.assert_series_equal(nc.read(scratch)["x"], x.reindex(index).rename("x"))


CELLS = "|date|year|value|x|1990|1991|1990Q1|Q2|Jan|1|2|1,5|1.234|.|01/02/2020|2020-01-31|inf|Total"


@given(st.lists(st.lists(st.sampled_from(CELLS.split("|")), max_size=5), max_size=8))
def test_any_grid_is_read_or_refused(scratch, rows):
    scratch.write_text("\n".join(map(";".join, rows)))
    try:
        series = nc.read(scratch)
    except nc.InputError as error:
        message = str(error)
    else:
        assert all(
            x.index.is_monotonic_increasing and np.isfinite(x.iloc[0]) for x in series.values()
        )
        return
    assert str(scratch) in message
