"""A user's program that names its models, so its numbers must stay the same in every release."""

from pathlib import Path

import numpy as np

import nowcycle as nc

DATA = Path(__file__).parent / "data"


def us(name):
    return nc.read(DATA / f"{name}.csv")[name]


GDP, JOBLESS = 100 * np.log(us("GDPC1"))[:"2019"], us("UNRATE")[:"2019"]
STARTS, CHANGES = 100 * np.log(us("HOUSTNSA")), {"jobless": JOBLESS.diff()}
CASES = {
    "RandomWalk": (nc.RandomWalk(), GDP, None),
    "Arima": (nc.Arima((1, 1, 0), outliers=[("LS", "2008Q4")]), GDP, None),
    "seasonal": (nc.Arima((0, 1, 1), (0, 1, 1), easter=True), STARTS, None),
    "Kernel": (nc.Kernel(3), GDP, CHANGES),
    "Bvar": (nc.Bvar(), GDP, CHANGES),
    "CommonSlope": (nc.CommonSlope(breaks=["2010"]), GDP, {"jobless": JOBLESS}),
    "Pool": (nc.Pool([nc.Kernel(2), nc.RandomWalk()], [2, 1]), GDP, CHANGES),
    "BestCovariates": (nc.BestCovariates(nc.Kernel(2), most=1), GDP, CHANGES),
}
MAY_IMPROVE = set()


def fit(case):
    model, x, covariates = CASES[case]
    return model.fit(x, covariates)


def estimate(case, model):
    _, x, covariates = CASES[case]
    return nc.extract(x, nc.BandPass("2y", "7y"), model, covariates, horizon=1)


def answers():
    kernel, walk = nc.Kernel(3), nc.RandomWalk()
    result = nc.extract(GDP, None, kernel, CHANGES, exclude=["2009Q1"], horizon=2)
    earlier = nc.extract(GDP[:-1], None, kernel, {"jobless": JOBLESS.diff()[:-2]})
    runs = {"cf": walk, "kernel": kernel}
    runs = {name: nc.backtest(GDP, None, model, None, 2014, jobs=1) for name, model in runs.items()}
    with_2020 = 100 * np.log(us("GDPC1"))
    return {
        "frame": result.to_frame().tail(12),
        "weights": result.weights("2018Q1").tail(12),
        "contributions": [result.contributions(), result.contributions(component="trend")],
        "reliability": result.reliability(2),
        "real time": nc.real_time(result.revisions()).tail(12),
        "news": nc.news(earlier, result)[["revisions", "releases", "parameters"]],
        "backtest": runs["kernel"],
        "score": nc.score(runs, nc.cf_filter(GDP).cycle),
        "decompose": nc.decompose(STARTS, nc.Arima((0, 1, 1), (0, 1, 1))).tail(3),
        "2020 under Bvar": nc.extract(with_2020, model=nc.Bvar()).cycle.tail(16),
        "2020 under Hamilton": nc.hamilton_filter(with_2020).cycle.tail(16),
    }
