"""Estrella (2007): four filters on twenty processes, and on US GDP and its deflator."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
from scipy.integrate import fixed_quad

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import DATA, THEORY, Claim, Finding, Table, by_row
from nowcycle.papers.sources import Sources, detrended, recessions
from nowcycle.theory.accuracy import Accuracy
from nowcycle.theory.processes import cycle_filter

WOLD = {"WN": ([], []), "MA": ([], [0.5]), "AR .5": ([0.5], []), "AR .9": ([0.9], [])}
FIRST, LAST = "1959Q1", "2006Q2"
SHORTEST = 4  # of the band-pass filters (section 2.6)
BK_FROM = 0.0005  # the frequency at which the paper's integrals for BK start; inferred


def findings(sources: Sources, quick: bool) -> Iterator[Finding]:
    tables = tables_1_to_4()
    yield from _claims(tables[0].values, tables[1].values)
    yield from (*_gains(), *tables)
    yield from application(sources)


def _process(wold: str, d: int, variance: float = 1) -> nc.Arima:
    ar, ma = WOLD[wold]
    return nc.Arima((len(ar), d, len(ma)), ar=ar, ma=ma, variance=variance)


def tables_1_to_4() -> list[Table]:
    filters = nc.theory.matched_filters(2, 32)
    cells: dict[int, dict[str, dict[str, float]]] = {number: {} for number in range(1, 5)}

    def enter(number: int, column: str, name: str, value: float) -> None:
        cells[number].setdefault(column, {})[name.upper()] = value

    for d, wold, name in product(range(3), WOLD, filters):
        process = _process(wold, d)
        own = nc.theory.frequency_extraction(filters[name], process)
        if name == "bk":
            own = _frequency_extraction_from_limit(own, filters[name], process)
        enter(1, f"I({d}) {wold}", name, own.rmse)
        enter(3, f"I({d}) {wold}", name, own.volatility)
    for (d, optimal), wold, name in product(((1, "es"), (2, "hp")), WOLD, filters):
        cycle, trend = _process(wold, 0, filters[optimal].lamb), _process(wold, d)
        rmse, volatility = nc.theory.signal_extraction(filters[name], cycle, trend)
        if name == "bk":
            rmse = _signal_rmse_from_limit(rmse, filters[name], cycle, trend)
        enter(2, f"I({d}) {wold}", name, rmse)
        enter(4, f"I({d}) {wold}", name, volatility)
    return [Table(f"table_{number}", pd.DataFrame(own)) for number, own in cells.items()]


def _power(process: nc.Arima, low: float, high: float) -> float:
    return fixed_quad(process.law.spectrum, low, high, n=200)[0]


def _passed_below_limit(target: nc.Weights, process: nc.Arima) -> float:
    response, spectrum = cycle_filter([process.law], target, None).response, process.law.spectrum
    return fixed_quad(lambda w: np.abs(response(w)) ** 2 * spectrum(w), 0, BK_FROM)[0]


def _frequency_extraction_from_limit(
    exact: Accuracy, target: nc.Weights, process: nc.Arima
) -> Accuracy:
    """The library's integrals start at zero, so their part below the limit is taken out."""
    lost = _passed_below_limit(target, process) / _power(process, 2 * np.pi / 32, np.pi)
    return Accuracy(*np.sqrt(np.square(exact) - lost))


def _signal_rmse_from_limit(
    exact: float, target: nc.Weights, cycle: nc.Arima, trend: nc.Arima
) -> float:
    """Below the limit BK misses all of the cycle. The divisor stays the cycle's whole variance."""
    lost = _power(cycle, 0, BK_FROM) + _passed_below_limit(target, trend)
    return np.sqrt(exact**2 - lost / _power(cycle, 0, np.pi))


def _claims(frequency: pd.DataFrame, signal: pd.DataFrame) -> Iterator[Claim]:
    by_order = np.array([frequency.drop("FD").filter(like=f"I({d})") for d in range(3)])
    least = (by_order[1:] / by_order[:-1]).min()
    hp = frequency.loc["HP"]
    yield Claim(
        "Each unit root adds to the error of BK, ES and HP against the ideal filter.",
        f"It multiplies the error by at least {least:.2f}, in 24 comparisons.",
        least > 1.01,
        THEORY,
        gist=f"HP's error goes from {hp['I(0) WN']:.2f} of the cycle's sd on white noise to "
        f"{hp['I(2) WN']:.2f} with two unit roots",
    )
    optimal = ["ES" if column.startswith("I(1)") else "HP" for column in signal]
    wins = int((signal.idxmin() == optimal).sum())
    yield Claim(
        "In signal extraction ES is best with an I(1) trend, and HP with an I(2) one.",
        f"So it is for {wins} of {len(optimal)} processes.",
        wins == len(optimal),
        THEORY,
        gist=f"the filter that suits the trend wins {wins} of {len(optimal)} signal extractions",
    )


def _differencing_claim(errors: pd.DataFrame, cycles: dict[str, pd.DataFrame]) -> Claim:
    gaps = errors.max() / [4 * cycles[name]["FD"].std() for name in errors]
    level, difference = (gaps.filter(like=kind).to_numpy() for kind in ("level", "difference"))
    return Claim(
        "The filters agree more closely once the series is differenced.",
        f"The widest RMSE against FD, over that cycle's sd, goes from {level[0]:.2f} to "
        f"{difference[0]:.2f} for GDP, and from {level[1]:.2f} to {difference[1]:.2f} for the "
        "deflator.",
        (difference < level).all(),
        DATA,
        gist=f"differencing US GDP takes the filters' widest gap from {level[0]:.2f} to "
        f"{difference[0]:.2f} of the cycle's sd",
        required=False,
    )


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
    yield _differencing_claim(pd.DataFrame(errors), cycles)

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
