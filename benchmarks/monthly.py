"""The monthly indicator in real time: `./run python benchmarks/monthly.py`.

The default study's ten series from 1959, in the 2022 vintage, are cut at each of the 180 quarter
ends of 1972–2016. The model is refitted in 1972, 1987 and 2002. Each last point is scored against
the same model's estimate from 1959–2019.
"""

import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import nowcycle as nc

DATA = Path(__file__).parents[1] / "data/2022"
LOGS = ["INDPRO", "AWHMAN", "W875RX1", "OPHNFB", "HOANBS", "PCECC96", "GPDIC1"]


def us(name):
    return nc.read(DATA / f"{name}.csv")[name]


def until(quarter, series):
    gdp, *others = (x["1959" : str(quarter.asfreq(x.index.freq))] for x in series)
    return {"x": gdp, "covariates": others}


def last_point(quarter, series, fitted):
    warnings.simplefilter("ignore", nc.NowcycleWarning)
    return nc.extract(target=nc.Butterworth(), model=fitted, **until(quarter, series)).at()


def main():
    series = [100 * np.log(us(name)) for name in ["GDPC1", *LOGS]]
    series += [us("UNRATE"), 400 * np.log(nc.aggregate(us("CPIAUCSL"), "Q")).diff()]
    quarters, rows = pd.period_range("1972Q1", "2016Q4", freq="Q"), {}
    for title, model in (
        ("The paper's", nc.CommonSlope()),
        ("Damped", nc.CommonSlope(damped=True)),
    ):
        fits = [model.fit(**until(quarter, series)) for quarter in quarters[::60]]
        calls = (
            joblib.delayed(last_point)(q, series, fits[i // 60]) for i, q in enumerate(quarters)
        )
        early, se = np.transpose(joblib.Parallel(-1)(calls))
        whole = nc.extract(
            target=nc.Butterworth(), model=model, **until(pd.Period("2019Q4"), series)
        )
        final = whole.cycle[quarters.asfreq("M")].to_numpy()
        rmse = np.sqrt(np.mean((early - final) ** 2))
        rows[title] = {
            "correlation": np.corrcoef(early, final)[0, 1],
            "RMSE": rmse,
            "final sd": final.std(),
            "RMSE ÷ sd": rmse / final.std(),
            "mean se": se.mean(),
            "covers": np.mean(np.abs(early - final) < 1.645 * se),
        }
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
