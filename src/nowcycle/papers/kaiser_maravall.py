"""Kaiser and Maravall (1999): what the HP filter does, and its model-based modification."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

import nowcycle as nc
from nowcycle.papers import kaiser_maravall_forecasts as forecasts
from nowcycle.papers import kaiser_maravall_revisions as revisions
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import Finding, Table, by_row, from_draws, from_rounded_inputs
from nowcycle.papers.kaiser_maravall_revisions import airline
from nowcycle.papers.sources import Sources

# Section 6's inputs: θ₁ and θ₄ from table 3.3, and the revision's sd from table 6.3.
AIRLINES = {
    "CC": (-0.405, -0.957),
    "IPI": (-0.299, -0.721),
    "CR": (-0.387, -0.760),
    "AP": (-0.392, -0.762),
}
REVISION_PER_CENT = {"CC": 3.34, "IPI": 1.88, "CR": 6.46, "AP": 2.55}
HALF_DIGITS = [0.0005, 0.0005]
WHITE_NOISE, RANDOM_WALK = nc.Arima((0, 0, 0)), nc.Arima((0, 1, 0))
CYCLE_AR = [1.293, -0.490]  # eq. 4.1
MINK_MUSKRAT = [0.16, -0.35]  # section 5.1
PAPER_DRAWS = 10_000


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    yield from forecasts.findings()
    yield from revisions.modified_against_x11(12 if quick else 200)
    yield from (hp_reduced_form(), appendix_a2(), table_3_1(), *table_3_2())
    yield from (*tables_4_1_and_4_4(PAPER_DRAWS), table_4_2(PAPER_DRAWS), table_4_3(), table_4_5())
    yield from (table_4_6(), periods_in_text())
    yield from (appendix_b3(), section_6_2(), table_6_2(), *tables_6_3(), section_6_4())
    yield from _application(sources)


def hp_reduced_form() -> Table:
    hp = nc.theory.hp_wiener_kolmogorov(1600)
    values = {"θ₁": hp.theta[1], "θ₂": hp.theta[2], "V_b": hp.variance}
    values |= {"k_c": hp.k_cycle, "1/k_m": 1 / hp.k_trend}
    values |= {"k_c in B.2": hp.k_cycle, "k_m in B.2": hp.k_trend}
    return Table("hp_reduced_form", by_row({"λ = 1600": values}))


def appendix_a2() -> Table:
    g = nc.theory.hp_wiener_kolmogorov(1600).g
    return Table("appendix_a2", pd.DataFrame([g], ["λ = 1600"], ["g₀", "g₁", "g₂"]))


def table_3_1() -> Table:
    optimal = nc.Arima((0, 2, 2), ma=nc.theory.hp_wiener_kolmogorov(1600).theta[1:])
    profiles = {
        "White noise": nc.theory.revision_profile(WHITE_NOISE),
        "Random walk": nc.theory.revision_profile(RANDOM_WALK),
        "HP's own IMA(2,2)": nc.theory.revision_profile(optimal),
        "White noise after X-11": nc.theory.revision_profile(WHITE_NOISE, after="x11"),
    }
    rows = {k: {"sd": 100 * each.sd, "periods": each.periods + 1} for k, each in profiles.items()}
    return Table("table_3_1", by_row(rows))


def table_3_2() -> tuple[Table, Table]:
    sd: dict[str, dict[str, float]] = {}
    periods: dict[str, dict[str, float]] = {}
    for first in (0.4, 0.2, 0, -0.2, -0.4, -0.6, -0.8):
        for fourth in (0, -0.2, -0.4, -0.6, -0.8):
            profile = nc.theory.revision_profile(airline(first, fourth), after="x11")
            sd.setdefault(f"θ₁ = {first}", {})[f"θ₄ = {fourth}"] = profile.sd
            periods.setdefault(f"θ₁ = {first}", {})[f"θ₄ = {fourth}"] = profile.periods + 1
    return Table("table_3_2_sd", by_row(sd)), Table("table_3_2_periods", by_row(periods))


def _moments(draws: pd.DataFrame) -> pd.DataFrame:
    names = ["input", "adjusted", "cycle"]
    values = draws[names].to_numpy()
    columns = {
        "mean": values.mean(axis=0),
        "sd": values.std(axis=0, ddof=1),
        "skewness": stats.skew(values),
        "kurtosis": stats.kurtosis(values, fisher=False),
        "mean size": np.abs(values).mean(axis=0),
        "share significant": (np.abs(values) > 1.96 / 10).mean(axis=0),
        "mean F": [np.nan, np.nan, draws["f"].mean()],
    }
    return pd.DataFrame(columns, [name.capitalize() for name in names])


def tables_4_1_and_4_4(count: int) -> tuple[Table, Table]:
    def roots(draws: pd.DataFrame) -> pd.DataFrame:
        names = {f"{kind} {i}": f"{kind}_{i}" for i in (1, 2) for kind in ("modulus", "period")}
        means = {label: draws[name].mean() for label, name in names.items()}
        return by_row({"Mean": means | {"B⁴": -draws["ar4"].mean(), "F": draws["f"].mean()}})

    draws = nc.theory.spurious_cycles(WHITE_NOISE, after="x11", draws=count)
    return (
        from_draws("table_4_1", draws, _moments, PAPER_DRAWS),
        from_draws("table_4_4", draws, roots, PAPER_DRAWS),
    )


def table_4_2(count: int) -> Table:
    draws = nc.theory.spurious_cycles(RANDOM_WALK, after="x11", draws=count)
    return from_draws("table_4_2", draws, _moments, PAPER_DRAWS)


def table_4_3() -> Table:
    cycle = nc.Arima((2, 0, 0), ar=CYCLE_AR)

    def series(trend: float, seasonal: float) -> list:
        # (1 + B + B² + B³) s = a, written as Δ₄ s = Δa.
        seasons = nc.Arima((0, 0, 1), (0, 1, 0, 4), ma=[-1], variance=seasonal)
        return [cycle, nc.Arima((0, 1, 0), variance=trend), seasons]

    autocorrelations = nc.theory.cycle_autocorrelations
    columns = {"True": autocorrelations(cycle, nc.Weights([1]))}
    for trend, seasonal in ((0.1, 0.1), (0.1, 1), (1, 1)):
        columns[f"X11-HP {trend}/{seasonal}"] = autocorrelations(
            series(trend, seasonal), None, "x11"
        )
    # The printed column is that of (1 − B⁴) ĉ, whose autocovariances are 2γ_k − γ_{k−4} − γ_{k+4}.
    own, lags = autocorrelations(series(0.1, 1), "mmse", lags=20), np.arange(17)
    annual = 2 * own[lags] - own[abs(lags - 4)] - own[lags + 4]
    columns["MMSE 0.1/1"] = annual / annual[0]
    return Table("table_4_3", pd.DataFrame(columns).iloc[1:].rename(index="Lag {}".format))


def table_4_5() -> Table:
    rows = {
        f"d = {d}": {
            f"θ = {theta}": nc.theory.peak_period(nc.Arima((0, d, 1), ma=[theta])) / 4
            for theta in (0, -0.3, -0.6)
        }
        for d in range(3)
    }
    return Table("table_4_5", by_row(rows))


def table_4_6() -> Table:
    lambdas = [nc.theory.hp_lambda(4 * years, "peak") for years in range(2, 26)]
    rows = [f"{first} years" for first in range(2, 26, 6)]
    return Table(
        "table_4_6", pd.DataFrame(np.reshape(lambdas, (4, 6)), rows, [f"+{k}" for k in range(6)])
    )


def periods_in_text() -> Table:
    def root_period(ar: list[float]) -> float:
        return float(2 * np.pi / np.angle(np.roots([1, *-np.array(ar)])).max())

    peak = nc.theory.peak_period
    years = {
        "Random walk; λ = 1600": peak(RANDOM_WALK) / 4,
        "Random walk; λ = 25000": peak(RANDOM_WALK, nc.HodrickPrescott(25_000)) / 4,
        "Airline (0.4; 0.6) after X-11": peak(airline(0.4, 0.6), after="x11") / 4,
        "Roots of the AR(2) of eq. 4.1": root_period(CYCLE_AR) / 4,
        "Roots of the annual AR(2) of section 5.1": root_period(MINK_MUSKRAT),
    }
    return Table("periods_in_text", pd.DataFrame({"Years": years}))


def _models(shift: np.ndarray) -> dict[str, nc.Arima]:
    return {name: airline(*(thetas + shift)) for name, thetas in AIRLINES.items()}


def _components(model: nc.Arima) -> dict[str, float]:
    parts = nc.theory.component_models(model, 1600)
    values: dict[str, float] = {}
    names = {"p": "trend_cycle", "s": "seasonal", "u": "irregular", "n": "seasonally_adjusted"}
    for letter, name in names.items():
        values |= {f"θ_{letter}{j}": c for j, c in enumerate(parts[name].ma[1:], start=1)}
        values[f"V_{letter}"] = parts[name].variance
    values |= {"V_m": parts["trend"].variance, "V_c": parts["cycle"].variance}
    roots = np.sort(np.roots(parts["seasonally_adjusted"].ma).real)
    return values | {"θ_n's first root": roots[0], "θ_n's second root": roots[1]}


def appendix_b3() -> Table:
    def compute(shift: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({name: _components(model) for name, model in _models(shift).items()})

    return from_rounded_inputs("appendix_b3", compute, HALF_DIGITS)


def section_6_2() -> Table:
    def compute(shift: np.ndarray) -> pd.DataFrame:
        values, hp = _components(_models(shift)["CR"]), nc.theory.hp_wiener_kolmogorov(1600)
        values["V_m from n"] = values["V_n"] * hp.k_trend
        values["V_c from n"] = values["V_n"] * hp.k_cycle
        return pd.DataFrame({"CR": values})

    return from_rounded_inputs("section_6_2", compute, HALF_DIGITS)


def table_6_2() -> Table:
    def compute(shift: np.ndarray) -> pd.DataFrame:
        columns = {
            name: nc.theory.estimator_correlations(model, 1600)["estimator"]
            for name, model in _models(shift).items()
        }
        table = pd.DataFrame(columns)
        return table.set_axis([f"{a} and {b}".replace("_", "-") for a, b in table.index])

    return from_rounded_inputs("table_6_2", compute, HALF_DIGITS)


def tables_6_3() -> tuple[Table, Table]:
    def profiles(shift: np.ndarray) -> dict:
        models = _models(shift[:2]).items()
        return {name: nc.theory.revision_profile(m, after="trend_cycle") for name, m in models}

    def size(shift: np.ndarray) -> pd.DataFrame:
        own = profiles(shift).items()
        return by_row({name: {"periods": each.periods + 1, "sd": each.sd} for name, each in own})

    def growth(shift: np.ndarray) -> pd.DataFrame:
        rows = {}
        for name, each in profiles(shift).items():
            sigma = (REVISION_PER_CENT[name] + shift[2]) / each.sd  # σ_a is not printed in logs
            rows[name] = {
                label: sigma * each.significant_growth(2, revised)
                for label, revised in (("Concurrent", False), ("Revised once", True))
            }
        return by_row(rows)

    return (
        from_rounded_inputs("table_6_3_revisions", size, HALF_DIGITS),
        from_rounded_inputs("table_6_3_growth", growth, [*HALF_DIGITS, 0.005]),
    )


def section_6_4() -> Table:
    rows = {}
    for name, model in _models(np.zeros(2)).items():
        ar, ma, _ = nc.theory.component_models(model, 1600)["cycle"]
        cycle = nc.Arima((len(ar) - 1, 0, len(ma) - 1), ar=-ar[1:], ma=ma[1:])
        rows[name] = {
            "Component": nc.theory.peak_period(cycle, nc.Weights([1])) / 4,
            "Estimator": nc.theory.peak_period(model, after="trend_cycle") / 4,
        }
    return Table("section_6_4", by_row(rows))


def _application(sources: Sources) -> Iterator[Finding]:
    """Table 3.3's fits and the cycles of figures 3.3 and 5.4."""
    original = sources.has(*AIRLINES)
    stand_ins = {"CC": "HOUSTNSA", "IPI": "PAYNSA"}
    rows, results = {}, {}
    for name, source in ({name: name for name in AIRLINES} if original else stand_ins).items():
        x = sources.log(source, "1972Q1", "1997Q4")
        fitted = nc.Arima((0, 1, 1), (0, 1, 1, 4)).fit(x)
        rows[name] = {"θ₁": fitted.ma[0], "θ₄": fitted.seasonal_ma[0]}
        results[source] = x, fitted
    analogue = "US housing starts stand in for cement (CC), and payrolls for production (IPI)."
    yield Table("table_3_3", by_row(rows), analogue="" if original else analogue)
    source, (x, fitted) = next(iter(results.items()))
    past = revisions.backcasts(x.to_numpy(), fitted)
    cycles = {
        "Modified HP": nc.extract(x, nc.HodrickPrescott(), fitted).cycle,
        "X-11, then HP": revisions.x11_then_hp(past, x.to_numpy(), fitted)[0],
    }
    label = "" if original else " (analogue)"
    title = f"Figures 3.3 and 5.4{label}: the two cycles of {source}"
    yield lines("cycles", title, pd.DataFrame(cycles), "% of trend", wide=True)
