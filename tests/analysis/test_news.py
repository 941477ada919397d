"""Why an estimate changed."""

import numpy as np
import pytest
from support import (
    GDP,
    MONTHLY,
    us,
)

import nowcycle as nc
from nowcycle.examples import supply_side

pytestmark = pytest.mark.filterwarnings("ignore:.*standard deviations in")


class TestNews:
    @staticmethod
    def result(end, model=None, gdp=GDP, **ends):
        return nc.extract(
            gdp[:end], None, model, {k: v[: ends.get(k, "2008-09")] for k, v in MONTHLY.items()}
        )

    @pytest.mark.parametrize("model", [None, nc.Kernel()])
    def test_the_parts_add_up_to_the_change(self, model):
        revised = GDP + 0.3 * (GDP.index == "2008Q2") + 12
        before = self.result("2008Q3", model, jobs="2008-10")
        after = self.result("2008Q4", model, revised, jobs="2009-01", starts="2008-12")
        table = nc.news(before, after)
        forecast = nc.extract(
            GDP[:"2008Q3"],
            None,
            before.model,
            {k: v[: "2008-10" if k == "jobs" else "2008-09"] for k, v in MONTHLY.items()},
            horizon=1,
        )
        assert table.sum().sum() == pytest.approx(
            after.cycle.iloc[-1] - forecast.cycle.iloc[-1], abs=1e-9
        )
        assert table.index[table["revisions"] != 0].tolist() == ["GDPC1"]
        assert table.loc["spread", "releases"] == 0
        assert (table["releases"].drop("spread") != 0).all()

    def test_a_revision_is_its_weight_times_its_size(self):
        before = self.result("2008Q3")
        after = self.result("2008Q3", before.model, GDP + 0.5 * (GDP.index == "2008Q1"))
        table = nc.news(before, after, "2008Q2")
        assert table.loc["GDPC1", "revisions"] == pytest.approx(
            0.5 * before.weights("2008Q2").loc["2008Q1", "GDPC1"]
        )
        assert table.abs().sum().sum() == pytest.approx(
            abs(table.loc["GDPC1", "revisions"]), abs=1e-9
        )


JOBLESS = {"unemployment": us("UNRATE")}
SPRING, AUTUMN = GDP["1990":"2018Q4"], GDP["1990":"2019Q2"]


@pytest.fixture(scope="module")
def fitted():
    return nc.UnobservedComponents().fit(SPRING, JOBLESS)


def causes_of(before, after, period=None):
    """Those that have any part in the change, which they must add up to."""
    table = nc.news(before, after, period)
    period = table.attrs["period"]
    assert table.sum().sum() == pytest.approx(after.cycle[period] - table.attrs["before"], abs=1e-9)
    return set(table.columns[table.abs().max() > 1e-7])


class TestCauses:
    FORECAST = nc.growth({2019: 2.5, 2020: 2.0})

    @pytest.mark.parametrize(
        ("change", "cause"),
        [
            ({"assume": nc.growth({2019: 1.0})}, "assumptions"),
            ({"assume": None}, "assumptions"),
            ({"keep_history": True}, "assumptions"),
            ({"judgement": {"gap": {"2017": (-1, 0.3)}}}, "judgement"),
            ({"shocks": "2017Q1:2017Q4"}, "judgement"),
            ({"exclude": "2018Q1:2018Q2"}, "judgement"),
            ({"breaks": ["2009Q1"]}, "judgement"),
            ({"breaks": {"unemployment": ["2016-01"]}}, "judgement"),
        ],
    )
    def test_a_change_of_knowledge_is_its_own_cause(self, fitted, change, cause):
        known = {"assume": self.FORECAST}
        before, after = (fitted.apply(SPRING, JOBLESS, **known | each) for each in ({}, change))
        assert causes_of(before, after) == {cause}
        assert nc.news(before, after).attrs["before"] == pytest.approx(before.at()[0])

    def test_knowledge_that_is_kept_is_no_cause_when_the_data_move(self):
        known = {"assume": self.FORECAST, "judgement": {"gap": {"2022": 0}}, "method": "uc"}
        revised = AUTUMN + 0.4 * (AUTUMN.index >= "2018Q2")
        before, after = (nc.extract(x, **known) for x in (SPRING, revised))
        assert causes_of(before, after) == {"revisions", "releases", "parameters"}

    def test_each_part_is_the_change_that_its_step_makes(self, fitted):
        path, held = {"assume": nc.growth({2020: 0.5})}, {"judgement": {"gap": {"2016": -2}}}
        revised = AUTUMN + 0.4 * (AUTUMN.index == "2018Q2")
        steps = [
            fitted.apply(SPRING, JOBLESS),
            fitted.apply(revised[:"2018Q4"], JOBLESS),
            fitted.apply(revised, JOBLESS),
            fitted.apply(revised, JOBLESS, **path),
            fitted.apply(revised, JOBLESS, **path, **held),
            nc.extract(revised, covariates=JOBLESS, method="uc", **path, **held),
        ]
        parts = nc.news(steps[0], steps[-1], "2018Q3").sum()
        np.testing.assert_allclose(
            parts[["revisions", "releases", "assumptions", "judgement", "parameters"]],
            np.diff([each.cycle["2018Q3"] for each in steps]),
            atol=1e-8,
        )

    def test_a_rebasing_that_the_assumed_levels_follow_moves_nothing(self, fitted):
        path = GDP["2019Q1":"2019Q4"]
        before, after = (fitted.apply(SPRING + k, JOBLESS, assume=path + k) for k in (0, 14))
        assert causes_of(before, after) == set()

    def test_assumed_levels_that_are_left_alone_are_no_cause(self, fitted):
        before = fitted.apply(SPRING, JOBLESS, assume=GDP["2019Q1":"2019Q4"])
        after = fitted.apply(AUTUMN + 0.3, JOBLESS, assume=GDP["2019Q3":"2019Q4"])
        assert causes_of(before, after) == {"revisions", "releases"}

    def test_going_back_takes_the_releases_away(self, fitted):
        assert causes_of(*(fitted.apply(x, JOBLESS) for x in (AUTUMN, SPRING))) == {"releases"}

    def test_a_covariates_path_goes_to_its_own_row(self, fitted):
        jobless = {"unemployment": JOBLESS["unemployment"][:"2018"]}
        before = fitted.apply(SPRING, jobless)
        after = fitted.apply(SPRING, jobless, assume={"unemployment": {"2019": 5.0}})
        table = nc.news(before, after)
        assert table.index[table["assumptions"] != 0].tolist() == ["unemployment"]


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
class TestPopulationForecast:
    """It lies in the same series as the data on population."""

    GIVEN = supply_side()
    PEOPLE = GIVEN["population"]
    FASTER = PEOPLE * 1.003 ** np.maximum(PEOPLE.index.year - 2017, 0)

    def result(self, method, people=PEOPLE, end="2017"):
        given = {name: x["1985":end] for name, x in self.GIVEN.items()}
        gdp = nc.aggregate(GDP, "A")["1985":end]
        given["population"] = people["1985":]
        return nc.extract(gdp, covariates=given, method=method, horizon=6)

    @pytest.fixture
    def spring(self):
        return self.result(nc.ProductionFunction())

    def causes(self, spring, *change):
        table = nc.news(spring, self.result(spring.method, *change), "2023", "trend")
        return set(table.columns[table.loc["population"].abs() > 1e-7])

    def test_a_new_forecast_is_an_assumption(self, spring):
        assert self.causes(spring, self.FASTER) == {"assumptions"}
        assert self.causes(spring, self.FASTER[:"2021"]) == {"assumptions"}

    def test_a_revised_past_is_a_revision(self, spring):
        revised = self.PEOPLE * (1 + 0.004 * (self.PEOPLE.index.year >= 2015))
        assert self.causes(spring, revised) == {"revisions"}
        assert self.causes(spring, revised[:"2017"].combine_first(self.PEOPLE)) == {"revisions"}

    def test_a_year_that_has_become_data_is_a_release(self, spring):
        outturn = self.PEOPLE * (1 + 0.004 * (self.PEOPLE.index.year >= 2018))
        assert self.causes(spring, outturn, "2018") == {"releases"}
        assert self.causes(spring, self.FASTER, "2018") == {"releases", "assumptions"}


