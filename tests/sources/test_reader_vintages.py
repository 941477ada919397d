"""Tables of vintages, wide and long."""

import numpy as np
import pytest
from support import reference

import nowcycle as nc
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
