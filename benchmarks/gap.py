"""Is the output gap right, and how fast is it? `./run python benchmarks/gap.py` with any of:

VINTAGES, the Philadelphia Fed's ROUTPUTQvQd.xlsx. At each quarter of 1975–2019, every method is
refitted to GDP as first published, and to the other series up to that quarter. Its last point is
scored against CBO's gap as it stands today, which is a yardstick and never an input. `--ours`
leaves out the other methods.

`--weo FILE`, editions of the World Economic Outlook, as gap_world.py describes. `--left-out` tunes
the settings again with each economy left out in turn.

`--against CHECKOUT`, the folder of another release, to time the same calls in both.

`--costs` times judgement and the table by year beside a plain call, and a call by sample length.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import gap_world
import joblib
import numpy as np
import pandas as pd
from gap_world import rmse
from scipy.signal import lfilter

import nowcycle as nc
from nowcycle.series.units import per_cent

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


def against(run, yardstick):
    errors = (per_cent(run["gap"]) - yardstick).dropna()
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


def at_home(path, only_ours):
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
        if only_ours and method != "output-gap":
            continue
        covariates = {name: others[name] for name in names}
        run, final = real_time(samples, covariates, method), estimate(gdp, covariates, method).cycle
        rows[title] = against(run, cbo) | {
            "revision": rmse(final - run["gap"]),
            "÷ its sd": rmse(final - run["gap"]) / final[FIRST:LAST].std(),
            **{name: forecast_ratio(run["gap"], rate) for name, rate in rates.items()},
            "today, 2018 on": rmse((per_cent(final) - cbo)["2018":]),
        }
    staff = pd.read_csv(HERE / "data/fed_staff_real_time.csv", index_col="period")
    staff = staff.set_axis(pd.PeriodIndex(staff.index, freq="Q"))
    staff = staff.assign(gap=100 * np.log1p(staff["gap"] / 100), se=np.nan)
    rows["The Federal Reserve's staff, 1987–2018"] = against(staff, cbo)
    return pd.DataFrame(rows).T


def potential_at_home():
    """On today's data, with unemployment."""
    gdp, theirs = 100 * np.log(us("GDPC1")), 400 * np.log(us("GDPPOT")).diff()
    with warnings.catch_warnings(action="ignore", category=nc.NowcycleWarning):
        gap = nc.output_gap(gdp, us("UNRATE"), horizon=40)
    ours, with_steps, since = (
        gap.details["potential_growth"],
        4 * gap.trend.diff(),
        slice("1990", gdp.index[-1]),
    )
    return pd.Series(
        {
            "potential growth: sd of its quarterly change since 1990": ours.diff()[since].std(),
            "the same, with the steps": with_steps.diff()[since].std(),
            "the same, CBO": theirs.diff()[since].std(),
            "potential growth: RMSE against CBO's, 1960–2025": rmse((ours - theirs)["1960":"2025"]),
            "natural rate: the same": rmse(
                (gap.details["natural_rate"] - us("NROU"))["1960":"2025"]
            ),
            "the gap in 2020Q2, per cent of potential": per_cent(gap.cycle["2020Q2"]),
            "the gap ten years ahead": gap.cycle.iloc[-1],
        }
    )


# Each call reads the estimate and its standard error. The quickest of many is the least disturbed.
TIMED = """
import json, sys, time, warnings
import numpy as np
import nowcycle as nc

warnings.simplefilter("ignore")
gdp, jobless, prices = (
    nc.read(f"{sys.argv[1]}/{name}.csv")[name] for name in ("GDPC1", "UNRATE", "CPIAUCSL")
)
series = [100 * np.log(gdp), jobless, 1200 * np.log(prices).diff()]
years = [nc.aggregate(each["1980":"2024"], "Y") for each in series]
quarters = [each["1951":"2025"] for each in series]
samples = {
    f"{title}, {count} covariates": own[: count + 1]
    for title, own in {"45 years": years, "75 years of quarters": quarters}.items()
    for count in range(3)
}
seconds = {title: [] for title in samples}
for title, sample in samples.items():
    for _ in range(8):
        start = time.process_time()
        nc.output_gap(*sample).at()
        seconds[title].append(time.process_time() - start)
print(json.dumps({title: 1000 * min(each) for title, each in seconds.items()}))
"""


