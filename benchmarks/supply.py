"""The production function beside official figures: `./run python benchmarks/supply.py DATA [PART]`.

DATA is a folder with `supply/` and `us-supply/`. The first has the European Commission's inputs and
estimates of spring 2021 (ec-2021-inputs.csv, ec-2021-published.csv) and AMECO's of autumn 2022
(ameco-2022.csv), each by economy and year. The second has CBO's (cbo-2026-annual.csv).

    official    the distance from those estimates, with all inputs and with fewer
    real-time   the final data, cut at each year of 2000–2019: revisions, the band, and `output_gap`
    speed       a fit's CPU time, beside that of the ensemble that was `output_gap` in release 0.2
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nowcycle as nc

NAMES = {"hours_per_worker": "hours", "cubs": "utilisation", "population_15_64": "population"}
INPUTS = ["employment", "unemployment", "population", "hours", "capital", "investment"]
CATCHING_UP = ["CZE", "POL", "GRC", "IRL", "PRT", "ESP"]


def economies(path):
    table = pd.read_csv(path).rename(columns=NAMES)
    if "utilisation" in table:
        table["utilisation"] *= 100
    table.index = pd.PeriodIndex(table.pop("year").astype(str), freq="Y")
    return dict(list(table.groupby("economy")))


def supply(data, without=(), **options):
    names = [name for name in [*INPUTS, "utilisation"] if name in data and name not in without]
    inputs = {name: data[name] for name in names if data[name].notna().any()}
    return nc.production_function(100 * np.log(data["gdp"].dropna()), **inputs, **options)


def output_gap(data, **options):
    gdp = 100 * np.log(data["gdp"].dropna())
    return nc.output_gap(gdp, unemployment=data["unemployment"].dropna(), **options)


def rmse(errors):
    return np.sqrt(np.mean(errors.dropna() ** 2))


def per_cent(cycle):
    return 100 * np.expm1(cycle / 100)


def distance(result, gap, potential, first="1985"):
    gap_error = per_cent(result.cycle) - gap
    growth_error = (result.trend - 100 * np.log(potential)).diff()
    return {
        "gap": rmse(gap_error[first:"2019"]),
        "growth": rmse(growth_error[first:"2019"]),
        "gap 2020–22": rmse(gap_error["2020":"2022"]),
        "growth 2023–25": abs(growth_error["2023":"2025"].mean()),
    }


def official(folder):
    inputs = economies(folder / "supply/ec-2021-inputs.csv")
    published = economies(folder / "supply/ec-2021-published.csv")

    def scores(method=supply, start="1960", **options):
        first = str(max(int(start) + 2, 1985))
        rows = {
            code: distance(
                method(data[start:], horizon=3, **options),
                published[code]["gap"],
                published[code]["potential"],
                first,
            )
            for code, data in inputs.items()
        }
        return pd.DataFrame(rows).T

    whole, short = scores(), scores(start="1995")
    ameco = economies(folder / "supply/ameco-2022.csv").values()
    against_ameco = pd.DataFrame([distance(supply(d), d["gap"], d["potential"]) for d in ameco])
    rows = {
        "All inputs": whole.median(),
        "Without hours": scores(without=["hours"]).median(),
        "Without utilisation": scores(without=["utilisation"]).median(),
        "Data from 1995": short.median(),
        "The same, capital from investment": scores(start="1995", without=["capital"]).median(),
        "output_gap": scores(output_gap).median(),
        "AMECO 2022, no utilisation": against_ameco.median(),
        **{f"{code} from 1995": short.loc[code] for code in CATCHING_UP},
    }
    us = united_states(folder)
    for title, result in {
        "CBO": supply(us, labour_share=0.671),
        "CBO, without utilisation": supply(us, ["utilisation"], labour_share=0.671),
        "CBO, output_gap": output_gap(us),
    }.items():
        rows[title] = pd.Series(distance(result, us["output_gap"], us["real_potential_gdp"]))
        print(f"{title}: the gap in 2024 is {per_cent(result.cycle['2024']):.1f}")
    return pd.DataFrame(rows).T


def united_states(folder):
    table = pd.read_csv(folder / "us-supply/cbo-2026-annual.csv")
    table = table.set_axis(pd.PeriodIndex(table["year"].astype(str), freq="Y"))[:"2025"]
    return table.assign(
        gdp=table["real_gdp"],
        employment=table["empl_civ_16yo_census"],
        unemployment=table["unemployment_rate"],
        population=table["population_civ_16yo_census"],
        hours=table["hours_nfb"] / table["empl_civ_16yo_census"],
        capital=table["nfb_index_capital_services"],
        utilisation=table["capacity_utilisation"],
    )


def last_points(method, data):
    """From the twelfth year of data on."""
    years = data.dropna(subset=["gdp", *INPUTS]).index[11:]
    years = years[(years.year >= 2000) & (years.year <= 2019)]
    return pd.DataFrame([method(data[:year]).at() for year in years], years, ["gap", "se"])


def real_time(folder):
    inputs = economies(folder / "supply/ec-2021-inputs.csv")
    published = economies(folder / "supply/ec-2021-published.csv")
    methods = {
        "production_function": supply,
        "the same without utilisation": lambda data: supply(data, ["utilisation"]),
        "output_gap": output_gap,
    }
    rows, errors = {}, {}
    for title, method in methods.items():
        for code, data in inputs.items():
            run, gap = last_points(method, data), published[code]["gap"]
            revision = (method(data).cycle - run["gap"]).dropna()
            error = (per_cent(run["gap"]) - gap).dropna()
            errors[title, code] = pd.DataFrame({"revision": revision, "official": error})
            errors[title, code] = errors[title, code].div(run["se"], axis=0)
            rows[title, code] = {
                "revision": rmse(revision),
                "RMSE": rmse(error),
                "correlation": run["gap"].corr(gap),
                "se": run["se"].mean(),
            }
    table = pd.DataFrame(rows).T
    covered = (pd.concat(errors).abs() < 1.645).groupby(level=0).mean()
    closer = table.loc["production_function", "RMSE"] < table.loc["output_gap", "RMSE"]
    print(f"The production function is closer than output_gap in {closer.sum()} of {len(closer)}.")
    return table.groupby(level=0, sort=False).median().join(covered.add_prefix("90% band holds "))


def ensemble(data):
    """The three methods that `output_gap` averaged in release 0.2."""
    long_swings = nc.Projection(nc.HighPass(24), nc.Arima((0, 2, 1), ma=[-0.95]))
    members = [nc.UnobservedComponents(), long_swings, nc.Hamilton(modified=True)]
    gdp, known = 100 * np.log(data["gdp"].dropna()), data[["unemployment"]].dropna()
    return nc.extract(gdp, covariates=known, method=nc.Ensemble(members, [2, 2, 1]))


def speed(folder):
    """The least of five runs, in milliseconds."""
    germany = economies(folder / "supply/ec-2021-inputs.csv")["DEU"]
    rows = {}
    for title, data in {"Germany, 1960–2022": germany, "From 1995": germany["1995":]}.items():
        times = {supply: [], ensemble: []}
        for _ in range(5):
            for method, taken in times.items():
                start = time.process_time()
                method(data).at()
                taken.append(1000 * (time.process_time() - start))
        ours, peer = map(min, times.values())
        rows[title] = {"production_function": ours, "ensemble": peer, "ratio": ours / peer}
    return pd.DataFrame(rows).T


def main():
    parts = {"official": official, "real-time": real_time, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("part", nargs="?", choices=parts)
    options = parser.parse_args()
    warnings.simplefilter("ignore", nc.NowcycleWarning)
    for name in [options.part] if options.part else parts:
        print(parts[name](options.data).round(2).to_string(na_rep=""), end="\n\n")


if __name__ == "__main__":
    main()
