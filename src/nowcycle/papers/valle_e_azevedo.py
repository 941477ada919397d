"""Valle e Azevedo (2008): the multivariate band-pass filter on US GDP, in real time."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import DATA, SIMILAR_DATA, Claim, Finding, Table, by_row
from nowcycle.papers.sources import Sources
from nowcycle.papers.valle_e_azevedo_simulation import LEAST_GAIN, monte_carlo

SAMPLE, LAST_JUDGED = ("1967Q1", "2005Q2"), "2002Q2"
EMBEDDED, NOT_EMBEDDED = ("INDPRO", "OUTNFB", "HOABS", "AWHNONAG"), ("CUMFNS", "HELPWANT")
BAND = nc.BandPass(6, 32)
MEASURES = {"correlation": "Correlation", "revision_ratio": "Noise", "same_sign": "Same sign"}


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    yield from monte_carlo(quick)
    yield from application(sources)


def _with_drift(model: Any, drift: float) -> Any:
    if hasattr(model, "means"):
        return replace(model, means=np.append(drift, model.means[1:]))
    return replace(model, mean=drift)


def retrended_revisions(x: pd.Series, model: Any, covariates: Any = None) -> pd.DataFrame:
    """Each sample's cycle once its own least-squares line is removed, with the whole sample's
    autocovariances. To remove a line is to filter with its slope as the drift, and the cycle is
    linear in the drift, so two runs give every sample's."""
    fitted = model.fit(x, covariates)
    flat, rising = (
        nc.extract(x, BAND, _with_drift(fitted, drift), covariates).revisions() for drift in (0, 1)
    )
    slopes = {end: np.polyfit(range(len(x[:end])), x[:end], 1)[0] for end in x.index[1:]}
    return flat + (rising - flat) * pd.Series(slopes).reindex(flat.columns)


def application(sources: Sources) -> Iterator[Finding]:
    gdp, complete = sources.log("GDPC1", *SAMPLE), sources.has(*NOT_EMBEDDED)
    names = EMBEDDED + NOT_EMBEDDED if complete else EMBEDDED
    covariates = {name: sources.log(name, *SAMPLE).diff() for name in names}
    kernel = nc.Kernel(lags=6)
    hp = {end: nc.hp_filter(gdp[:end], 1038).cycle for end in gdp.index[2:]}
    triangles = {
        "HP": pd.DataFrame(hp).reindex(columns=gdp.index),
        "CF random walk": retrended_revisions(gdp, nc.RandomWalk()),
        "CF estimated": retrended_revisions(gdp, kernel),
        "Multivariate": retrended_revisions(gdp, kernel, covariates),
    }

    def measures(triangle: pd.DataFrame, first: str, later: int = 0) -> pd.Series:
        early = nc.real_time(triangle, later)[first:LAST_JUDGED]
        return nc.revision_statistics(early, triangle.iloc[:, -1])[list(MEASURES)].rename(MEASURES)

    table = by_row(
        {
            name: pd.concat(measures(triangle, y).add_suffix(f" {y}") for y in ("1972", "1988"))
            for name, triangle in triangles.items()
        }
    )
    missing = "Four of the six covariates: capacity use and help-wanted are not embedded."
    yield Table("table_5", table.iloc[:-1])
    yield Table("table_5_multivariate", table.iloc[-1:], analogue="" if complete else missing)

    later = {
        name: by_row({k: measures(triangle, "1972", k) for k in range(7)})
        for name, triangle in triangles.items()
    }
    rows = {f"{measure}: {name}": later[name][measure] for measure in later["HP"] for name in later}
    yield Table("figure_12", by_row(rows).rename(columns="+{}".format))
    best = table["Correlation 1972"]
    yield Claim(
        "HP is the least reliable filter in real time.",
        f"Its correlation is {best['HP']:.2f}; the next lowest is {best.drop('HP').min():.2f}.",
        best.idxmin() == "HP",
        DATA,
    )
    alone, helped = best["CF estimated"], best["Multivariate"]
    which = "the six covariates" if complete else "four of the six covariates"
    yield Claim(
        "On US GDP the covariates raise the real-time correlation, from 0.78 to 0.82.",
        f"With {which} it goes from {alone:.3f} to {helped:.3f}; a gain of {LEAST_GAIN} is needed.",
        helped - alone > LEAST_GAIN,
        DATA if complete else SIMILAR_DATA,
        gist=f"on US GDP the real-time correlation is {helped:.3f} with {which} and {alone:.3f} "
        "without (printed: 0.82 and 0.78)",
        required=False,
    )

    label = "" if complete else " (analogue)"
    parts = nc.extract(gdp, BAND, kernel, covariates).to_frame().rename(columns=str.capitalize)
    level = parts[["Value", "Trend"]].rename(columns={"Value": "GDP"})
    yield lines("trend", f"Figure 10{label}: GDP and its trend", level, "100 × log")
    yield lines("cycle", f"Figure 10{label}: cycle and noise", parts[["Cycle", "Noise"]], "%")
    for i, (name, triangle) in enumerate(triangles.items()):
        pair = pd.DataFrame({"Final": triangle.iloc[:, -1], "Real time": nc.real_time(triangle)})
        title = f"Figure 11{label if name == 'Multivariate' else ''}: {name}"
        yield lines(f"real-time-{i}", title, pair["1972":LAST_JUDGED], "%")
    for measure in ("Correlation", "Noise"):
        paths = pd.DataFrame({name: own[measure] for name, own in later.items()})
        paths.index = pd.Index(np.arange(7), name="Further quarters")
        title = f"Figure 12{label}: {measure.lower()}"
        yield lines(f"later-{measure.lower()}", title, paths, measure)
