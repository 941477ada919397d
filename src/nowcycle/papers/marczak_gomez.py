"""Marczak and Gómez (2013): monthly cycles from monthly and quarterly series with one slope."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import DATA, SIMILAR_DATA, Claim, Finding, Table, by_row
from nowcycle.papers.sources import Sources, recession_dates

FIRST, LAST = "1953-04", "2007-09"
ORIGINAL = ("IPI", "Unrate", "Man", "Rsal", "Rfsal", "GDP", "Prod", "Hours", "Cons", "Inv", "Infl")
MONTHLY = {"IPI": "INDPRO", "Man": "AWHMAN"}
QUARTERLY = {
    "GDP": "GDPC1",
    "Prod": "OPHNFB",
    "Hours": "HOANBS",
    "Cons": "PCECC96",
    "Inv": "GPDIC1",
}
ENDS = {LAST: 2008, "2000-12": 2001, "1990-04": 1990}  # each just before that year's recession
PRINTED_SDS, PRINTED_CORRELATION = (3.31, 1.59), 0.945
FLAT = 0.1  # a move of less than this many sds of the cycle is no downturn
PARAMETERS = ("loadings", "level_variance", "irregular_variance", "slope_variance")
ANGLES = ("phase", "phase_low", "phase_high", "mean_phase", "mean_phase_low", "mean_phase_high")


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    design = nc.Butterworth().design("M")
    values = {"d": design.order, "α": design.alpha, "λ": design.lamb, "σ_a": design.sigma_a}
    yield Table("design", by_row({"25 to 100 months": values}))

    original = sources.has(*ORIGINAL)
    series = _original(sources) if original else _nearest(sources)
    analogue = (
        "" if original else "Nine embedded series of 2022; the two of retail sales are absent."
    )
    label = "" if original else " (analogue)"
    result = _extract(series, LAST, nc.CommonSlope())
    cycles = pd.DataFrame({name: result.of(name).cycle[:LAST] for name in series})
    basis = DATA if original else SIMILAR_DATA
    yield from _indicator_claims(cycles[["IPI", "GDP"]], basis)
    yield _maximum_claim(series, result.model, basis)
    summary = {f"sd of {name}": cycles[name].std() for name in ("IPI", "GDP")}
    summary["Correlation"] = cycles["IPI"].corr(cycles["GDP"])
    yield Table("section_3_2", by_row({"Cycles": summary}), analogue=analogue)
    yield lines("cycles", f"Figure 1{label}: the cycles", cycles[["IPI", "GDP"]], "%", wide=True)
    for number, name in enumerate(("IPI", "GDP"), start=1):
        table = nc.lead_lag(cycles[name], cycles.drop(columns=name))
        table = table.assign(years=table["period"] / 12)[["years", *ANGLES]]
        yield Table(f"table_{number}", table.rename(columns=_spaced), analogue=analogue)
    changes = {}
    for end in ENDS:
        base = result if end == LAST else _extract(series, end, nc.CommonSlope())
        now = pd.Period(end, "M")
        paths = pd.DataFrame({name: base.of(name).cycle for name in ("IPI", "GDP")})
        changes[end] = paths.loc[now + 12] - paths.loc[now]
        yield from _forecasts(series, end, base, label)
    yield _forecast_claim(by_row(changes), cycles[["IPI", "GDP"]].std(), basis)


def _maximum_claim(series: dict[str, pd.Series], fitted: Any, basis: str) -> Claim:
    """A band-pass filter hides much of a wrong fit, so the fit is tried on its own."""
    covariates = {name: x for name, x in series.items() if name != "IPI"}
    found = {name: np.ravel(getattr(fitted, name)) for name in PARAMETERS}

    def loglike(parameters: dict[str, Any]) -> float:
        return nc.CommonSlope(**parameters).fit(series["IPI"], covariates).loglike

    nearby = []
    for name, factor in product(PARAMETERS, (0.8, 1.2)):
        for moved in np.eye(len(found[name]), dtype=bool):
            values = np.where(moved, factor * found[name], found[name])
            nearby.append(loglike(found | {name: values}))
    gain = max(0, np.max(nearby) - loglike(found))
    return Claim(
        "The common-slope model is estimated by maximum likelihood.",
        f"Moving any one parameter by 20% raises the log-likelihood by at most {gain:.3f}; 0.01 "
        "is allowed.",
        gain < 0.01,
        basis,
    )


def _indicator_claims(cycles: pd.DataFrame, basis: str) -> Iterator[Claim]:
    sds, correlation = cycles.std(), cycles["IPI"].corr(cycles["GDP"])
    yield Claim(
        f"The cycles of IPI and GDP have sds of {PRINTED_SDS[0]} and {PRINTED_SDS[1]}, and "
        f"correlate {PRINTED_CORRELATION}.",
        f"{sds['IPI']:.2f}, {sds['GDP']:.2f} and {correlation:.3f}. For other series and vintages, "
        "10% and 0.02 are allowed.",
        np.allclose(sds, PRINTED_SDS, rtol=0.1) and abs(correlation - PRINTED_CORRELATION) < 0.02,
        basis,
        gist=f"the monthly cycles of IPI and GDP have sds of {sds['IPI']:.2f} and {sds['GDP']:.2f} "
        f"(printed: {PRINTED_SDS[0]} and {PRINTED_SDS[1]})",
    )
    spells = recession_dates().query("peak >= @FIRST and trough <= @LAST")
    falls = [
        (cycles.loc[spell.peak] - cycles.loc[spell.trough] > FLAT * sds).all()
        for spell in spells.itertuples()
    ]
    clause = f"fall in {sum(falls)} of the {len(falls)} NBER recessions"
    yield Claim(
        "Both cycles reproduce the recessions of 1953 to 2007.",
        f"From peak to trough, both {clause}.",
        all(falls),
        basis,
        gist=f"both {clause}",
    )


def _forecast_claim(changes: pd.DataFrame, sds: pd.Series, basis: str) -> Claim:
    foreseen = (changes < -FLAT * sds).all(axis=1)
    moves = [
        f"{own['IPI']:+.2f} and {own['GDP']:+.2f} from {end}" for end, own in changes.iterrows()
    ]
    missed = " or ".join(str(ENDS[end]) for end in changes.index[~foreseen])
    gist = f"the forecasts show {foreseen.sum()} of the last {len(foreseen)} recessions"
    return Claim(
        "The model forecasts the recessions of 2008, 2001 and 1990.",
        f"In 12 months the cycles of IPI and GDP move by {'; '.join(moves)}. A downturn is a fall "
        f"in both of {FLAT} of their sd.",
        foreseen.all(),
        basis,
        gist=f"{gist} (not {missed})" if missed else gist,
        required=False,
    )


def _spaced(name: str) -> str:
    return name.replace("_", " ")


def _original(sources: Sources) -> dict[str, pd.Series]:
    """Already transformed, with a quarter's value in its last month."""
    return {name: _in_months(sources.given(name)) for name in ORIGINAL}


