"""A user's program that names its methods, so its numbers must stay the same in every release."""

import numpy as np
from uses_models import JOBLESS, us

import nowcycle as nc

GDP, RATE = 100 * np.log(us("GDPC1")), {"unemployment": us("UNRATE")}
KNOWN = {"shocks": [("2020Q1", "2021Q1")]}
CASES = {
    "UnobservedComponents": (nc.UnobservedComponents(), GDP, RATE),
    "trigonometric": (nc.UnobservedComponents("trigonometric"), GDP, None),
    "BeveridgeNelson": (nc.BeveridgeNelson(), GDP, None),
    "MorleyWong": (nc.BeveridgeNelson(), GDP, RATE),
    "Hamilton": (nc.Hamilton(), GDP, None),
    "BoostedHp": (nc.BoostedHp(), GDP, None),
    "HpFilter": (nc.HpFilter(one_sided=True), GDP, None),
    "Ensemble": (nc.Ensemble([nc.UnobservedComponents(), nc.Hamilton(True)], [3, 1]), GDP, RATE),
    "Projection": (nc.Projection(nc.HighPass("10y"), nc.Kernel(2)), GDP, None),
    "OutputGap": (nc.OutputGap(), GDP, RATE),
}
MAY_IMPROVE = {"OutputGap"}  # when it is fitted afresh; a saved one keeps its numbers


def fit(case):
    method, x, covariates = CASES[case]
    return method.fit(x, covariates, **KNOWN)


def estimate(case, method):
    _, x, covariates = CASES[case]
    return nc.extract(x, covariates=covariates, method=method, **KNOWN)


def answers():
    model = nc.Arima((1, 1, 0), ar=[0.3], variance=0.4, mean=0.5)
    path = GDP.iloc[-1] + np.cumsum([0.4, 0.1, -0.3])
    result = nc.extract(GDP, None, model, breaks=["2008Q4"], assume=path, **KNOWN)
    fixed = nc.UnobservedComponents().fit(GDP[:"2019"], {"unemployment": JOBLESS})
    states = fixed.apply(GDP[:"2019"], {"unemployment": JOBLESS}, horizon=2)
    return {
        "frame": result.to_frame().tail(16),
        "shock": result.shock.tail(16),
        "draws": result.draws(2).tail(4),
        "chances": nc.probabilities(result).tail(4),
        "details": states.details[["potential_growth", "natural_rate"]].tail(8),
        "backtest": nc.backtest(GDP, method="hp", start=2012, end=2013)["cycle"],
    }
