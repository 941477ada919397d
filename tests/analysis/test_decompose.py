import json
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import airline, dated, log_us, reference, simulate, us

import nowcycle as nc

PARTS = ["trend_cycle", "seasonal", "irregular"]


def fixed_airline(season, ma=-0.4, seasonal_ma=-0.6):
    return nc.Arima((0, 1, 1), (0, 1, 1, season), ma=[ma], seasonal_ma=[seasonal_ma], variance=1)


@pytest.mark.parametrize(
    "case",
    [
        "q_log_airline_houst",
        "m_level_airline_houst",
        "q_log_ar1trend_pay",
        "q_level_ar1transitory_expca",
        "m_log_ar2transitory_houst",
    ],
)
def test_components_equal_the_stored_seats_runs(case):
    folder = reference("reference/kaiser-maravall/seats")
    facts = json.loads((folder / f"{case}.json").read_text())
    stated = json.loads((folder / "index.json").read_text())["cases"][case]
    seats = pd.read_csv(folder / f"{case}.csv", index_col=0, parse_dates=True)
    in_logs, coefficients = facts["transform"] == "log", dict(facts["coefficients"])
    coefficients["ar"] = [-value for value in coefficients.get("ar", [])]
    seats = np.log(seats) if in_logs else seats / seats["value"].mean()
    model = nc.Arima(facts["order"], facts["seasonal_order"], **coefficients)
    ours = nc.decompose(seats["value"], model, horizon=facts["hp"]["forecasts_appended"])

    bias = facts["log_bias"] or {"b_seasonal": 0, "b_irregular": 0, "b_hp": 0}
    extended = ours["trend_cycle"]
    ours["hp_cycle"] = nc.hp_filter(extended, facts["hp"]["hp_lambda"]).cycle - bias["b_hp"]
    ours["trend"] = extended + bias["b_seasonal"] + bias["b_irregular"]
    ours["seasonal"] -= bias["b_seasonal"]
    ours["irregular"] -= bias["b_irregular"]
    # The stated errors have two digits, and HP's own rounding error adds to them.
    tolerance = 1.05 * stated["max_error_exact_forecasts"] + 1e-12
    names = ["trend", "seasonal", "irregular", *["transitory"] * stated["transitory"]]
    np.testing.assert_allclose(ours.loc[seats.index, names], seats[names], rtol=0, atol=tolerance)
    np.testing.assert_allclose(
        ours.loc[seats.index, "hp_cycle"], seats["hp_cycle"], rtol=0, atol=tolerance + 2e-8
    )
    for name, wanted in facts["components"].items():
        found = ours.attrs["models"]["trend_cycle" if name == "trend" else name]
        for key in ("ar", "ma", "variance"):
            np.testing.assert_allclose(found[key], wanted[key], atol=1e-7)


def test_components_equal_a_live_run_of_x13(tmp_path):
    program = shutil.which("x13as_ascii")
    if program is None:
        pytest.skip("X-13 (x13as_ascii) is not on the PATH")
    x = us("HOUSTNSA")["1995":"2014"]
    data = "\n".join(map(str, x))
    (tmp_path / "run.spc").write_text(
        f"series{{start=1995.1 period=12 data=(\n{data})}}\n"
        "arima{model=(0 1 1)(0 1 1) ma=(0.35f 0.7f)}\n"
        "seats{noadmiss=no qmax=900 save=(s10 s12 s13)}\n"
    )
    subprocess.run([program, "run"], cwd=tmp_path, check=True, capture_output=True)
    ours = nc.decompose(x, fixed_airline(12, -0.35, -0.7))
    for name, table in zip(PARTS, ["s12", "s10", "s13"], strict=True):
        theirs = np.loadtxt(tmp_path / f"run.{table}", skiprows=2)[:, 1]
        np.testing.assert_allclose(ours[name], theirs, rtol=0, atol=1e-7)


@given(
    st.sampled_from([4, 12]),
    st.floats(-1, 0.6),
    st.floats(-1, -0.2),
    st.lists(st.integers(1, 70), max_size=4),
)
@pytest.mark.filterwarnings("ignore:The ARIMA model has no admissible")
def test_components_add_up_to_the_series_and_its_forecasts(season, ma, seasonal_ma, gaps):
    x = airline(72, season)
    x.iloc[gaps] = np.nan
    parts = nc.decompose(x, fixed_airline(season, ma, seasonal_ma), horizon=5)
    whole = pd.concat([x.dropna(), fixed_airline(season, ma, seasonal_ma).fit(x).forecast(5)])
    np.testing.assert_allclose(parts[PARTS].sum(axis=1)[whole.index], whole, rtol=0, atol=1e-6)
    np.testing.assert_allclose(
        parts["trend"] + parts["cycle"], parts["trend_cycle"], rtol=0, atol=1e-6
    )


