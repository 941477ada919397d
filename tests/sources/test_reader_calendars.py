"""Fiscal years, spans of months, half-years, and other scripts and eras."""

import subprocess
import sys

import pandas as pd
import pytest

import nowcycle as nc
from nowcycle.notices import collecting


@pytest.fixture
def read(tmp_path):
    """Reads the labels as a column of periods, in which ";" begins a further column."""

    def read_labels(labels, heading="date", encoding="utf-8", **options):
        rows = [f"{heading};x", *(f"{x};{i}.5" for i, x in enumerate(labels.split("|")))]
        (tmp_path / "x.csv").write_text("\n".join(rows), encoding)
        with collecting() as notices:
            x = nc.read(tmp_path / "x.csv", **options)["x"]
        assert sorted(x) == [i + 0.5 for i in range(len(rows) - 1)]
        x.attrs["notices"] = " ".join(notice.text for notice in notices)
        return x

    return read_labels


def periods(x):
    """In the file's order."""
    return " ".join(x.sort_values().index.astype(str))


SPELLINGS = {
    "2018Q4 2019Q1 2019Q2": [
        "2018年第四季度|2019年第一季度|2019年第二季度",
        "二〇一八年四季度|二〇一九年一季度|二〇一九年二季度",
        "2018年第四四半期|2019年第1四半期|2019年第２四半期",
        "民國107年第4季|108年第1季|108年第2季",
        "平成30年10-12月期|平成31年1～3月期|令和元年4-6月期",
        "2018 4/4|2019.1/4|2019년 2분기",
        "IV квартал 2018 г.|I квартал 2019 года|2 кв. 2019",
        "Quý IV năm 2018|Quý I/2019|Triwulan II 2019",
        "cuarto trimestre de 2018|primeiro trimestre 2019|2019 2. çeyrek",
        "الربع الرابع ٢٠١٨|الربع الأول 2019|۲۰۱۹-Q۲",
        "Q4/2561|ไตรมาสที่ 1 2562|๒๕๖๒Q๒",
    ],
    "2018-11 2018-12 2019-01": [
        "2018年十一月|2018年十二月份|2019年一月",
        "H30年11月|平成30年12月|平成31年1月",
        "2561-11-30|2561-12-31|2562-01-31",
        "30/11/2561|31/12/2561|31/01/2562",
        "XI 2018|XII 2018|I 2019",
        "30 ноября 2018|31 декабря 2018|31 января 2019",
        "listopad 2018|prosinec 2018|leden 2019",
        "Νοέμβριος 2018|ديسمبر 2018|जनवरी 2019",
        "Tháng 11/2018|Tháng 12 năm 2018|2019년 1월",
        "Oct-Dec 2018|Nov-Jan 2019|Dec-Feb 2019",
        "Oct-Dec 2018|Nov-Jan 2018|Dec-Feb 2018",
        "Oct-Dec 2018|Nov-Jan 2018|Dec-Feb 2019",
        "Oct 2018 to Dec 2018|Nov 2018-Jan 2019|Dec 2018 - Feb 2019",
        "out-nov-dez 2018|nov-dez-jan 2019|dez-jan-fev 2019",
    ],
    "2017 2018 2019": ["2560|2561|2562", "平成29年度|平成30年度|令和元年度", "FY17|FY18|FY19"],
    "2018Q3 2018Q4 2019Q1 2019Q2 2019Q3": [
        "2018-09-30|2018-12-31|2019-01-01|2019-04-01|2019-07-01"
    ],
    "2016 2017 2018 2019": ["2016-12-31|2017-12-31|2018-01-01|2019-01-01"],
    "2018-10 2018-11 2018-12 2019-01": ["2018-10-31|2018-11-30|2018-12-03|2019-01-02"],
}


@pytest.mark.parametrize(
    ("expected", "labels"), [(key, each) for key, all_ in SPELLINGS.items() for each in all_]
)
def test_spellings(read, expected, labels):
    assert periods(read(labels)) == expected