@pytest.mark.parametrize("is_fitted", [False, True])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (nc.OutputGap(), nc.Ensemble([nc.HpFilter(), nc.CfFilter()])),
        (nc.Hamilton(), nc.Hamilton(modified=True)),
        (nc.Hamilton(h=8), nc.Hamilton(h=12)),
        (nc.HpFilter(1600), nc.HpFilter(100)),
        (nc.Ensemble([nc.HpFilter(), nc.CfFilter()]), nc.Ensemble([nc.HpFilter(), nc.Hamilton()])),
        (nc.Projection(nc.BandPass(6, 32)), nc.Projection(nc.BandPass(6, 40))),
        (nc.BeveridgeNelson(2018, 0.2), nc.BeveridgeNelson(2025, 0.2)),
        (nc.UnobservedComponents(), nc.UnobservedComponents(correlated=True)),
    ],
)
def test_different_methods_are_refused(first, second, is_fitted):
    results = [
        nc.extract(SPRING, method=m.fit(SPRING) if is_fitted else m) for m in (first, second)
    ]
    with pytest.raises(nc.InputError, match="the same method"):
        nc.news(*results)


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
@pytest.mark.parametrize(
    "method", [nc.OutputGap(), nc.Projection(), nc.BoostedHp(), nc.BeveridgeNelson(), nc.Hamilton()]
)
def test_the_same_method_fitted_on_other_data_is_the_same_method(method):
    fits = [method.fit(GDP["1995":end]) for end in ("2006", "2019")]
    assert causes_of(*(each.apply(SPRING) for each in fits)) <= {"parameters"}
    assert "releases" in causes_of(fits[0].apply(SPRING), nc.extract(AUTUMN, method=method))


def test_another_model_of_the_same_target_is_a_changed_method():
    before, after = (nc.extract(SPRING, model=each) for each in (nc.RandomWalk(), nc.Kernel()))
    total = nc.news(before, after).sum()
    assert total["method"] == pytest.approx(after.at()[0] - before.at()[0])
    assert total.drop("method").abs().max() == 0


def test_series_in_place_of_results_are_refused():
    with pytest.raises(nc.InputError, match="two results"):
        nc.news(SPRING, AUTUMN)


def test_settings_that_a_fit_does_not_show_still_tell_two_methods_apart():
    methods = [nc.BeveridgeNelson(delta=0.2, lags=lags) for lags in (4, 12)]
    with pytest.raises(nc.InputError, match="the same method"):
        nc.news(*(nc.extract(SPRING, method=each) for each in methods))


def test_a_method_is_the_same_with_its_defaults_spelled_out():
    before = nc.extract(SPRING, method=nc.HpFilter())
    assert causes_of(before, nc.extract(AUTUMN, method=nc.HpFilter(1600))) == {"releases"}
