"""Real-time accuracy under the strict protocol: `./run python benchmarks/accuracy.py`.

100·ln of each quarterly series, data from 1959, everything refitted at each quarter from 1972Q1 to
2016Q4 on the data up to it. The one reference is the CF cycle (6–32) of the sample to 2019Q4.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import nowcycle as nc

DATA = Path(__file__).parents[1] / "data/2022"
SERIES = ["GDPC1", "INDPRO", "GPDIC1", "HOANBS", "PAYEMS"]
OTHER_SERIES = ["PCECC96", "FINSLC1", "OUTNFB", "MANEMP", "W875RX1"]
START, END = "1972Q1", "2016Q4"


def us(name):
    return nc.read(DATA / f"{name}.csv")[name]["1959":"2019"]


def quarterly(name):
    return 100 * np.log(nc.aggregate(us(name), "Q"))


def indicators(without=None):
    logs = {n: us(n) for n in ("HOUST", "PAYEMS", "AWHMAN", "UEMPLT5", "INDPRO", "W875RX1")}
    logs["real M2"] = us("M2SL") / us("CPIAUCSL")
    return {
        "GS10 - FEDFUNDS": us("GS10") - us("FEDFUNDS"),
        "GS1 - FEDFUNDS": us("GS1") - us("FEDFUNDS"),
        "UNRATE": us("UNRATE").diff(),
        "FEDFUNDS": us("FEDFUNDS").diff(),
        **{name: 100 * np.log(x).diff() for name, x in logs.items() if name != without},
    }


def noise(x):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(len(x), 10)), x.index)


def methods(name, everything):
    """Each method's model, covariates and lags."""
    x, known = quarterly(name), indicators(name)
    yield "cf", (nc.RandomWalk(), None, None)
    yield "default, no covariates", (None, None, None)
    yield "default, 10 of pure noise", (None, noise(x), None)
    yield "default, monthly covariates", (None, known, None)
    if name == "GDPC1":
        yield "the same, a further quarter of months", (None, known, dict.fromkeys(known, -3))
    if everything and name == "GDPC1":
        yield "Kernel(6), covariates", (nc.Kernel(6), known, None)
        yield "BestCovariates(Kernel(6))", (nc.BestCovariates(nc.Kernel(6)), known, None)
        yield "Pool of Bvar and Kernel(6)", (nc.Pool([nc.Bvar(), nc.Kernel(6)]), known, None)


def euro_area(path):
    """GDP and its methods, from the Area-Wide Model database (Fagan, Henry and Mestre 2005)."""
    table = pd.DataFrame(nc.read(path))
    known = pd.concat(
        [
            (table["LTN"] - table["STN"]).rename("LTN - STN"),
            table[["STN", "LTN", "URX"]].diff(),
            100 * np.log(table[["LNN", "ITR", "XTR", "YWR", "EEN", "COMPR"]]).diff(),
        ],
        axis=1,
    )
    return 100 * np.log(table["YER"]), [
        ("cf", (nc.RandomWalk(), None, None)),
        ("default, no covariates", (None, None, None)),
        ("default, three covariates", (None, known[["LTN - STN", "URX", "STN"]], None)),
        ("default, ten covariates", (None, known, None)),
    ]


def scores(x, methods, start=START, end=END):
    reference, runs = nc.cf_filter(x).cycle, {"hp": nc.hp_filter(x, one_sided=True).cycle}
    for method, (model, covariates, lags) in methods:
        runs[method] = nc.backtest(x, nc.BandPass(6, 32), model, covariates, start, end, lags=lags)
    table = nc.score(runs, reference)
    table["coverage to 1983"] = nc.score(runs, reference[:"1983"])["coverage"]
    table["coverage from 1984"] = nc.score(runs, reference["1984":])["coverage"]
    return table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--other-series", action="store_true", help=", ".join(OTHER_SERIES))
    parser.add_argument(
        "--all-models", action="store_true", help="also the slower rivals, on GDPC1"
    )
    parser.add_argument("--euro-area", metavar="FILE", help="GDP in an Area-Wide Model database")
    options = parser.parse_args()
    warnings.simplefilter("ignore", nc.NowcycleWarning)
    if options.euro_area:
        print(scores(*euro_area(options.euro_area), "1980Q1", "2014Q4").round(3).to_string())
        print("Hindsight: the default's hyperpriors were chosen with these data in view.")
        return
    names = OTHER_SERIES if options.other_series else SERIES
    tables = {name: scores(quarterly(name), methods(name, options.all_models)) for name in names}
    table = pd.concat(tables, names=["series"])
    methods_in_order = table.loc[names[0]].index
    ratios = table["relative_rmse"].unstack("series").loc[methods_in_order, names]
    ratios["geometric mean"] = np.exp(np.log(ratios).mean(axis=1, skipna=False))
    print("RMSE ÷ CF's", ratios.round(3).to_string(na_rep=""), sep="\n", end="\n\n")
    coverage = table.xs("default, monthly covariates", level="method").filter(like="coverage")
    print("Coverage of the default's 90% band", coverage.round(3).to_string(), sep="\n", end="\n\n")
    print(names[0], table.loc[names[0]].round(3).to_string(na_rep=""), sep="\n", end="\n\n")
    print(
        "Hindsight: the data are the 2022 vintage, and the covariates and the default's\n"
        "hyperpriors were chosen with these years in view. Every parameter comes from the data\n"
        "up to each date."
    )


if __name__ == "__main__":
    main()
