"""The output gap in real time: `./run python benchmarks/gap.py VINTAGES` or `--abroad FOLDER`.

VINTAGES is the Philadelphia Fed's ROUTPUTQvQd.xlsx. At each quarter of 1975–2019, every method is
refitted to GDP as first published, and to the other series up to that quarter. Its last point is
scored against CBO's gap as it stands today, which is a yardstick and never an input.

FOLDER holds a CSV file an economy, with the columns gdp, unemployment and gap (an official one, in
any row of its year). The data are cut at each period of 1999–2019, and scored by the year.
"""

import argparse
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import nowcycle as nc

HERE = Path(__file__).parent
FIRST, LAST = "1975Q1", "2019Q4"
# Each method, and the covariates that it gets.
METHODS = {
    "`output_gap`, with unemployment": ("output-gap", ["unemployment"]),
    "the same, with inflation and utilisation": (
        "output-gap",
        ["unemployment", "inflation", "utilisation"],
    ),
    "the same, from GDP alone": ("output-gap", []),
    "`UnobservedComponents`, with unemployment": ("uc", ["unemployment"]),
    "`UnobservedComponents`": ("uc", []),
    "`BeveridgeNelson`, with unemployment": ("bn", ["unemployment"]),
    "`BeveridgeNelson`": ("bn", []),
    "`Hamilton(modified=True)`": ("quast-wolters", []),
    "`Hamilton`": ("Hamilton", []),
    "`BoostedHp`": ("boosted-hp", []),
    "HP": ("hp", []),
    "The business cycle, `extract`": ("auto", []),
}


def us(name):
    return nc.read(HERE.parent / "data" / f"{name}.csv")[name]


def estimate(x, covariates, method):
    """From what was known when `x` ended."""
    warnings.simplefilter("ignore", nc.NowcycleWarning)
    known = {name: z[: str(x.index[-1].asfreq(z.index.freq))] for name, z in covariates.items()}
    return nc.extract(x, covariates=known, method=method)


def last_point(*arguments):
    return estimate(*arguments).at()


def real_time(samples, covariates, method):
    calls = (joblib.delayed(last_point)(x, covariates, method) for x in samples.values())
    return pd.DataFrame(joblib.Parallel(-1)(calls), pd.PeriodIndex(list(samples)), ["gap", "se"])


def rmse(errors):
    return np.sqrt(np.mean(errors.dropna() ** 2))


def against(run, yardstick):
    errors = (run["gap"] - yardstick).dropna()
    se = run["se"][errors.index]
    return {
        "correlation": run["gap"].corr(yardstick),
        "RMSE": rmse(errors),
        "covers": (errors.abs() < 1.645 * se).where(se.notna()).mean(),
        "mean se": se.mean(),
    }


def forecast_ratio(gap, rate):
    """The RMSE for the next year's mean `rate`, with the gap as it was first estimated, over that
    without it. Both regress on the last year's mean, on outcomes known at the time, from 1985."""
    past = rate.rolling(4).mean()
    table = pd.DataFrame({"next": past.shift(-4), "one": 1.0, "past": past, "gap": gap})
    table, errors = table.dropna()[:"2018Q4"], []
    for period in table["1985":].index:
        known, now = table[: period - 4].to_numpy(), table.loc[period].to_numpy()
        fits = [np.linalg.lstsq(known[:, 1:k], known[:, 0])[0] @ now[1:k] for k in (4, 3)]
        errors.append(now[0] - np.array(fits))
    return np.divide(*np.sqrt(np.mean(np.square(errors), axis=0)))


def at_home(path):
    samples = {}
    for _, vintage in (100 * np.log(nc.read_vintages(path))).items():
        if pd.Period(FIRST) <= (x := vintage.dropna()).index[-1] <= pd.Period(LAST):
            samples.setdefault(x.index[-1], x)
    gdp, cbo = 100 * np.log(us("GDPC1")), (100 * (us("GDPC1") / us("GDPPOT") - 1)).dropna()
    prices = 100 * np.log(us("PCEPILFE"))
    others = {
        "unemployment": us("UNRATE"),
        "inflation": 12 * prices.diff(),
        "utilisation": us("CUMFNS"),
    }
    rates = {"inflation": 4 * nc.aggregate(prices, "Q").diff(), "growth": 4 * gdp.diff()}
    rows = {}
    for title, (method, names) in METHODS.items():
        covariates = {name: others[name] for name in names}
        run, final = real_time(samples, covariates, method), estimate(gdp, covariates, method).cycle
        rows[title] = against(run, cbo) | {
            "revision": rmse(final - run["gap"]),
            "÷ its sd": rmse(final - run["gap"]) / final[FIRST:LAST].std(),
            **{name: forecast_ratio(run["gap"], rate) for name, rate in rates.items()},
            "today, 2018 on": rmse((final - cbo)["2018":]),
        }
    staff = pd.read_csv(HERE / "data/fed_staff_real_time.csv", index_col="period")
    staff = staff.set_axis(pd.PeriodIndex(staff.index, freq="Q")).assign(se=np.nan)
    rows["The Federal Reserve's staff, 1987–2018"] = against(staff, cbo)
    return pd.DataFrame(rows).T


def abroad(folder):
    rows = {}
    for path in sorted(Path(folder).glob("*.csv")):
        data = nc.read(path)
        gdp, official = 100 * np.log(data["gdp"].dropna()), data["gap"].dropna()
        official = official.groupby(official.index.asfreq("Y")).mean()["1999":"2019"]
        samples = {end: gdp[:end] for end in gdp["1999":"2019"].index if len(gdp[:end]) >= 16}
        for title in list(METHODS)[:3:2] + list(METHODS)[-2:]:
            method, names = METHODS[title]
            run = real_time(samples, {name: data[name] for name in names}, method)
            rows[title, path.stem] = against(run.groupby(run.index.asfreq("Y")).mean(), official)
    table = pd.DataFrame(rows).T
    print(table.loc[next(iter(METHODS))].round(2).to_string(), end="\n\n")
    return table.groupby(level=0, sort=False).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("vintages", nargs="?")
    which.add_argument("--abroad", metavar="FOLDER")
    options = parser.parse_args()
    table = abroad(options.abroad) if options.abroad else at_home(options.vintages)
    print(table.round(2).to_string(na_rep=""))


if __name__ == "__main__":
    main()
