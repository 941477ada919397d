"""Whether the bands, chances and dates hold: `./run python benchmarks/honesty.py [VINTAGES]…`.

With files of GDP vintages: how often the 90% band from each first release, up to 2019, holds the
estimate from the last vintage. It starts two years after the first vintage, and not before 1972.

With none: the chances in a backtest of 1972–2016 against what came about, and classical turns
against the NBER's.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.analysis.probabilities import events

DATA = Path(__file__).parents[1] / "data"
BINS = [0, 0.1, 0.3, 0.7, 0.9, 1]


def us(name):
    return nc.read(DATA / f"{name}.csv")[name]


def coverage(path):
    table = 100 * np.log(nc.read_vintages(path))
    start = max(table.iloc[:, 0].last_valid_index() + 8, pd.Period("1972Q1"))
    rows = {}
    for method in ("auto", "output-gap"):
        for title, vintages in (("data as final", None), ("with vintages", True)):
            run = nc.backtest(table, method=method, start=start, end="2019Q4", vintages=vintages)
            rows[Path(path).stem, method, title] = {
                "dates": len(run),
                "covers": np.mean(run["revision"].abs() < 1.645 * run["se"]),
                "mean se": run["se"].mean(),
                "RMSE": np.sqrt(np.mean(run["revision"] ** 2)),
            }
    return pd.DataFrame(rows).T


def calibration(method, covariates, truth):
    """By question: the Brier score over that of the base rate, and how often it came about when
    it was given each chance."""
    gdp = 100 * np.log(us("GDPC1"))["1959":"2019"]
    run = nc.backtest(gdp, None, None, covariates, "1972", "2016", method=method, chances=True)
    rows = {}
    for name, happened in events(truth.to_numpy()[:, None], 4).items():
        happened = pd.Series(happened[:, 0], truth.index)[run.index]
        by_chance = happened.groupby(pd.cut(run[name], BINS, include_lowest=True), observed=False)
        rows[name] = {"Brier ÷ base rate's": ((run[name] - happened) ** 2).mean() / happened.var()}
        rows[name] |= {str(k): f"{v.mean():.0%} of {len(v)}" for k, v in by_chance}
    return pd.DataFrame(rows).T


def against_the_nber(name, columns):
    turns = nc.classical_turns(100 * np.log(us(name))["1947":])
    official, misses = pd.read_csv(DATA / "recessions.csv"), []
    year = 12 if turns.index.freqstr == "M" else 4
    for kind, column in zip(("peak", "trough"), columns, strict=True):
        ours = turns.index[turns["kind"] == kind].asi8
        theirs = pd.PeriodIndex(official[column], freq=turns.index.freq).asi8
        misses += [np.abs(ours - at).min() for at in theirs]
    found = [miss for miss in misses if miss <= year]
    return {
        "official turns": len(misses),
        "found within a year": len(found),
        "exactly": found.count(0),
        "mean distance, periods": np.mean(found),
        "other turns": len(turns) - len(found),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vintages", nargs="*")
    warnings.simplefilter("ignore", nc.NowcycleWarning)
    if paths := parser.parse_args().vintages:
        return print(pd.concat(map(coverage, paths)).round(2).to_string())
    gdp = 100 * np.log(us("GDPC1"))["1959":"2019"]
    cbo = (100 * (us("GDPC1") / us("GDPPOT") - 1)).dropna()
    jobless = {"unemployment": us("UNRATE")[:"2019"]}
    final = nc.output_gap(gdp, **jobless).cycle
    for title, table in {
        "The business cycle, against its final estimate": calibration(
            "auto", None, nc.extract(gdp).cycle
        ),
        "The output gap, against its final estimate": calibration("output-gap", jobless, final),
        "The output gap, against CBO's": calibration("output-gap", jobless, cbo),
    }.items():
        print(title, table.to_string(float_format="{:.2f}".format), sep="\n", end="\n\n")
    dates = {"GDPC1": against_the_nber("GDPC1", ["peak_quarter", "trough_quarter"])}
    dates |= {name: against_the_nber(name, ["peak", "trough"]) for name in ("PAYEMS", "INDPRO")}
    print(pd.DataFrame(dates).T.round(1).to_string())


if __name__ == "__main__":
    main()