def speed(checkout):
    sources, runs = {"ms now": HERE.parent, "ms then": Path(checkout)}, {}
    for turn in range(3):
        for title, folder in sources.items():
            command = [sys.executable, "-c", TIMED, HERE.parent / "data"]
            variables = os.environ | {"PYTHONPATH": str(folder / "src"), "OMP_NUM_THREADS": "1"}
            runs[title, turn] = json.loads(subprocess.check_output(command, env=variables))
    table = pd.DataFrame(runs).T.groupby(level=0).min().T
    return table.assign(**{"times as fast": table["ms then"] / table["ms now"]})


def quickest(calls, turns=30):
    """CPU seconds. The calls take turns, so that a busy moment disturbs them alike."""
    seconds = {title: [] for title in calls}
    for _ in range(turns):
        for title, call in calls.items():
            start = time.process_time()
            call()
            seconds[title].append(time.process_time() - start)
    return pd.DataFrame(seconds).min()


def frame_of(*series, **options):
    return nc.output_gap(*series, **options).to_frame()


def table_of(*series):
    return nc.output_gap(*series).table()


JUDGEMENTS = {
    "a plain call": None,
    "one judgement": {"gap": {"2031": 0}},
    "seven judgements": {
        "gap": {"2019": (-1, 0.25), "2031": 0},
        "potential_growth": {"2028:2031": 1.8},
        "natural_rate": {"2031": 4.3},
    },
    "a step in an event": {"potential_step": {"2020": -1}},
    "a step in an ordinary year": {"potential_step": {"2005": -1}},
}


def costs():
    """Times over that of a plain call, which reads the gap and potential with their errors."""
    quarters = [100 * np.log(us("GDPC1")), us("UNRATE")]
    years, found = [nc.aggregate(each["1980":"2024"], "Y") for each in quarters], {}
    for title, series in {"US quarters": quarters, "45 years": years}.items():
        calls = {k: partial(frame_of, *series, judgement=v) for k, v in JUDGEMENTS.items()}
        seconds = quickest(calls | {"the table by year": partial(table_of, *series)})
        found[title] = seconds / seconds["a plain call"]
    return pd.DataFrame(found)


def by_length():
    """On simulated months, with unemployment."""
    rng, rows = np.random.default_rng(0), {}
    for size in (1_000, 4_000, 16_000):
        months = pd.period_range("1000-01", periods=size, freq="M")
        cycle = lfilter([0.4], [1, -0.97], rng.standard_normal(size))
        gdp = pd.Series(0.2 * np.arange(size) + cycle, months)
        jobless = pd.Series(6 - cycle / 2 + 0.1 * rng.standard_normal(size), months)
        seconds = quickest({"call": partial(frame_of, gdp, jobless)}, turns=3)["call"]
        tracemalloc.start()
        frame_of(gdp, jobless)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows[size] = {"µs a period": 1e6 * seconds / size, "kB a period": peak / 1e3 / size}
    return pd.DataFrame(rows).T


def show(table):
    print(table.round(2).to_string(na_rep=""), end="\n\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vintages", nargs="?")
    parser.add_argument("--ours", action="store_true")
    parser.add_argument("--weo", metavar="FILE")
    parser.add_argument("--left-out", action="store_true")
    parser.add_argument("--against", metavar="CHECKOUT")
    parser.add_argument("--costs", action="store_true")
    options = parser.parse_args()
    if options.left_out and not options.weo:
        parser.error("--left-out needs --weo")
    if options.against and not Path(options.against, "src/nowcycle").is_dir():
        parser.error(f"{options.against} is no checkout of nowcycle")
    show(potential_at_home())
    if options.vintages:
        show(at_home(options.vintages, options.ours))
    if options.weo:
        editions = gap_world.editions_of(options.weo)
        show(gap_world.first_estimates(editions))
        show(gap_world.final_estimates(editions))
        show(gap_world.plausibility(editions))
        if options.left_out:
            show(gap_world.left_out(editions))
    if options.against:
        show(speed(options.against))
    if options.costs:
        warnings.simplefilter("ignore", nc.NowcycleWarning)
        show(costs())
        show(by_length())


if __name__ == "__main__":
    main()
