import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.statespace.mlemodel import MLEModel
from support import dated, log_us, reference

import nowcycle as nc
from nowcycle.models.common_slope.state_space import Layout, Parameters, SlopeModel

FIXED = {
    "loadings": [1.0, -0.4, 0.7],
    "level_variance": [0.3, 0.0, 0.2],
    "irregular_variance": [0.0, 0.2, 0.1],
    "slope_variance": 0.05,
}


def simulate(size=60, seed=0, slope_sd=0.22):
    rng = np.random.default_rng(seed)
    slope = 0.3 + (slope_sd * rng.normal(size=size)).cumsum()
    noise = [rng.normal(size=(size, 3)) * np.sqrt(FIXED[k]) for k in list(FIXED)[1:3]]
    levels = (np.outer(slope, FIXED["loadings"]) + noise[0]).cumsum(axis=0) + noise[1]
    return pd.DataFrame(levels, pd.period_range("2000-01", periods=size, freq="M"), list("abc"))


def with_gaps(table):
    table = table.copy()
    table.iloc[[7, 8, 30], 0] = table.iloc[:20, 1] = table.iloc[-4:, 1] = np.nan
    table.iloc[np.arange(len(table)) % 3 != 2, 2] = np.nan
    return table


def run(table, model, target=None, **options):
    return nc.extract(
        table.iloc[:, 0], target or nc.Butterworth(), model, table.iloc[:, 1:], **options
    )


@pytest.mark.parametrize("has_break", [False, True])
def test_the_smoother_and_likelihood_equal_statsmodels(has_break):
    table = with_gaps(simulate())
    settings = dict(FIXED)
    irregular = np.tile(np.diag(FIXED["irregular_variance"])[:, :, None], 60)
    shocks = np.tile(np.diag([*FIXED["level_variance"], 0.05])[:, :, None], 60)
    if has_break:
        both = np.outer(FIXED["irregular_variance"], [1, 3])
        settings |= {
            "breaks": ["2002-05"],
            "irregular_variance": both,
            "slope_variance": [0.05, 0.01],
        }
        irregular[:, :, 28:] *= 3
        shocks[3, 3, 27:] = 0.01  # statsmodels dates a state's shock one period earlier
    peer = MLEModel(table.to_numpy(), k_states=4, initialization="diffuse")
    peer["design"], peer["selection"] = np.eye(3, 4), np.eye(4)
    peer["transition"] = np.eye(4) + np.outer([*FIXED["loadings"], 0], [0, 0, 0, 1])
    peer["obs_cov"], peer["state_cov"] = irregular, shocks
    smoothed = peer.ssm.smooth()

    result = run(table, nc.CommonSlope(**settings), nc.Weights({0: 1}))
    # statsmodels counts ln 2π for the four diffuse observations too.
    assert result.model.loglike == pytest.approx(smoothed.llf + 2 * np.log(2 * np.pi), abs=1e-7)
    for i, name in enumerate("abc"):
        own = result.of(name)
        np.testing.assert_allclose(own.cycle, smoothed.smoothed_state[i], atol=1e-7)
        variance = smoothed.smoothed_state_cov[i, i]
        np.testing.assert_allclose((own.se**2)[21:], variance[21:], atol=1e-7)