@pytest.mark.parametrize(
    "model",
    [
        nc.Arima((1, 0, 0), (0, 1, 1), ar=[0.7], seasonal_ma=[-0.6]),
        nc.Arima((0, 2, 2), (0, 1, 1), ma=[-1.0, 0.2], seasonal_ma=[-0.6]),
        nc.Arima((2, 1, 3), (0, 1, 1), ar=[1.3, -0.6], ma=[-0.5, 0.1, 0.1], seasonal_ma=[-0.7]),
        nc.Arima((0, 1, 1), (1, 0, 1), ma=[-0.3], seasonal_ar=[0.9], seasonal_ma=[-0.5]),
        nc.Arima((1, 0, 0), (1, 0, 0), ar=[0.3], seasonal_ar=[0.5]),
        nc.Arima((1, 1, 1), ar=[0.3], ma=[-0.6]),
    ],
)
@pytest.mark.filterwarnings("ignore:The ARIMA model has no admissible")
def test_any_model_decomposes_and_its_spectra_add_up(model):
    x = airline(90, 4)
    parts = nc.decompose(x, model)
    names = [name for name in (*PARTS, "transitory") if name in parts]
    np.testing.assert_allclose(parts[names].sum(axis=1), x, rtol=0, atol=1e-6)
    w, law = np.array([0.1, 0.5, 1.0, 2.0, 3.0]), model.fit(x).law
    models = [
        parts.attrs["models"][name].values() for name in names if name in parts.attrs["models"]
    ]
    z = np.exp(1j * w)
    total = sum(v * np.abs(np.polyval(ma, z) / np.polyval(ar, z)) ** 2 for ar, ma, v in models)
    np.testing.assert_allclose(
        total, law.spectrum(w) / law.variance + law.canonical.added_noise, rtol=1e-5
    )


def test_an_inadmissible_model_is_replaced_with_a_notice():
    model = nc.Arima((1, 1, 1), (0, 1, 1), ar=[0.3], ma=[-0.1], seasonal_ma=[-0.7])
    with pytest.warns(nc.NowcycleWarning, match="no admissible decomposition.*0.271"):
        parts = nc.decompose(airline(80, 4), model)
    np.testing.assert_allclose(parts["irregular"], 0, atol=1e-10)


@pytest.mark.parametrize("target", [nc.HodrickPrescott(), nc.BandPass(), nc.Butterworth()])
def test_a_seasonal_model_applies_the_target_to_the_extended_trend_cycle(target):
    x, model = airline(100, 4), fixed_airline(4)
    result = nc.extract(x, target, model)
    padded = x.reindex(pd.period_range(x.index[0] - 300, x.index[-1] + 300))
    trend_cycle = nc.decompose(padded, model)["trend_cycle"]
    # Far out the trend-cycle is a straight line, which this model carries on for ever.
    expected = nc.extract(trend_cycle, target, nc.Arima((0, 2, 0)))
    np.testing.assert_allclose(result.cycle, expected.cycle[x.index], atol=1e-6)
    np.testing.assert_allclose(result.trend, expected.trend[x.index], atol=1e-6)


def test_standard_errors_are_the_revisions_that_follow():
    model, errors = fixed_airline(4).fit(airline(60, 4)), []
    for seed in range(300):
        x = airline(160, 4, seed=seed)
        early, final = nc.decompose(x[:80], model).iloc[-1], nc.decompose(x, model).iloc[79]
        errors.append(
            [(final[n] - early[n]) / early[f"{n}_se"] for n in (*PARTS, "trend", "cycle")]
        )
    np.testing.assert_allclose(np.std(errors, axis=0), 1, atol=0.13)


def test_a_seasonal_series_under_a_plain_model_draws_a_warning(recwarn):
    with pytest.warns(nc.NowcycleWarning, match="HOUSTNSA looks strongly seasonal"):
        nc.extract(log_us("HOUSTNSA"), model=nc.RandomWalk())
    for name in ("HOUST", "GDPC1", "INDPRO", "PAYEMS", "UNRATE", "CPIAUCSL"):
        nc.extract(log_us(name), model=nc.RandomWalk())
    nc.extract(log_us("HOUSTNSA"), model=nc.Arima((0, 1, 1), (0, 1, 1)))
    assert not [each for each in recwarn if "seasonal" in str(each.message)]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (dated(simulate(300), "2000-01-02", "W"), "monthly or quarterly.*one value a week"),
        (airline(20, 12), "too short to decompose.*38"),
        (simulate(100), "PeriodIndex"),
    ],
)
def test_what_cannot_be_decomposed_is_refused(x, message):
    with pytest.raises(nc.InputError, match=message):
        nc.decompose(x)


@pytest.mark.filterwarnings("error")
def test_the_table_can_be_saved_with_its_models(tmp_path):
    parts = nc.decompose(airline(60, 4))
    parts.to_parquet(tmp_path / "parts.parquet")
    assert pd.read_parquet(tmp_path / "parts.parquet").attrs == parts.attrs
