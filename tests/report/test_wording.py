"""The sentences about an indicator, on invented artifacts."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.stats import norm

from nowcycle.analysis.news import CAUSES
from nowcycle.plotting import time_axis
from nowcycle.report import cautions, changes, formats, time_axes, track_record, wording
from nowcycle.report.content import Indicator

PERIODS = pd.period_range("2001Q1", "2020Q4", freq="Q").astype(str)


def indicator(now=0.0, se=1.0, year_ago=0.0, spread=3.0, notices=(), backtest=None):
    cycle = spread * np.resize([1.0, -1.0], len(PERIODS))
    cycle[[-5, -1]] = year_ago, now
    trend = 0.5 * np.arange(len(cycle))
    path = pd.DataFrame({"period": PERIODS, "value": trend + cycle, "trend": trend, "cycle": cycle})
    path = path.assign(
        se=se, trend_se=se, below_zero=norm.cdf(-cycle / se), assumed=False, excluded=False, shock=0
    )
    replay = {"period": PERIODS, "real_time": cycle + 0.25, "final": cycle, "method": "nowcycle"}
    tables = {
        ("filter", ""): path,
        ("revisions", "real_time"): pd.DataFrame(replay).assign(frequency="Q-DEC"),
        ("backtest", ""): pd.DataFrame(backtest),
    }
    facts = {"calendar": "Q-DEC", "latest": "2020Q4", "trend_name": "potential", "official": ""}
    facts |= {"errors_are_revisions": True, "notices": list(notices), "is_output_gap": True}
    settings = {"series": "output", "component": "cycle", "unit": None, "title": "", "economy": ""}
    series = {"output": {"title": "Real GDP", "transform": "log"}}

    def read(stage, table, name):
        return tables.get((stage, table), pd.DataFrame()), facts

    return Indicator("gap", settings, series, read)


@pytest.mark.parametrize(
    ("now", "se", "spread", "phrase"),
    [
        (-2, 1, 3, "is below its potential"),
        (1, 1, 3, "is probably above its potential"),
        (0.1, 1, 3, "within about 2% of its potential, and could be on either side"),
        (0.1, 1, 1, "the data cannot tell"),
        (-0.25, 3.9, 9, "the data cannot tell"),  # a band of −6.7 to +6.2
        (-5, 9, 30, "the data cannot tell"),  # and of −20 to +10
    ],
)
def test_the_verdict_says_no_more_than_the_band_allows(now, se, spread, phrase):
    assert phrase in wording.verdict(indicator(now, se, spread=spread))


@pytest.mark.parametrize(
    ("year_ago", "now", "moved"),
    [
        (-2, -1, "narrowed"),
        (-1, -2, "widened"),
        (1, 2, "widened"),
        (1, -2, "changed sign"),
        (1.01, 1.04, "unchanged"),
        (1.02, 1.07, "little changed"),
        (0.06, -0.06, "little changed"),
    ],
)
def test_a_gap_opens_as_it_leaves_zero_on_either_side(year_ago, now, moved):
    assert wording.tendency(indicator(now, year_ago=year_ago)) == moved


def test_the_headline_of_several_economies_counts_only_those_that_the_data_can_place():
    assert wording.tally([indicator(now) for now in (-3, -1, 0, 2)]) == (
        "Output is probably below potential in 2 of 4 economies and above it in 1; "
        "in the other the data cannot tell"
    )


def test_the_track_record_takes_the_backtest_leaves_out_unsettled_dates_and_owns_up_to_a_replay():
    # Today's estimates are ±3 in logs. Half of the settled ones were 4, and half −7. In per cent
    # those are 4.08 against 3.05, and −6.76 against −2.96.
    cycle = np.r_[np.tile([4.0, -7.0], 34), np.full(12, 100.0)]
    tested = {"period": PERIODS, "cycle": cycle, "se": 1.0, "method": "nowcycle"}
    text = " ".join(track_record.sentences(indicator(backtest=tested)))
    for phrase in ("68 dates from 2001 to 2017", "2.4 points", "sign 100%", "figure 50%"):
        assert phrase in text
    assert "flatters" in track_record.sentences(indicator())[0]


@pytest.mark.parametrize(
    ("kind", "periods", "is_warning"),
    [("extreme", ["2008Q4"], False), ("extreme", ["2020Q2"], True), ("unheard-of", [], True)],
)
def test_only_a_notice_that_bears_on_the_latest_estimate_is_a_warning(kind, periods, is_warning):
    notice = {"kind": kind, "series": "output", "periods": periods}
    notice["text"] = "The series 'output' may spoil an output gap."
    found = cautions.notices(indicator(notices=[notice]))
    told = ["The series Real GDP may spoil an output gap."]
    assert found == ((told, []) if is_warning else ([], told))


def test_data_are_old_only_once_the_next_figure_is_overdue():
    assert cautions.age(pd.Period("2025"), date(2026, 12, 24)) == ""
    assert cautions.age(pd.Period("2025Q4"), date(2026, 12, 24)) == "12 months old"


def test_a_notice_speaks_of_the_configs_keys_and_the_briefing_leaves_its_advice_out():
    text = 'output moved by -12 in 2020. Say so with breaks=["2020"], or use judgement=.'
    notice = {"kind": "break", "series": "output", "periods": ["2020Q2"], "text": text}
    (told,) = cautions.notices(indicator(notices=[notice])).warnings
    assert told.endswith('Say so with breaks: ["2020"], or use the key “judgement”.')
    assert cautions.finding(told) == "Real GDP moved by −12 in 2020."


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=6), st.floats(-9, 9))
def test_printed_causes_add_up_to_the_difference_of_the_printed_figures(parts, before):
    assume(max(map(abs, parts)) > 0.01)
    change = round(before + sum(parts), 1) - round(before, 1)
    printed = formats.adding_up(parts, change, 1)
    assert sum(printed) == pytest.approx(change, abs=1e-9)
    np.testing.assert_allclose(printed, parts, atol=0.2)


def test_small_causes_get_a_second_decimal_rather_than_being_bent_to_add_up():
    each = indicator()
    causes = dict.fromkeys(CAUSES, 0.0) | {"releases": -0.03, "assumptions": -0.03}
    row = {"quantity": "potential_growth", "year": 2020, "before": 2.46, "after": 2.29}
    each.since_round = pd.DataFrame([row | causes | {"judgement": -0.11, "change": -0.17}])
    each.last_round = "Spring"
    assert changes.since_last_round(each) == [
        "Since Spring, potential growth in 2020 has moved from 2.46% to 2.29% "
        "(−0.11 from judgement, −0.03 from new data and −0.03 from assumptions)."
    ]


def test_a_figure_that_runs_off_the_chart_is_written_over_the_lines():
    each = indicator(spread=1)
    each.path.loc["2009Q2", ["estimate", "shock"]] = -10.2, -9
    ax = Figure().add_subplot()
    ax.plot(time_axis(each.path.index), each.path["estimate"])
    time_axes.scale_without(ax, each.path[["estimate"]], each.outlying, each.path["estimate"])
    (label,) = ax.texts
    assert label.get_text() == "↓ −10.2 in 2009Q2"
    assert label.get_bbox_patch().get_facecolor() == (1, 1, 1, 1)
    assert label.zorder > ax.lines[0].zorder
