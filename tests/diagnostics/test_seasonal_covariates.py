"""A seasonal covariate draws a notice, and `decompose` gives the cure."""

import numpy as np
import pytest
from support import GDP, airline, us

import nowcycle as nc
from nowcycle.analysis.decomposition import components_of

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
X, AIRLINE = GDP["1995":], nc.Arima((0, 1, 1), (0, 1, 1))
ANY = nc.Custom(lambda x, covariates: x - x.mean())


def seasonal(covariates, method=ANY, x=X):
    notices = nc.extract(x, covariates=covariates, method=method).notices
    return [each.series for each in notices if each.kind == "seasonal"]


@pytest.mark.parametrize("method", [nc.OutputGap(), nc.Projection(), nc.Ensemble([ANY])])
def test_the_unadjusted_unemployment_rate(method):
    assert seasonal({"unemployment": us("UNRATENSA")}, method) == ["unemployment"]


def test_only_unadjusted_series_draw_it():
    raw = ["UNRATENSA", "PAYNSA", "HOUSTNSA", "CPIAUCNS"]
    adjusted = ["UNRATE", "PAYEMS", "HOUST", "CPIAUCSL", "INDPRO", "GS10", "M2SL", "HOANBS"]
    covariates = {name: us(name) for name in raw + adjusted}
    covariates["cured"] = nc.decompose(us("UNRATENSA")["2000":"2019"], AIRLINE)["adjusted"]
    assert seasonal(covariates) == raw


def test_seasons_cancel_in_whole_years():
    years, rate = nc.aggregate(X, "Y"), us("UNRATENSA")
    assert seasonal({"u": rate[:"2019"]}, x=years) == []
    assert seasonal({"u": rate[:"2019-03"]}, x=years) == ["u"]


def test_the_adjusted_series_keeps_all_but_the_seasons():
    x = airline(60, 4)
    x.iloc[10] = np.nan
    parts = nc.decompose(x, AIRLINE, horizon=2)
    rest = (parts["trend_cycle"] + parts["irregular"]).where(x.notna())
    np.testing.assert_allclose(parts["adjusted"], rest, atol=1e-8)


def test_a_results_components_hold_its_shocks_and_steps():
    x = airline(60, 4)
    x += 30 * (x.index >= "2000Q1") - 20 * (x.index == "1995Q2")
    result = nc.extract(x, nc.HodrickPrescott(), AIRLINE, breaks=["2000Q1"], shocks=["1995Q2"])
    parts = components_of(result)
    np.testing.assert_allclose(parts[["trend", "cycle"]], result.to_frame()[["trend", "cycle"]])
    np.testing.assert_allclose(parts["trend_cycle"] + parts["irregular"], parts["adjusted"])
    assert components_of(nc.extract(X, method="hp")).empty
