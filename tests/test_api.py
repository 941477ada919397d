"""What goes into `extract`, what comes out, and what is refused."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import airline, dated, log_us, simulate, us

import nowcycle as nc

X = dated(simulate(80, mean=0.5))
Z = dated(simulate(80, d=0, seed=1), name="z")
WALK = nc.RandomWalk()


@pytest.mark.parametrize(
    ("index", "after"),
    [
        (pd.period_range("1990Q1", periods=40, freq="Q-MAR"), pd.Period("2000Q1", "Q-MAR")),
        (pd.date_range("1990-01-01", periods=40, freq="QS"), pd.Timestamp("2000-01-01")),
        (pd.date_range("1990-03-31", periods=40, freq="QE"), pd.Timestamp("2000-03-31")),
        (pd.date_range("1990-03-01", periods=40, freq="3MS"), pd.Timestamp("2000-03-01")),
        (
            pd.date_range("1990-01-31", periods=40, freq="ME", tz="Asia/Tokyo"),
            pd.Timestamp("1993-05-31", tz="Asia/Tokyo"),
        ),
        (pd.date_range("2024-01-05", periods=40, freq="W-FRI"), pd.Timestamp("2024-10-11")),
        (pd.bdate_range("2024-01-01", periods=40), pd.Timestamp("2024-02-26")),
        (pd.RangeIndex(1950, 1990), 1990),
    ],
)
def test_results_are_on_the_callers_index(index, after):
    x, target = pd.Series(X.to_numpy()[:40], index), nc.BandPass(6, 32)
    pd.testing.assert_index_equal(nc.extract(x, target, WALK).cycle.index, index)
    result = nc.extract(x, target, WALK, horizon=1)
    assert result.cycle.index.tolist() == [*index, after]
    bare = nc.extract(x.to_numpy(), target, WALK, horizon=1)
    assert isinstance(bare.cycle, np.ndarray)
    np.testing.assert_allclose(result.cycle, bare.cycle)
    np.testing.assert_allclose(result.weights(index[10]), bare.weights(10))


def test_a_skipped_period_a_nan_and_an_exclusion_are_the_same_gap():
    gap = X.index[30:33]
    blank = nc.extract(X.mask(X.index.isin(gap)), None, nc.Kernel(3), {"z": Z.drop(gap)})
    skipped = nc.extract(X.drop(gap)[::-1], None, nc.Kernel(3), Z.drop(gap))
    for exclude in ([("1977Q3", "1978Q1")], ("1977-08", "1978-01"), "1977Q3:1978Q1", gap):
        excluded = nc.extract(X, None, nc.Kernel(3), Z.to_frame(), exclude=exclude)
        for other in (skipped, excluded):
            pd.testing.assert_frame_equal(
                other.to_frame().iloc[:, 1:], blank.to_frame().iloc[:, 1:]
            )
    assert excluded.value.equals(X.rename("value"))
    assert excluded.excluded.sum() == 3


def test_periods_may_carry_a_unit():
    monthly = log_us("INDPRO")["2000":]
    assert nc.extract(X, nc.BandPass("18m", "8y"), WALK).target == nc.BandPass(6, 32)
    assert nc.extract(monthly, nc.BandPass("6q"), WALK).target == nc.BandPass(18, 96)
    assert nc.extract(monthly, nc.HodrickPrescott(), WALK).target.lamb == 129600


@pytest.mark.parametrize(
    ("model", "x", "covariates"),
    [
        (WALK, X, None),
        (nc.Arima(), log_us("PAYNSA")["2005":].to_timestamp(), None),
        (
            nc.Kernel(window="quadratic-spectral"),
            X,
            {"starts": log_us("HOUST").diff()["1970":"1990-02"]},
        ),
        (nc.CommonSlope(breaks=["1980"]), X, {"z": X + Z.cumsum()}),
    ],
)
def test_a_fitted_model_survives_parquet(model, x, covariates, tmp_path):
    fitted = model.fit(x, covariates)
    fitted.to_parquet(tmp_path / "model.parquet")
    loaded = nc.load_model(tmp_path / "model.parquet")
    assert repr(loaded) == repr(fitted)
    before, after = (nc.extract(x, None, each, covariates, horizon=2) for each in (model, loaded))
    pd.testing.assert_frame_equal(before.to_frame(), after.to_frame())


def test_a_file_that_is_no_model_is_refused(tmp_path):
    X.to_frame().reset_index(drop=True).to_parquet(tmp_path / "other.parquet")
    with pytest.raises(nc.InputError, match="not a parquet file written by nowcycle"):
        nc.load_model(tmp_path / "other.parquet")


def test_a_delay_has_gain_one_and_a_phase_that_grows_with_frequency():
    response = nc.extract(X, nc.Weights({1: 1}), WALK).frequency_response().iloc[:-1]
    np.testing.assert_allclose(response["gain"], 1)
    np.testing.assert_allclose(response["phase"], response.index)


def test_the_plot_shows_the_estimate_and_its_band():
    result = nc.extract(X.rename("$ per $"), model=WALK)
    ax = result.plot()
    ax.figure.canvas.draw()
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), result.cycle)
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        (result.cycle + 1.64485 * result.se).max(), rel=1e-5
    )


def test_an_integrated_covariate_draws_a_warning_that_names_it(recwarn):
    gdp = log_us("GDPC1")
    with pytest.warns(nc.NowcycleWarning, match="'jobs' looks integrated"):
        nc.extract(gdp, None, nc.Kernel(), {"jobs": log_us("PAYEMS")})
    nc.extract(gdp, None, nc.Kernel(), {"spread": us("GS10") - us("FEDFUNDS")})
    assert not recwarn


def kernel(**covariates):
    return nc.extract(X, None, nc.Kernel(), covariates)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nc.extract(X[:5]), "x is too short: it has 5"),
        (lambda: nc.extract(X, exclude=[("1970", "1988")]), "4 observations outside the excluded"),
        (lambda: nc.extract(X * np.nan), "every value is missing"),
        (lambda: nc.BandPass(32, 6), "reversed"),
        (lambda: nc.extract(X, nc.BandPass("10y", 32)), "reversed"),
        (lambda: nc.BandPass(1, 6), "below 2"),
        (lambda: nc.extract(X, nc.BandPass("3m", "8y")), "below 2"),
        (lambda: nc.BandPass(6, np.inf), "finite"),
        (lambda: nc.HighPass(2), "above 2"),
        (lambda: nc.Butterworth(25, 100, stop=30).design(), "stop < low"),
        (lambda: nc.Weights([1, -1]), "no centre"),
        (lambda: nc.extract(X.to_numpy()), "no dates"),
        (lambda: nc.extract(X.mask(X.index == "1975Q2", -np.inf)), "x is infinite at 1975Q2"),
        (lambda: nc.extract(pd.concat([X, X[-1:]])), "duplicate periods: 1989Q4"),
        (lambda: nc.extract(X, nc.BandPass), "target must be"),
        (lambda: nc.extract(X, exclude=[("1980", "1975")]), "exclude is reversed"),
        (lambda: nc.extract(X, exclude=["soon"]), "'soon' is not a period"),
        (lambda: nc.extract(X, horizon=-1), "horizon"),
        (lambda: nc.extract(X, model=WALK).weights("2050Q1"), "run from 1970Q1 to 1989Q4"),
        (lambda: nc.extract(X, None, WALK, Z), "RandomWalk models one series"),
        (lambda: nc.extract(airline(60, 12), model=WALK.fit(X)), "fitted on quarters"),
        (lambda: nc.extract(X, None, nc.Kernel().fit(X, Z)), "'z' is absent"),
        (lambda: nc.Kernel(window="bartlet"), "Did you mean 'bartlett'"),
        (lambda: kernel(flat=Z * 0 + 3), "'flat' is constant"),
        (lambda: kernel(a=Z, b=Z**2, c=1 + Z - Z**2), "'c' is collinear with 'a' and 'b'"),
        (lambda: kernel(growth=X.diff()), "'growth' is collinear with 'x'"),
        (lambda: kernel(bad=Z.mask(Z > 2, np.inf)), "bad is infinite"),
        (
            lambda: kernel(late=dated(Z.to_numpy(), "2000Q1")),
            "'late' has no observations that overlap",
        ),
        (lambda: kernel(short=np.diff(X)), "cannot be matched"),
        (
            lambda: nc.extract(simulate(6000), nc.BandPass(6, 32), WALK).revisions(),
            "limited to 5,000",
        ),
        (lambda: nc.extract(X, nc.BandPass(), method="hp"), "not both"),
        (lambda: nc.extract(X, method="hq"), "Did you mean 'hp'"),
        (lambda: nc.extract(X, method=WALK), "a model in model="),
        (lambda: nc.extract(X, model=nc.HpFilter()), "Pass a method as method="),
        (lambda: nc.extract(X, method="hp", horizon=1), "makes no forecasts"),
        (lambda: nc.extract(X, method="hamilton").weights(), "not linear.*Projection"),
        (lambda: nc.extract(X.rename("GDP")[:20], method="bk"), "GDP is too short"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(nc.InputError, match=message):
        call()


def test_importing_the_library_loads_nothing_heavy():
    code = (
        "import sys, nowcycle as nc; [getattr(nc, name) for name in nc.__all__]; "
        "print({'matplotlib', 'statsmodels', 'snakemake'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", [nc.Bvar(), nc.Kernel(), nc.CommonSlope()], ids=repr)
def test_units_do_not_matter(model):
    z = dated(simulate(239, d=int(model.uses_finest_calendar), seed=2), "1970-01", "M")
    plain = nc.extract(X, None, model, {"z": z})
    scaled = nc.extract(X * 1e12 + 1e15, None, model, {"z": z * 1e-6})
    np.testing.assert_allclose(
        [scaled.cycle / 1e12, scaled.se / 1e12], [plain.cycle, plain.se], atol=1e-5
    )


@pytest.mark.parametrize("model", [nc.Bvar(), nc.Kernel()], ids=repr)
def test_months_that_repeat_their_quarters_value_say_what_the_quarter_says(model):
    steps = dated(np.repeat(Z.to_numpy(), 3), "1970-01", "M")[:-1]
    monthly, quarterly = (nc.extract(X, None, model, {"z": z}).cycle for z in (steps, Z))
    np.testing.assert_allclose(monthly, quarterly, atol=0.05)


def test_a_covariate_may_have_inherited_the_series_name():
    assert list(nc.extract(X, None, nc.Kernel(), Z.rename("x")).weights()) == ["x (itself)", "x"]


def test_an_arrays_periods_may_be_numpy_integers():
    result = nc.extract(X.to_numpy(), nc.BandPass(6, 32), WALK)
    np.testing.assert_array_equal(result.weights(np.int64(-1)), result.weights(79))


def test_a_notice_is_on_the_result_and_its_warning_points_at_the_callers_line():
    with pytest.warns(nc.NowcycleWarning) as caught:
        result = nc.extract(airline(80, 4), model=WALK)
    assert [(n.kind, n.series, n.text) for n in result.notices] == [
        ("seasonal", "x", str(caught[0].message))
    ]
    assert [each.filename for each in caught] == [__file__]