def test_the_score_is_the_slope_of_the_likelihood():
    values = with_gaps(simulate(72)).to_numpy()
    layout = Layout(
        ~np.isnan(values), np.array([1, 1, 3]), np.array([1, 1, 1 / 3]), np.arange(72) // 40
    )
    model, y = SlopeModel(layout), values[layout.observed]
    point = np.random.default_rng(0).uniform(0.1, 1, 14)

    def at(v):
        return model.likelihood(Parameters(v[:3], v[3:6], v[6:12].reshape(2, 3), v[12:]), y)

    numerical = [(at(point + step)[0] - at(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(14)]
    np.testing.assert_allclose(
        np.concatenate([p.ravel() for p in at(point)[1]]), numerical, atol=1e-5
    )


@pytest.mark.parametrize(
    "target", [nc.BandPass(6, 32), nc.HodrickPrescott(100), nc.Butterworth(8, 40)]
)
def test_one_series_without_an_irregular_is_an_arima_model(target):
    x = with_gaps(simulate())["a"]
    # Δ²x = η + Δζ has the autocovariances 0.65 and −0.3.
    theta = (-0.65 + np.sqrt(0.65**2 - 0.36)) / 0.6
    arima = nc.extract(x, target, nc.Arima((0, 2, 1), ma=[theta], variance=-0.3 / theta), horizon=4)
    ours = nc.extract(x, target, nc.CommonSlope([], [1], [0.3], [0], 0.05), horizon=4)
    pd.testing.assert_frame_equal(
        ours.to_frame()[["cycle", "trend", "noise"]],
        arima.to_frame()[["cycle", "trend", "noise"]],
        atol=1e-8,
    )
    np.testing.assert_allclose(
        [ours.se**2, ours.trend_se**2], [arima.se**2, arima.trend_se**2], atol=1e-8
    )
    assert ours.model.loglike == pytest.approx(arima.model.loglike)


def test_each_regime_goes_on_beyond_its_end_of_the_sample():
    x, model = simulate()["a"], nc.CommonSlope(["2002"], [1], [0.3], [[0.1, 0.4]], [0.5, 0.01])
    padded = x.reindex(pd.period_range("1990-01", "2030-01", freq="M"))
    short, long = (nc.extract(each, nc.BandPass(6, 32), model).se for each in (x, padded))
    np.testing.assert_allclose(short, long[x.index], atol=1e-7)


def test_errors_after_a_break_are_those_of_the_new_regime():
    x, target = simulate(700)["a"], nc.HodrickPrescott(100)
    se = {
        name: nc.extract(x, target, nc.CommonSlope(breaks, [1], [0.3], noise, slope)).se
        for name, breaks, noise, slope in [
            ("both", ["2029"], [[0.1, 0.4]], [0.5, 0.01]),
            ("early", [], [0.1], 0.5),
            ("late", [], [0.4], 0.01),
        ]
    }
    assert se["both"].iloc[0] == pytest.approx(se["early"].iloc[0], rel=1e-6)
    assert se["both"].iloc[-1] == pytest.approx(se["late"].iloc[-1], rel=1e-6)


def test_the_fit_recovers_the_parameters_and_a_break():
    table = simulate(1200, slope_sd=np.repeat([0.4, 0.1], 600))
    fitted = nc.CommonSlope(breaks=["2050"]).fit(table["a"], table[["b", "c"]])
    assert fitted.converged
    np.testing.assert_allclose(fitted.loadings, FIXED["loadings"], atol=0.02)
    np.testing.assert_allclose(fitted.slope_variance, [0.16, 0.01], rtol=0.5)
    np.testing.assert_allclose(fitted.level_variance, FIXED["level_variance"], atol=0.06)


@pytest.mark.parametrize(("how", "combine"), [("mean", "mean"), ("sum", "sum"), ("point", "last")])
def test_monthly_gdp_gives_back_the_quarters_exactly(how, combine):
    gdp, production = log_us("GDPC1")["1985":"2018Q4"], log_us("INDPRO")["1985":"2019-02"]
    result = nc.extract(
        gdp, nc.Butterworth(), nc.CommonSlope(), {"ip": production}, aggregation=how, horizon=12
    )
    monthly = result.completed
    assert (str(monthly.index[0]), str(result.latest), str(monthly.index[-1])) == (
        "1985-01",
        "2019-02",
        "2020-02",
    )
    quarters = monthly.groupby(monthly.index.asfreq("Q")).agg(combine)
    np.testing.assert_allclose(quarters[gdp.index], gdp, atol=1e-7)


def test_a_band_counts_the_series_own_periods_when_the_answer_is_monthly():
    table = simulate(90)
    quarterly, model = nc.aggregate(table["a"], "Q"), nc.CommonSlope(**FIXED)
    result = nc.extract(quarterly, nc.BandPass(6, 32), model, table[["b", "c"]])
    assert result.target == nc.BandPass(18, 96)


def test_the_triangle_and_weights_hold_for_every_series():
    table = with_gaps(simulate())
    result = run(table, nc.CommonSlope(**FIXED))
    nudge = np.random.default_rng(1).normal(size=table.shape)
    for name in "ac":
        earlier = run(table[:"2003-04"], result.model).of(name).trend
        np.testing.assert_allclose(
            result.of(name).revisions("trend")["2003-04"][:40], earlier, atol=1e-8
        )
        moved = run(table + nudge, result.model).of(name).cycle - result.of(name).cycle
        assert (result.of(name).weights()[list("abc")] * nudge).sum().sum() == pytest.approx(
            moved.iloc[-1]
        )


def test_a_fit_that_does_not_converge_says_so():
    with pytest.warns(nc.NowcycleWarning, match="did not converge"):
        result = run(simulate(), nc.CommonSlope(iterations=2))
    assert not result.model.converged
    assert "did not converge" in repr(result)


@pytest.mark.parametrize(
    ("covariate", "model", "message"),
    [
        (
            dated(np.arange(30.0) ** 1.5, "1980-01", "M"),
            nc.CommonSlope(),
            "'z' has no observations that overlap",
        ),
        (dated(np.full(60, np.nan), "2000-01", "M"), nc.CommonSlope(), "z has no observations"),
        (simulate()["b"], nc.CommonSlope(breaks=["1984-01"]), "1984-01 lies outside the sample"),
        (simulate()["a"] * 2, nc.CommonSlope(), "'z' is collinear with 'a'"),
        (simulate()["b"], nc.CommonSlope(**FIXED), "loadings must hold 2"),
    ],
)
def test_bad_input_is_named(covariate, model, message):
    with pytest.raises(nc.InputError, match=message):
        nc.extract(simulate()["a"], nc.Butterworth(), model, {"z": covariate})


def test_the_butterworth_design_is_the_papers():
    design = nc.Butterworth().design()
    assert design.order == 3
    assert (round(design.alpha, 4), round(design.lamb, 2), round(design.sigma_a, 2)) == (
        0.9921,
        437.19,
        568.58,
    )


def test_butterworth_meets_its_tolerances_on_sine_waves():
    target, time = nc.Butterworth(10, 30, 7, 0.05, 0.02), np.arange(2000)
    for period, gain, slack in [
        (10, 0.95, 1e-4),
        (30, 0.95, 1e-4),
        (7, 0.02, 0.02),
        (200, 0, 1e-4),
    ]:
        wave = np.cos(2 * np.pi * (time - 1000) / period)
        result = nc.extract(wave, target, nc.RandomWalk())
        assert result.cycle[1000] == pytest.approx(gain, abs=slack)
        rest = result.trend if period >= 30 else result.noise
        assert rest[1000] == pytest.approx(1 - result.cycle[1000], abs=1e-6)


class TestThePapersData:
    @staticmethod
    def table(name):
        table = pd.read_csv(reference(f"reference/marczak-gomez/{name}.csv"), index_col=0)
        return table.set_axis(pd.PeriodIndex(table.index, freq="M"))

    @staticmethod
    def facts(name):
        return json.loads(reference(f"reference/marczak-gomez/{name}.json").read_text())

    @pytest.mark.parametrize(
        ("block", "file", "tolerance"),
        [("toolbox", "cycles", 1e-3), ("mle", "cycles_mle_exact", 1e-5)],
    )
    def test_cycles_with_given_parameters(self, block, file, tolerance):
        given, expected = self.facts("params")[block], self.table(file)
        result = run(self.table("data"), nc.CommonSlope(**{k: given[k] for k in FIXED}), horizon=12)
        assert result.model.loglike == pytest.approx(given["loglik"], abs=1e-5)
        w = (np.arange(20_000) + 0.5) * np.pi / 20_000
        gain, v = nc.Butterworth().design().gain(w), 2 - 2 * np.cos(w)
        for name, loading in given["loadings"].items():
            own = result.of(name)
            np.testing.assert_allclose(own.cycle, expected[name], rtol=0, atol=tolerance)
            spectrum = (
                given["level_variance"][name] / v + given["slope_variance"] * loading**2 / v**2
            )
            unrevealed = np.mean(gain * (1 - gain) * spectrum)
            total = np.sqrt(own.se**2 + unrevealed)
            np.testing.assert_allclose(total, expected[f"{name}_se"], rtol=0, atol=tolerance)

    def test_a_cold_fit_and_its_leads_and_lags(self):
        data = self.table("data")
        result = run(data, nc.CommonSlope())
        assert result.model.converged
        assert result.model.loglike == pytest.approx(-4072.370, abs=5e-4)
        cycles = pd.DataFrame({name: result.of(name).cycle for name in data})
        assert cycles[["GDP", "IPI"]].std().round(2).tolist() == [1.63, 3.30]
        assert round(cycles["GDP"].corr(cycles["IPI"]), 3) == 0.946
        for title, rows in self.facts("leadlag")["tables"].items():
            name = title.rpartition("_")[2]
            ours = nc.lead_lag(cycles[name], cycles.drop(columns=name))
            for other, row in rows.items():
                own, mle = ours.loc[other], row["mle"]
                found = [own["period"] / 12, *own["coherence":].drop("period")]
                wanted = [mle["period_years"], mle["coherence"], mle["phase"], *mle["phase_ci"]]
                np.testing.assert_allclose(
                    found, [*wanted, mle["mean_phase"], *mle["mean_phase_ci"]], atol=2e-4
                )
