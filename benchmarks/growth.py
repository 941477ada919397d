"""Time and memory as the work grows tenfold: `./run python benchmarks/growth.py`."""

import argparse
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from threadpoolctl import threadpool_limits

import nowcycle as nc


def data(size, count=1):
    """A series and stationary covariates that move with its growth."""
    shocks = np.random.default_rng(0).normal(size=(size, count + 1))
    growth = lfilter([1], [1, -0.4], shocks + 0.5 * shocks[:, :1], axis=0)
    return (0.5 + growth[:, 0]).cumsum(), growth[:, 1:]


def extraction(model, size, count=0):
    x, others = data(size, count)
    return lambda: nc.extract(x, nc.BandPass(6, 32), model, others if count else None).se


def monthly(values):
    index = pd.period_range("1000-01", periods=len(values), freq="M")
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values, index)


def with_gaps(model, size, count):
    """Every seventh value of the series is missing."""
    x, others = data(size, count)
    x[3::7] = np.nan
    return lambda: nc.extract(monthly(x), None, model, monthly(others) if count else None).se


def automatic_arima(size):
    return lambda: nc.extract(monthly(data(size)[0]), model=nc.Arima()).se


def many_covariates(count, frequency):
    """65 years. Each monthly covariate starts in the first 17, and ends in the last 4 months."""
    x, others = data(780, count)
    rng = np.random.default_rng(1)
    for column in others.T:
        column[: rng.integers(200)] = column[len(column) - rng.integers(4) :] = np.nan
    x = nc.aggregate(monthly(x), frequency)
    return lambda: nc.extract(x, covariates=monthly(others)).se


def of_method(method, size, count=0):
    x, others = data(size, count)
    levels = others.cumsum(axis=0) if count else None
    return lambda: nc.extract(monthly(x), covariates=levels, method=method).se


def slope_data(months):
    rng = np.random.default_rng(0)
    slope = (0.2 * rng.normal(size=(months, 1))).cumsum(axis=0)
    y = (slope * rng.uniform(0.3, 1.5, 11) + rng.normal(size=(months, 11))).cumsum(axis=0)
    y += 0.5 * rng.normal(size=y.shape)
    y[np.arange(months) % 3 != 2, 5:] = np.nan
    return y


def common_slope(months):
    y = slope_data(months)
    return lambda: nc.CommonSlope().fit(y[:, 0], y[:, 1:])


def damped_errors(months):
    y = np.diff(slope_data(months + 3)[:, :5], axis=0)
    fitted = nc.CommonSlope(damped=True).fit(y[:300, 0], y[:300, 1:])
    return lambda: nc.extract(y[:, 0], nc.Butterworth(25, 100), fitted, y[:, 1:]).se


def cases():
    models = {"RandomWalk": nc.RandomWalk(), "Arima(1,1,1)": nc.Arima((1, 1, 1)), "Bvar": nc.Bvar()}
    for name, model in models.items():
        yield (
            f"{name}, T = 300, 3,000, 30,000",
            [extraction(model, size) for size in (300, 3000, 30_000)],
        )
    yield (
        "Kernel(6), 4 covariates, T = 300, 3,000, 30,000",
        [extraction(nc.Kernel(6), size, 4) for size in (300, 3000, 30_000)],
    )
    yield (
        "The default, 4 covariates, gaps, T = 300, 3,000, 30,000",
        [with_gaps(None, size, 4) for size in (300, 3000, 30_000)],
    )
    yield (
        "Kernel(6), 4 covariates, gaps, T = 300, 3,000",
        [with_gaps(nc.Kernel(6), size, 4) for size in (300, 3000)],
    )
    yield "Arima(), T = 300, 3,000, 30,000", [automatic_arima(size) for size in (300, 3000, 30_000)]
    for name in ("quarterly", "monthly"):
        yield (
            f"The default, {name}, 65 years; 1, 10, 100 ragged monthly covariates",
            [many_covariates(count, name[0].upper()) for count in (1, 10, 100)],
        )
    for name, model in (("Kernel(6)", nc.Kernel(6)), ("Bvar", nc.Bvar())):
        yield (
            f"{name}, T = 250; 1, 10, 100 covariates",
            [extraction(model, 250, count) for count in (1, 10, 100)],
        )
    yield (
        "CommonSlope fit, 11 series; 65, 654, 6,540 months",
        [common_slope(months) for months in (65, 654, 6540)],
    )
    yield (
        "Damped CommonSlope's errors, 5 series; 654, 6,540, 65,400 months",
        [damped_errors(months) for months in (654, 6540, 65_400)],
    )
    for name, count in (("BeveridgeNelson", 0), ("UnobservedComponents", 1), ("OutputGap", 1)):
        yield (
            f"{name}, T = 300, 3,000, 30,000",
            [of_method(name, size, count) for size in (300, 3000, 30_000)],
        )


def measure(work):
    started = time.process_time()
    work()
    seconds = time.process_time() - started
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.3f} s, {peak / 1e6:,.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="only the rows whose title holds this text")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    extraction(nc.Arima((1, 1, 1)), 100)()  # loads what it imports
    print("| Work | Small | Ten times | A hundred times |\n|---|--:|--:|--:|")
    with threadpool_limits(1):
        for title, works in cases():
            if arguments.only in title:
                print("|", " | ".join([title, *map(measure, works)]), "|", flush=True)


if __name__ == "__main__":
    main()
