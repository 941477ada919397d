"""Tables of vintages, wide and long."""

import zipfile

import numpy as np
import pytest
from support import reference

import nowcycle as nc
from nowcycle.notices import collecting
from nowcycle.sources.reader import read_vintages

NAN = np.nan


@pytest.fixture
def read(tmp_path):
    def read_text(text):
        (tmp_path / "x.csv").write_text(text)
        return read_vintages(tmp_path / "x.csv")

    return read_text


@pytest.mark.parametrize(
    ("names", "dates"),
    [
        ("OUT00Q1,OUT99Q4", ["1999-11-15", "2000-02-15"]),
        ("RUC66M1,RUC65M11", ["1965-11-15", "1966-01-15"]),
        ("GDPC1_20000128,GDPC1_19991028", ["1999-10-28", "2000-01-28"]),
    ],
)
def test_a_column_for_each_vintage(read, names, dates):
    table = read(f"DATE,{names}\n1960:Q1,1.5,1\n1960:Q3,2.5,#N/A\n1960:Q4,.,.")
    assert list(table.columns.astype(str)) == dates
    assert list(table.index.astype(str)) == ["1960Q1", "1960Q2", "1960Q3"]
    np.testing.assert_array_equal(table, [[1, 1.5], [NAN, NAN], [NAN, 2.5]])