@pytest.mark.parametrize(
    ("labels", "heading", "start", "first"),
    [
        ("2016-17;Q3|;Q4|2017-18;Q1", "Year;Quarter", 4, "2016Q4"),
        ("2011-12;Q1|;Q2|;Q3", "Year;Q", 4, "2011Q2"),
        ("2016 Q3 (Oct-Dec)|2016 Q4 (Jan-Mar)", "date", 4, "2016Q4"),
        ("2010-11;Q4|2011-12;Q1", "Year;Q", 4, "2011Q1"),
        ("2003-04;3|2003-04;4|2004-05;1", "Year;Quarter", 7, "2004Q1"),
        ("2016/17;III|;IV|2017/18;I", ";", 4, "2016Q4"),
        ("Q3 2016-17|Q4:2016-17|2017/2018 Q1", "date", 10, "2017Q2"),
        ("2003-04Q3|2003-04 Q4|2004-05-Q1", "date", 4, "2003Q4"),
        ("Q3FY17|Q4 FY17|1Q FY18", "date", 4, "2016Q4"),
        ("FY2016 Q3|FY2016Q4|Q1 FY2017", "date", 10, "2016Q2"),
        ("2016年度第3四半期|2016年度第4四半期|2017年度第1四半期", "date", 4, "2016Q4"),
        ("2016;Q3|2016;Q4|2017;Q1", "Fiscal year;Quarter", 7, "2016Q1"),
        ("2016;11|2016;12|2017;1", "Fiscal year;Period", 10, "2016-08"),
        ("2016-17;Feb|2016-17;Mar|2017-18;Apr", "Year;Month", 4, "2017-02"),
        ("2016;Dec|2016;Jan|2016;Feb|2016;Mar|2017;Apr", "Year;Month", 4, "2016-12"),
    ],
)
def test_a_fiscal_year_needs_its_start(read, labels, heading, start, first):
    with pytest.raises(nc.InputError, match="fiscal_start=4"):
        read(labels, heading)
    x = read(labels, heading, fiscal_start=start)
    assert (str(x.index[0]), x.is_monotonic_increasing) == (first, True)


def test_plain_quarters_are_fiscal_if_the_user_says_so_and_dates_never(read):
    x = read("2016Q1|2016Q2", fiscal_start=4)
    assert periods(x) == "2016Q2 2016Q3"
    assert "first value is dated from 2016-04" in x.attrs["notices"]
    for labels in ("2016-01-01|2016-04-01|2016-07-01", "Jan-Mar 2016|Apr-Jun 2016|Jul-Sep 2016"):
        x = read(labels, fiscal_start=4)
        assert (periods(x), x.attrs["notices"]) == ("2016Q1 2016Q2 2016Q3", "")
    with pytest.raises(nc.InputError, match="starts in Feb are not calendar quarters"):
        read("2016Q1|2016Q2", fiscal_start=2)


def test_a_fiscal_year_as_a_heading_over_its_quarters(tmp_path):
    (tmp_path / "x.csv").write_text("Period,x\n2010-11,\nQ3,1.5\nQ4,2\n2011-12,\nQ1,5")
    with pytest.raises(nc.InputError, match="fiscal_start"):
        nc.read(tmp_path / "x.csv")


def test_fiscal_quarters_that_run_across(tmp_path):
    (tmp_path / "x.csv").write_text("Item,2016-17,,2017-18,\n,Q3,Q4,Q1,Q2\nx,1.5,2,3,4")
    with pytest.raises(nc.InputError, match="fiscal_start"):
        nc.read(tmp_path / "x.csv")
    assert str(nc.read(tmp_path / "x.csv", fiscal_start=4)["x"].index[0]) == "2016Q4"


def test_fiscal_quarters_that_pandas_saved(tmp_path):
    index = pd.period_range("2016-04", periods=3, freq="Q-MAR")
    pd.DataFrame({"x": [1.5, 2, 3]}, index).to_parquet(tmp_path / "x")
    script = "import nowcycle as nc; print(*nc.read('x')['x'].index)"  # Arrow starts afresh there
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert shown.split() == ["2016Q2", "2016Q3", "2016Q4"]


def test_named_months_show_when_the_year_starts(read):
    labels = "2016-17;Dec|;Jan|;Feb|;Mar|2017-18;Apr"
    assert periods(read(labels, "Year;Month")) == "2016-12 2017-01 2017-02 2017-03 2017-04"
    with pytest.raises(nc.InputError, match="start in Apr, not in Jul"):
        read(labels, "Year;Month", fiscal_start=7)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("parts", "options", "first"),
    [
        ("Jul Aug Sep Oct Nov Dec Jan Feb Mar Apr May Jun", {}, "2010-07"),
        ("Apr-Jun Jul-Sep Oct-Dec Jan-Mar", {}, "2010Q2"),
        ("Q1 Q2 Q3 Q4", {"fiscal_start": 4}, "2010Q2"),
    ],
)
def test_a_grid_of_fiscal_years(tmp_path, parts, options, first, turned):
    count = len(parts.split())
    values = [[count * year + i + 0.5 for i in range(count)] for year in range(3)]
    table = pd.DataFrame(values, ["2010-11", "2011-12", "2012-13"], parts.split())
    (table.T if turned else table).to_csv(tmp_path / "x.csv")
    x = nc.read(tmp_path / "x.csv", **options)["x"]
    assert (str(x.index[0]), list(x)) == (first, [i + 0.5 for i in range(3 * count)])


