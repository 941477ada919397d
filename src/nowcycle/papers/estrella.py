"""Estrella (2007): four filters on twenty processes, and on US GDP and its deflator."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import Finding, Table, by_row
from nowcycle.papers.sources import Sources, detrended, recessions

WOLD = {"WN": ([], []), "MA": ([], [0.5]), "AR .5": ([0.5], []), "AR .9": ([0.9], [])}
FIRST, LAST = "1959Q1", "2006Q2"
SHORTEST = 4  # of the band-pass filters (section 2.6)


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    yield from _gains()
    yield from tables_1_to_4()
    yield from application(sources)


def _process(wold: str, d: int, variance: float = 1) -> nc.Arima:
    ar, ma = WOLD[wold]
    return nc.Arima((len(ar), d, len(ma)), ar=ar, ma=ma, variance=variance)


def tables_1_to_4() -> Iterator[Table]:
    filters = nc.theory.matched_filters(2, 32)
    frequency, signal = {}, {}
    for d in range(3):
        for wold in WOLD:
            frequency[f"I({d}) {wold}"] = {
                name.upper(): nc.theory.frequency_extraction(target, _process(wold, d))
                for name, target in filters.items()
            }
    for d, optimal in ((1, "es"), (2, "hp")):
        for wold in WOLD:
            cycle, trend = _process(wold, 0, filters[optimal].lamb), _process(wold, d)
            signal[f"I({d}) {wold}"] = {
                name.upper(): nc.theory.signal_extraction(target, cycle, trend)
                for name, target in filters.items()
            }
    problems = [(frequency, 0), (signal, 0), (frequency, 1), (signal, 1)]
    for number, (problem, field) in enumerate(problems, start=1):
        columns = {key: {k: each[field] for k, each in own.items()} for key, own in problem.items()}
        yield Table(f"table_{number}", pd.DataFrame(columns))


def _gains() -> Iterator[Finding]:
    """A classic filter's gain is the transform of what it makes of one impulse."""
    impulse = pd.Series(np.eye(1, 1024, 512)[0], pd.period_range("1750", periods=1024, freq="Q"))
    frequencies = pd.Index(2 * np.pi * np.fft.rfftfreq(1024), name="Frequency")
    gains = {name: np.abs(np.fft.rfft(c.fillna(0))) for name, c in _cycles(impulse, False).items()}
    table = pd.DataFrame(gains, frequencies)
    yield lines("high-pass", "Figure 1: high-pass gains", table.iloc[:200, 1:5], "Gain")
    yield lines("band-pass", "Figure 2: band-pass gains", table.iloc[:, 5:], "Gain")
    for number, d in ((4, 1), (5, 2)):
        root = (2 * np.sin(frequencies[1:100].to_numpy() / 2)) ** -d / np.sqrt(2 * np.pi)
        title = f"Figure {number}: the filters on I({d}) white noise"
        yield lines(
            f"i{d}", title, table.iloc[1:100, 1:5].mul(root, axis=0), "Root of the spectrum"
        )


def _cycles(x: pd.Series, trending: bool) -> dict[str, pd.Series]:
    level = detrended(x) if trending else x - x.mean()
    return {
        "Unfiltered": level,
        "FD": nc.fd_filter(level, 2, 32, detrend=False).cycle,
        "BK": nc.bk_filter(x, 2, 32).cycle,
        "ES": nc.es_filter(level).cycle,
        "HP": nc.hp_filter(x).cycle,
        "FD band": nc.fd_filter(level, SHORTEST, 32, detrend=False).cycle,
        "BK band": nc.bk_filter(x, SHORTEST, 32).cycle,
    }


def application(sources: Sources) -> Iterator[Finding]:
    # Differences reach back before the sample, so that all three tests have the same length.
    gdp = sources.log("GDPC1", "1958Q3", LAST)
    series = {"GDP": gdp, "Deflator": sources.log("GDP", "1958Q3", LAST) - gdp}
    rows: dict[str, dict[str, float]] = {}
    for d, label in enumerate(("Level", "First difference", "Second difference")):
        rows[label] = {}
        for name, x in series.items():
            test = nc.theory.overdifferencing_test(x.iloc[2 - d :], d)
            rows[label] |= {f"{name} z": test.z, f"{name} p": test.p_value}
    yield Table("table_5", by_row(rows))

    cycles = {}
    for name, x in series.items():
        cycles[f"{name} level"] = pd.DataFrame(_cycles(x[FIRST:], True))
        cycles[f"{name} difference"] = pd.DataFrame(_cycles(x.diff()[FIRST:], False))
    high_pass = ["FD", "BK", "ES", "HP"]
    errors = {
        name: 4 * np.sqrt((own[high_pass].sub(own["FD"], axis=0) ** 2).mean())
        for name, own in cycles.items()
    }
    yield Table("table_6", pd.DataFrame(errors))

    indicator = recessions(gdp.index)
    fits = {
        name: own.apply(lambda x: nc.theory.recession_probit(indicator, x).pseudo_r2)
        for name, own in cycles.items()
        if name.startswith("GDP")
    }
    yield Table("table_7", pd.DataFrame(fits))
    for number, (name, own) in enumerate(cycles.items(), start=10):
        yield lines(f"figure-{number}", f"Figure {number}: {name}", own[high_pass], "%")
    pair = {
        "BK of the level": cycles["GDP level"]["BK band"],
        "FD of the difference": cycles["GDP difference"]["FD band"],
    }
    yield lines(
        "figure-15", "Figure 15: two band-pass cycles of GDP", pd.DataFrame(pair), "%", True
    )