@pytest.mark.parametrize("open_end", [".", "9999-12-31", ""])
def test_the_edge_of_a_window_is_not_a_release(read, open_end):
    table = read(
        "observation_date,X,realtime_start_date,realtime_end_date\n"
        "2019-10-01,1.5,2020-01-30,2020-02-26\n2019-10-01,1.6,2020-02-27,2020-03-31\n"
        f"2019-10-01,1.6,2020-04-01,{open_end}\n2020-01-01,2,2020-04-29,{open_end}\n"
        "2019-07-01,1,2020-01-30,2020-02-26\n"
    )
    assert list(table.columns.astype(str)) == ["2020-01-30", "2020-02-27", "2020-04-29"]
    np.testing.assert_array_equal(table, [[1, NAN, NAN], [1.5, 1.6, 1.6], [NAN, NAN, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,x\n1990,1\n1991,2", "holds no vintages"),
        ("date,A_20200101,B_20200101\n1990,1,2", "vintages of A and B"),
        ("date,A_20200101\n1990,1\n1990,2", "1990 appears more than once"),
        ("date,value,vintage\n1990,1,2020-01-01\n1990,2,2020-01-01", "two values on 2020-01-01"),
    ],
)
def test_a_mistake_is_named(read, text, message):
    with pytest.raises(nc.InputError, match=message):
        read(text)


def test_real_vintages():
    table = read_vintages(reference("data/vintages/ROUTPUTQvQd.xlsx"))
    assert table.shape == (308, 234)
    assert list(table.iloc[0, [0, -1]]) == [306.4, 2182.7]
    assert str(table["1996-02-15"].last_valid_index()) == "1995Q3"


STAIRS = "\n2019Q3,1,1,1\n2019Q4,2,2,2.001\n2020Q1,,3,3\n2020Q2,,,4"


@pytest.mark.parametrize(
    ("header", "dates", "word"),
    [
        (",2020Q1,2020Q2,2020Q3", "2020-02-15 2020-05-15 2020-08-15", ""),
        ("t,GDP Jan 2020,GDP Apr 2020,GDP Jul 2020", "2020-01-15 2020-04-15 2020-07-15", ""),
        (
            "t,first,second,third\n,30/1/2020,29/4/2020,30/7/2020",
            "2020-01-30 2020-04-29 2020-07-30",
            "",
        ),
        (
            "t,X20Q1,X20Q2,X20Q3\nReleased,,,2020-07-30",
            "2020-02-15 2020-05-15 2020-07-30",
            "2 of the",
        ),
        (
            ",2020M1,2020M4,2020M7\n,,2020-04-29,2020-07-30",
            "2020-01-15 2020-04-29 2020-07-30",
            "1 of the",
        ),
        (
            ",2019Q4,2020Q1,2020Q2\n,,2020-05-15,2020-08-13",
            "2020-02-13 2020-05-15 2020-08-13",
            "1 of the",
        ),
        (
            "t,first,second,third\n,,2020-04-29,2020-07-30",
            "2020-04-29 2020-07-30",
            "release: first",
        ),
        ("t,X20Q1,X20Q2,Latest", "2020-02-15 2020-05-15", "release: Latest"),
    ],
)
def test_no_vintage_is_lost_without_a_word(read, header, dates, word):
    with collecting() as notices:
        table = read(header + STAIRS)
    assert " ".join(table.columns.astype(str)) == dates
    assert [word in notice.text for notice in notices] == ([True] if word else [])


def test_a_row_for_each_vintage(read):
    table = read(",2019Q3,2019Q4,2020Q1\nOct 2019,1\nJan 2020,1,2\nApr 2020,1,3,4\nMay 2020,1,3,5")
    assert list(table.loc["2019Q4"].dropna()) == [2, 3, 3]
    assert str(table.columns[0].date()) == "2019-10-15"


@pytest.mark.parametrize(
    ("header", "first", "last"),
    [("t,X20Q1,X20Q2,X20Q3", "X20Q1", "X20Q3"), (",Jan-20,Apr-20,Jul-20", "Jan-20", "Jul-20")],
)
def test_read_gives_the_latest_and_an_earlier_one_by_name(tmp_path, header, first, last):
    (path := tmp_path / "x.csv").write_text(header + STAIRS)
    with pytest.warns(nc.NowcycleWarning, match="3 vintages"):
        held = nc.read(path)
    assert {name: list(x) for name, x in held.items()} == {last: [1, 2.001, 3, 4]}
    assert held[last].attrs["vintages"] == 3
    assert list(held[first]) == list(nc.read(path, first)[first]) == [1, 2]


def test_series_with_dates_of_update_are_not_vintages(read, tmp_path):
    text = "t,a,b,c\nUpdated,2020-01-30,2020-04-29,2020-07-30\n2019Q3,1,5,9\n2019Q4,2,6,8\n"
    with pytest.raises(nc.InputError, match="holds no vintages"):
        read(text + "2020Q1,,7,3\n2020Q2,,,4")
    assert list(nc.read(tmp_path / "x.csv")) == ["a", "b", "c"]


def test_vintages_run_on_over_sheets_after_notes(tmp_path):
    members = {
        "notes": "Title,Real-Time Start,Real-Time End\nX,2020-01-30,2020-04-28\n2020-01-30",
        "early": "date,X_20200130\n2019Q3,1\n2019Q4,2",
        "late": "date,X_20200429,X_20200730\n2019Q4,3,oops\n2020Q1,4,5",
    }
    with zipfile.ZipFile(tmp_path / "x.zip", "w") as archive:
        for name, text in members.items():
            archive.writestr(f"{name}.csv", text)
    with pytest.warns(nc.NowcycleWarning, match="Correct cell C2"):
        table = read_vintages(tmp_path / "x.zip")
    np.testing.assert_array_equal(table, [[1, NAN], [2, 3], [NAN, 4]])


def test_editions_are_never_mixed(read, tmp_path):
    table = read(
        "REF_AREA,EDITION,TIME_PERIOD,OBS_VALUE,UNIT_MULT,BASE_PER\nFRA,200203,2001-Q3,20,0,1995\n"
        "FRA,200201,2001-Q2,650,0,\nFRA,200202,2001-Q3,660,0,\nFRA,200201,2001-Q3,660,0,\n"
        "FRA,200203,2001-Q4,21,0,1995\nFRA,200202,2001-Q2,650,0,"
    )
    assert list(table.columns.astype(str)) == ["2002-01-15", "2002-02-15", "2002-03-15"]
    np.testing.assert_array_equal(table, [[650, 650, NAN], [660, 660, 20], [NAN, NAN, 21]])
    (x,) = nc.read(tmp_path / "x.csv").values()
    assert (str(x.index[0]), list(x)) == ("2001Q3", [20, 21])


def test_vintages_take_the_place_of_the_table_and_the_fiscal_year(tmp_path):
    (tmp_path / "x.csv").write_text("9,9,9\nn,when,X20Q1\n1,2018-19 Q4,1\n2,2019-20 Q1,2\n3,x,3")
    table = read_vintages(tmp_path / "x.csv", cells="A2:C4", period_column="when", fiscal_start=4)
    assert {str(k): v for k, v in table["2020-02-15"].items()} == {"2019Q1": 1, "2019Q2": 2}


@pytest.mark.parametrize(
    "text",
    [
        "date,value,vintage\n2019,1,2020-01-01\n2020,oops,2021-01-01\n2019,2,2021-01-01",
        "date,X_20200101,X_20200601,X_20210101\n2019,1,inf,2",
    ],
)
def test_a_bad_cell_does_not_cost_the_other_vintages(read, text):
    with pytest.warns(nc.NowcycleWarning, match="oops|infinite"):
        assert read(text).to_numpy().tolist() == [[1, 2]]


@pytest.mark.parametrize("days", ["20200130 20200429", "2020-01-30 2020-04-29"])
def test_revisions_take_their_periods_as_any_table_does(read, days):
    first, second = days.split()
    with pytest.warns(nc.NowcycleWarning, match="1 value: a period or a date of release"):
        table = read(
            f"Output\nvintage,year,quarter,gdp\n{first},2019,3,1.5\n{first},2019,4,2.5\n"
            f"{second},2019,4,2.75\n,2019,4,9.5\n{second},2020,1,3.5"
        )
    assert list(table.index.astype(str)) == ["2019Q3", "2019Q4", "2020Q1"]
    np.testing.assert_array_equal(table, [[1.5, 1.5], [2.5, 2.75], [NAN, 3.5]])