@pytest.mark.parametrize(
    ("labels", "heading", "message"),
    [
        ("2018H2|2019H1", "date", "half-yearly"),
        ("2018-06-30|2018-12-31|2019-06-30", "date", "half-yearly"),
        ("2018-01|2018-07|2019-01", "date", "half-yearly"),
        ("2018-I|2018-II|2019-I", "date", "half-yearly"),
        ("Jan-Jun 2018|Jul-Dec 2018", "date", "half-yearly"),
        ("2018年上半年|2018年下半年", "date", "half-yearly"),
        ("2018;1|2018;2|2019;1|2019;2", "Year;Semester", "half-yearly"),
        ("2018;S1|;S2|2019;S1|;S2", ";", "half-yearly"),
        ("2018.1|2018.2|2019.1", "date", "half-year"),
        ("2018:1|2018:2|2019:1", "date", "half-year"),
        ("Jan-Feb 2018|Jan-Mar 2018|Jan-Apr 2018|Jan-May 2018", "date", "year to date"),
        ("2018年第1季度|2018年第1-2季度|2018年第1-3季度|2018年第1-4季度", "date", "year to date"),
        ("1400-01-01|1400-02-01|1400-03-01", "date", "Hijri"),
        ("۱۳۹۸|۱۳۹۹|۱۴۰۰", "سال", "Hijri"),
        ("2018-01-01|2518-02-01|2018-03-01", "date", "2518 lies centuries from the others"),
        ("2018-01-31|2018-02-28|2018-03-01|2018-03-31|2018-04-30|2018-05-31", "date", "more than"),
    ],
)
def test_what_is_not_read_is_named(read, labels, heading, message):
    with pytest.raises(nc.InputError, match=message):
        read(labels, heading)


def test_halves_beside_each_year_are_not_two_series(tmp_path):
    (tmp_path / "x.csv").write_text("Year,H1,H2\n2018,1.5,2.5\n2019,3.5,4.5")
    with pytest.raises(nc.InputError, match="half-yearly"):
        nc.read(tmp_path / "x.csv")


def test_a_convention_is_announced(read):
    assert "middle month" in read("Apr-Jun 2018|May-Jul 2018|Jun-Aug 2018").attrs["notices"]
    assert "Buddhist" in read("2560|2561|2562").attrs["notices"]


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        ("gb18030", "2018年第四季度|2019年第一季度"),
        ("big5", "107年第4季|108年第1季"),
        ("cp949", "2018년 4분기|2019년 1분기"),
        ("euc_jp", "2018年10-12月期|2019年1-3月期"),
        ("cp1251", "4 кв 2018|1 кв 2019"),
        ("cp874", "ไตรมาส 4 2561|ไตรมาส 1 2562"),
    ],
)
def test_the_periods_show_the_encoding(read, encoding, labels):
    assert periods(read(labels, encoding=encoding)) == "2018Q4 2019Q1"


@pytest.mark.parametrize("name", ["Produção", "Variações", "Größe", "Väärtus", "Créé", "Año nº"])
def test_accents_in_a_row_are_not_another_script(tmp_path, name):
    (tmp_path / "x.csv").write_text(f"year;{name}\n1990;1\n1991;2", "cp1252")
    assert list(nc.read(tmp_path / "x.csv")) == [name]


def test_numbers_in_other_digits(tmp_path):
    (tmp_path / "x.csv").write_text("year;x\n٢٠١٨;١٬٢٣٤٫٥\n2019;१२.५", "utf-8")
    assert list(nc.read(tmp_path / "x.csv")["x"]) == [1234.5, 12.5]


def test_quarters_may_be_written_as_ordinals(tmp_path):
    rows = [f"{2016 + k // 4},{k % 4 + 1}.,{100.5 + k}" for k in range(12)]
    (tmp_path / "x.csv").write_text("\n".join(["Year,Quarter,Output", *rows, ""]))
    x = nc.read(tmp_path / "x.csv")["Output"]
    assert (str(x.index[5]), x.iloc[5], len(x)) == ("2017Q2", 105.5, 12)