def _nearest(sources: Sources) -> dict[str, pd.Series]:
    series = {name: sources.log(source, FIRST, LAST, "M") for name, source in MONTHLY.items()}
    series["Unrate"] = sources.level("UNRATE")
    series |= {name: sources.log(source, FIRST, LAST) for name, source in QUARTERLY.items()}
    series["Infl"] = 4 * sources.log("CPIAUCSL", "1953Q1", LAST).diff()
    return {name: _in_months(x).rename(name) for name, x in series.items()}


def _in_months(x: pd.Series) -> pd.Series:
    return x.set_axis(x.index.asfreq("M", "end"))[FIRST:LAST]


def _extract(series: dict[str, pd.Series], end: str, model: nc.CommonSlope) -> Any:
    known = {name: x[:end] for name, x in series.items() if x[:end].notna().any()}
    return nc.extract(known.pop("IPI"), nc.Butterworth(), model, known or None, horizon=12)


def _forecasts(series: dict[str, pd.Series], end: str, base: Any, label: str) -> Iterator[Finding]:
    """Figures 2 to 4: the joint model, the same with a volatility break, and each series alone."""
    joint = {"Joint": base}
    if end == LAST:
        joint["Break in 1984"] = _extract(series, end, nc.CommonSlope(["1984-01"]))
    now = pd.Period(end, "M")
    for name in ("IPI", "GDP"):
        x = series[name][:end].dropna()
        x = x if name == "IPI" else x.set_axis(x.index.asfreq("Q"))
        alone = nc.extract(
            x, nc.Butterworth(), nc.CommonSlope(), horizon=12 if name == "IPI" else 4
        )
        paths = {model: result.of(name).cycle for model, result in joint.items()}
        paths["Alone"] = alone.cycle.set_axis(alone.cycle.index.asfreq("M", "end"))
        table = pd.DataFrame(paths).loc[now - 60 :]
        table.index = pd.Index(table.index.asi8 - now.ordinal, name=f"Months after {end}")
        yield lines(f"{name}-{end}", f"Figures 2–4{label}: {name} from {end}", table, "%")
