"""Data and simulations that several test files share."""

import io
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import nowcycle as nc
from nowcycle.cli import main

ROOT = Path(__file__).parents[1]


DATA = ROOT / "data/2022"  # fixed, where the study's own data move on


def us(name):
    return nc.read(DATA / f"{name}.csv")[name]


def today(name):
    return nc.read(ROOT / "data" / f"{name}.csv")[name]


def log_us(name):
    return 100 * np.log(us(name))


def reference(relative):
    """A file of reference results that is kept outside the repository."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"the reference file {relative} is not on this machine")
    return path


def dated(values, start="1970Q1", freq="Q", name="x"):
    return pd.Series(values, pd.period_range(start, periods=len(values), freq=freq), name=name)


def simulate(size, ar=(), ma=(), d=1, mean=0.0, seed=0):
    shocks = np.random.default_rng(seed).normal(size=size + 300)
    x = lfilter([1, *ma], [1, *-np.array(ar)], shocks)[300:] + mean
    for _ in range(d):
        x = x.cumsum()
    return x


def airline(size, season, ma=-0.4, seasonal_ma=-0.6, seed=0):
    rng = np.random.default_rng(seed)
    gap = [0] * (season - 1)
    theta = np.convolve([1, ma], [1, *gap, seasonal_ma])
    x = lfilter(theta, np.convolve([1, -1], [1, *gap, -1]), rng.normal(size=size + 20))[20:]
    pattern = np.resize(5 * np.cos(2 * np.pi * np.arange(season) / season + 1), size)
    return dated(200 + x + pattern, "1990-01", "Q" if season == 4 else "M")


def invoke(*arguments, cwd="."):
    """The command line, run in this process, which saves starting one."""
    streams = [io.TextIOWrapper(io.BytesIO(), write_through=True) for _ in range(2)]
    with (
        mock.patch.multiple(sys, argv=["nowcycle", *map(str, arguments)]),
        chdir(cwd),
        redirect_stdout(streams[0]),
        redirect_stderr(streams[1]),
        warnings.catch_warnings(),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    output, notes = (stream.buffer.getvalue().decode() for stream in streams)
    return subprocess.CompletedProcess(arguments, ended.value.code, output, notes)


def vintages_of(x, first, last):
    """A table in which nothing is ever revised."""
    ends = pd.period_range(first, last, freq="Q")
    return pd.DataFrame({(end + 1).start_time: x[:end] for end in ends})


def command(*arguments, **options):
    call = [sys.executable, "-m", "nowcycle", *map(str, arguments)]
    return subprocess.run(call, capture_output=True, encoding="utf-8", **options)


GDP = log_us("GDPC1")["1959":"2019"]
MONTHLY = {
    "spread": (us("GS10") - us("FEDFUNDS"))["1959":"2019"],
    "starts": log_us("HOUST").diff()[:"2019"],
    "jobs": log_us("PAYEMS").diff()["1959":"2019"],
}
WALK = nc.RandomWalk()


def gap_reference(name, frequency="Q"):
    table = pd.read_csv(reference(f"reference/gap-methods/{name}.csv"), index_col=0)
    return table.set_axis(pd.PeriodIndex(table.index.astype(str), freq=frequency))


def assert_same(ours, theirs, tolerance):
    """Over all of their periods, with NaN in the same ones."""
    np.testing.assert_allclose(ours[theirs.index], theirs, rtol=0, atol=tolerance)
