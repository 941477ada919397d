"""Whatever the periods, numbers or table, the outcome is the right answer or an InputError.

For a long run, set NOWCYCLE_EXAMPLES to some thousands.
"""

import contextlib
import csv
import os
from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nowcycle as nc
from nowcycle.notices import collecting
from nowcycle.sources.reader.numbers import Numbers
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import stamps_of

fuzz = settings(max_examples=int(os.environ.get("NOWCYCLE_EXAMPLES", "40")))

FORMATS = {
    "Y": ["%Y", "%Y-12-31", "01/01/%Y", "FY%Y", "%Y年", "31.12.%y"],
    "Q": ["%YQ%q", "Q%q %y", "%Y:%q", "%Y%q", "%Y.%q", "%Y-%m-%d", "%m/%d/%Y", "%b-%y", "%Y-0%q"],
    "M": ["%Y-%m", "%Y%m", "%YM%m", "%m/%Y", "%Y.%m", "%b %y", "%d/%m/%Y", "%m/01/%y", "%Y年%m月"],
    "D": ["%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%B %d, %Y"],
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "x.csv"


@st.composite
def calendars(draw):
    """Periods of which some are skipped, and their labels."""
    code = draw(st.sampled_from(list(FORMATS)))
    start = pd.Period(draw(st.dates(date(1950, 1, 1), date(2005, 1, 1))), code)
    index = pd.period_range(start, periods=draw(st.integers(8, 30)))
    index = index.delete(
        [i for i in draw(st.sets(st.integers(8, 28), max_size=2)) if i < len(index)]
    )
    return index, list(index.strftime(draw(st.sampled_from(FORMATS[code]))))


def write(path, rows, separator=","):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(rows)


def attempt(read, *arguments, **options):
    """The result, or None if it was refused; and the notices."""
    with collecting() as notices, contextlib.suppress(nc.InputError):
        return read(*arguments, **options), notices
    return None, []


@fuzz
@given(calendars(), st.sampled_from(["date", "", "when"]), st.randoms(use_true_random=False))
def test_periods(path, calendar, heading, random):
    index, labels = calendar
    rows = [[label, i + 0.5] for i, label in enumerate(labels)]
    write(
        path, [[heading, "x"], *random.choice([rows, rows[::-1], random.sample(rows, len(rows))])]
    )
    held, _ = attempt(nc.read, path)
    if held is not None:
        assert list(held) == ["x"]
        assert held["x"].dropna().to_dict() == {p: i + 0.5 for i, p in enumerate(index)}


PIECES = "2020 1999 2563 99 1 02 4 12 13 31 0 Q M W H FY Jan Dec IV x 年 月 第 十 令和 ٣ ²"
PIECES += " to - / . : , ( )"


@fuzz
@given(
    st.lists(
        st.lists(st.sampled_from([*PIECES.split(), " "]) | st.characters(), max_size=6).map(
            "".join
        ),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([None, 4]),
)
def test_any_text_is_a_period_or_refused(cells, fiscal_start):
    stamps, _ = attempt(stamps_of, cells, Options(fiscal_start=fiscal_start))
    if stamps is not None:
        assert set(stamps.kinds) <= set("YHQMWD")
        assert all(np.datetime64("1000") <= day < np.datetime64("2401") for day in stamps.days)


@fuzz
@given(
    st.lists(st.integers(-(10**10), 10**10) | st.integers(-2000, 2000), min_size=1, max_size=6),
    st.integers(0, 4),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", "."), ("", ",")]),
    st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
    st.sampled_from(["{}", "{}%", "{} p", "{}*", "{}(r)"]),
    st.booleans(),
)
def test_numbers(digits, places, marks, negative, flag, stated):
    values = [Decimal(each).scaleb(-places) for each in digits]
    texts = [f"{abs(x):,f}".translate({44: marks[0], 46: marks[1]}) for x in values]
    cells = [
        flag.format(negative.format(t) if x < 0 else t) for x, t in zip(values, texts, strict=True)
    ]
    separator = ";" if marks[1] == "," else ","
    found, _ = attempt(Numbers(cells).values, marks[1] if stated else None, None, separator)
    if stated or found is not None:
        assert list(found) == list(map(float, values))


@fuzz
@given(
    st.lists(
        st.text("0123456789.,-+e() '%٣²∞\n", max_size=7) | st.text(max_size=3),
        min_size=1,
        max_size=3,
    )
)
def test_any_text_is_a_number_or_refused(cells):
    found, _ = attempt(Numbers(cells).values, ".", None, ",")
    for cell, value in zip(cells, [] if found is None else found, strict=found is not None):
        with contextlib.suppress(ValueError):
            assert np.isnan(value) or value == float(cell)


TITLES = [["Table 3"], ["Released", "2021-03-04"], ["1990 to 2020"], [], ["Base: 2015=100"]]
FOOTERS = [["Mean", 7.25], ["1990-2020", 7.25], ["Source: an office"], [], ["2021-03-04"]]


@fuzz
@given(
    calendars(),
    st.sampled_from(["down", "across", "long", "stacked"]),
    st.lists(
        st.sampled_from([0.5, 100, 1990, 2000.25, 2560, 20011, 43000.5]), min_size=1, max_size=3
    ),
    st.lists(st.sampled_from(TITLES), max_size=2),
    st.lists(st.sampled_from(FOOTERS), max_size=3),
    st.sampled_from(",;\t"),
    st.none() | st.tuples(st.integers(0, 7), st.sampled_from(["oops", "1o2", "2020Q1", "1.2.3"])),
)
def test_tables(path, calendar, layout, levels, titles, footers, separator, slip):
    """Each series comes right, or its absence is announced."""
    index, labels = calendar
    table = {
        f"s{'abc'[k]}": [level + i for i in range(len(index))] for k, level in enumerate(levels)
    }
    cells = {name: list(values) for name, values in table.items()}
    if slip:
        cells["sa"][slip[0]] = slip[1]
    pairs = {name: list(zip(labels, own, strict=True)) for name, own in cells.items()}
    body = {
        "down": [["date", *cells], *zip(labels, *cells.values(), strict=True)],
        "across": [["name", *labels], *([name, *own] for name, own in cells.items())],
        "long": [["series", "date", "value"], *([n, *x] for n in pairs for x in pairs[n])],
        "stacked": [row for n in pairs for row in [["date", n], *pairs[n], []]],
    }[layout]
    footers = [row[:1] for row in footers] if layout == "across" else footers
    write(path, [*titles, *body, [], *footers], separator)
    held, notices = attempt(nc.read, path)
    if held is not None:
        assert set(held) == set(table) or (set(held) < set(table) and notices)
        for name, x in held.items():
            assert x.dropna().to_dict() == dict(zip(index, table[name], strict=True))


CELLS = (
    "||||date|year|value|x|vintage|EDITION|Code|Fiscal year|month|1990|1991|1992|1990-91|1990Q1|"
    "1990Q2|199001|Q1|Q2|II|H1|Jan|Feb|May-Jul|May-Jul 1990|1|2|3|1,5|1.234|1.1.10|.|01/02/2020|"
    "2020-01-31|2020-02-29|9999-12-31|X_20200130|X_20200229|X90Q1|inf|Total|²"
)
OPTIONS = [{}, {}, {"fiscal_start": 4}, {"period_column": "B"}, {"cells": "B2"}, {"frequency": "Q"}]


@fuzz
@given(
    st.lists(st.lists(st.sampled_from(CELLS.split("|")), max_size=5), max_size=7),
    st.sampled_from(OPTIONS),
)
def test_any_grid_gives_only_numbers_that_it_holds(path, rows, options):
    write(path, rows, ";")
    held, _ = attempt(nc.read, path, **options)
    table, _ = attempt(nc.read_vintages, path, **options)
    numbers = {1, 2, 3, 1.5, 1.234, 1234, 1990, 1991, 1992, 199001}
    for x in [*(held or {}).values(), *([] if table is None else [x for _, x in table.items()])]:
        assert x.index.is_monotonic_increasing
        assert x.index.is_unique
        assert set() < set(x.dropna()) <= numbers
