"""Valle e Azevedo (2008): the multivariate band-pass filter on US GDP, in real time."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import Claim, Finding, Table, by_row
from nowcycle.papers.sources import Sources
from nowcycle.papers.valle_e_azevedo_simulation import monte_carlo

SAMPLE, LAST_JUDGED = ("1967Q1", "2005Q2"), "2002Q2"
EMBEDDED, NOT_EMBEDDED = ("INDPRO", "OUTNFB", "HOABS", "AWHNONAG"), ("CUMFNS", "HELPWANT")
MEASURES = {"correlation": "Correlation", "revision_ratio": "Noise", "same_sign": "Same sign"}


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    yield from monte_carlo(quick)
    yield from application(sources)


def application(sources: Sources) -> Iterator[Finding]:
    gdp, complete = sources.log("GDPC1", *SAMPLE), sources.has(*NOT_EMBEDDED)
    names = EMBEDDED + NOT_EMBEDDED * complete
    covariates = {name: sources.log(name, *SAMPLE).diff() for name in names}
    band, kernel = nc.BandPass(6, 32), nc.Kernel(lags=6)
    multivariate = nc.extract(gdp, band, kernel, covariates)
    hp = {end: nc.hp_filter(gdp[:end], 1038).cycle for end in gdp.index[2:]}
    triangles = {
        "HP": pd.DataFrame(hp).reindex(columns=gdp.index),
        "CF random walk": nc.extract(gdp, band, nc.RandomWalk()).revisions(),
        "CF estimated": nc.extract(gdp, band, kernel).revisions(),
        "Multivariate": multivariate.revisions(),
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
    )
    gain = best["Multivariate"] - best["CF estimated"]
    yield Claim(
        "The covariates raise the real-time correlation above the univariate filter's.",
        f"By {gain:+.3f}.",
        gain > 0,
        analogue=not complete,
    )

    label = "" if complete else " (analogue)"
    parts = multivariate.to_frame().rename(columns=str.capitalize)
    level = parts[["Value", "Trend"]].rename(columns={"Value": "GDP"})
    yield lines("trend", f"Figure 10{label}: GDP and its trend", level, "100 × log")
    yield lines("cycle", f"Figure 10{label}: cycle and noise", parts[["Cycle", "Noise"]], "%")
    for i, (name, triangle) in enumerate(triangles.items()):
        pair = pd.DataFrame({"Final": triangle.iloc[:, -1], "Real time": nc.real_time(triangle)})
        title = f"Figure 11{label * (name == 'Multivariate')}: {name}"
        yield lines(f"real-time-{i}", title, pair["1972":LAST_JUDGED], "%")
    for measure in ("Correlation", "Noise"):
        paths = pd.DataFrame({name: own[measure] for name, own in later.items()})
        paths.index = pd.Index(np.arange(7), name="Further quarters")
        title = f"Figure 12{label}: {measure.lower()}"
        yield lines(f"later-{measure.lower()}", title, paths, measure)
