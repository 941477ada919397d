"""Marczak and Gómez (2013): monthly cycles from monthly and quarterly series with one slope."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import Claim, Finding, Table, by_row
from nowcycle.papers.sources import Sources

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
ENDS = (LAST, "2000-12", "1990-04")  # each just before a recession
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
    summary = {f"sd of {name}": cycles[name].std() for name in ("IPI", "GDP")}
    summary["Correlation"] = cycles["IPI"].corr(cycles["GDP"])
    yield Table("cycles", by_row({"Cycles": summary}), analogue=analogue)
    yield lines("cycles", f"Figure 1{label}: the cycles", cycles[["IPI", "GDP"]], "%", wide=True)
    for number, name in enumerate(("IPI", "GDP"), start=1):
        table = nc.lead_lag(cycles[name], cycles.drop(columns=name))
        table = table.assign(years=table["period"] / 12)[["years", *ANGLES]]
        yield Table(f"table_{number}", table.rename(columns=_spaced), analogue=analogue)
    for end in ENDS[: 1 if quick else None]:
        base = result if end == LAST else _extract(series, end, nc.CommonSlope())
        yield from _forecasts(series, end, base, original)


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


def _forecasts(
    series: dict[str, pd.Series], end: str, base: Any, original: bool
) -> Iterator[Finding]:
    """Figures 2 to 4: the joint model, the same with a volatility break, and each series alone."""
    joint = {"Joint": base}
    if end == LAST:
        joint["Break in 1984"] = _extract(series, end, nc.CommonSlope(["1984-01"]))
    now, changes = pd.Period(end, "M"), {}
    for name in ("IPI", "GDP"):
        x = series[name][:end].dropna()
        x = x if name == "IPI" else x.set_axis(x.index.asfreq("Q"))
        alone = nc.extract(
            x, nc.Butterworth(), nc.CommonSlope(), horizon=12 if name == "IPI" else 4
        )
        paths = {label: result.of(name).cycle for label, result in joint.items()}
        paths["Alone"] = alone.cycle.set_axis(alone.cycle.index.asfreq("M", "end"))
        changes[name] = paths["Joint"][now + 12] - paths["Joint"][now]
        table = pd.DataFrame(paths).loc[now - 60 :]
        table.index = pd.Index(table.index.asi8 - now.ordinal, name=f"Months after {end}")
        title = f"Figures 2–4{'' if original else ' (analogue)'}: {name} from {end}"
        yield lines(f"{name}-{end}", title, table, "%")
    yield Claim(
        f"With data to {end}, the joint model forecasts the downturn.",
        "In 12 months " + " and ".join(f"{k} moves by {v:+.2f}" for k, v in changes.items()) + ".",
        bool(np.max(list(changes.values())) < 0),
        analogue=not original,
    )
