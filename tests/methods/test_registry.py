"""A new method is one file, and every listed method keeps the protocol."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from browser import open_page
from support import GDP, ROOT

import nowcycle as nc
from nowcycle.examples import supply_side
from nowcycle.methods.registry import methods

NEW_METHOD = '''\
"""The distance from a straight line."""

from dataclasses import dataclass

import numpy as np

from nowcycle.methods.base import FittedMethod, Method
from nowcycle.engine.solution import Paths
from nowcycle.notices import notify


@dataclass(frozen=True, repr=False)
class FittedLine(FittedMethod, tag="line"):
    calendar: str
    slope: float
    level: float

    def solve(self, observations):
        notify("crude", "A line is a crude trend.")
        trend = self.level + self.slope * (observations.first + np.arange(len(observations.x)))
        return Paths(observations.x - trend, trend)

    def describe(self):
        return f"a line that rises by {self.slope:.2f}"


@dataclass(frozen=True)
class Line(Method):
    window: int = 40

    names = {"line": {}}

    def estimate(self, observations):
        rows = np.flatnonzero(~np.isnan(observations.x))[-self.window :]
        slope, level = np.polyfit(observations.first + rows, observations.x[rows], 1)
        return FittedLine(observations.calendar.code, slope, level)
'''
ARGUMENTS = {
    "Ensemble": [[nc.HpFilter(), nc.Projection(model=nc.Kernel())], [1, 3]],
    "Custom": [lambda x: x - x.ewm(span=8).mean()],
}
PROGRAM = """\
import nowcycle as nc
from nowcycle.examples import gdp

before, after = (nc.extract(x, method="line") for x in (gdp[:-1], gdp))
table = nc.news(before, after)
print(after.cycle.iloc[-1], nc.backtest(gdp, method="line", start=2019)["cycle"].iloc[0])
print(table.sum().sum(), *[notice.kind for notice in after.notices])
"""
CONFIG = """\
version: 1
sources: [{file: data/2022/GDPC1.csv}]
series: {gdp: {source: GDPC1, transform: log}}
indicators:
  ruled: {series: gdp, start: 1990, end: 2019, method: {kind: Line, window: 60}, beside: [hp, line],
          backtest: {start: 2010}}
"""


def off_the_line(x, window=40):
    time = np.arange(window)
    return x.iloc[-1] - np.polyval(np.polyfit(time, x[-window:], 1), time[-1])


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A copy of the project with one file more, and a way to run Python in it."""
    folder = tmp_path_factory.mktemp("new method")
    for name in ("workflow", "data", "src"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "Snakefile", folder)
    (folder / "src/nowcycle/methods/line.py").write_text(NEW_METHOD)

    def python(*arguments):
        run = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(folder / "src")},
            capture_output=True,
            text=True,
        )
        assert run.returncode == 0, run.stderr
        return run.stdout

    return folder, python


def test_a_new_method_goes_through_extract_backtest_and_news(checkout):
    *numbers, notice = checkout[1]("-c", PROGRAM).split()
    now, before = off_the_line(GDP), off_the_line(GDP[:-1])
    assert list(map(float, numbers)) == pytest.approx([now, off_the_line(GDP[:-3]), now - before])
    assert notice == "crude"


def test_a_new_method_goes_through_a_study_and_its_report(checkout):
    folder, python = checkout
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(CONFIG)
    python("-m", "nowcycle", "run", "--cores", "1")
    cycle = pd.read_parquet(folder / "results/filter/ruled.parquet")["cycle"]
    assert cycle.iloc[-1] == pytest.approx(off_the_line(GDP, 60))
    with open_page(folder / "reports/index.html") as page:
        text = page.locator("main").text_content()
        per_cent = 100 * np.expm1(cycle.iloc[-1] / 100)
        assert page.locator(".tiles dd").all_text_contents() == [f"{per_cent:+.1f}% of trend"]
    assert "a line that rises by" in text
    assert "In the backtest of Line, at 2010Q1 to 2016Q4: A line is a crude trend." in text
    assert "nan" not in text.split()


def test_every_listed_method_is_public():
    assert [name for name in methods() if name not in nc.__all__] == []


@pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")
@pytest.mark.parametrize("name", methods())
def test_a_method_keeps_the_protocol(name, tmp_path):
    method, x = methods()[name](*ARGUMENTS.get(name, ())), GDP["2000":]
    z = {k: own["2000":] for k, own in supply_side().items() if method.traits.required_covariates}
    z = {k: own[:"2019"] for k, own in z.items()}
    result = nc.extract(x, method=method, covariates=z)
    method.fit(x, z).to_parquet(tmp_path / "fitted.parquet")
    fitted = nc.load_model(tmp_path / "fitted.parquet", code=method)
    pd.testing.assert_frame_equal(fitted.apply(x, z).to_frame(), result.to_frame())
    earlier = fitted.apply(x[:-4], {k: own[:"2018"] for k, own in z.items()})
    np.testing.assert_allclose(result.revisions()["2018Q4"][:-4], earlier.cycle, atol=1e-7)
    strict = nc.backtest(x, method=method, covariates=z, start="2019Q4")
    np.testing.assert_allclose(strict.iloc[0], result.at("2019Q4"), atol=1e-7)

    revised = fitted.apply(x + 0.5 * (x.index == "2016Q2"), z)
    change = revised.at()[0] - result.at()[0]
    news = nc.news(result, revised).loc["GDPC1"]
    assert news.pop("revisions") == pytest.approx(change, abs=1e-7)
    assert news.tolist() == pytest.approx([0] * 4, abs=1e-7)
    if method.has("weights"):
        assert 0.5 * result.weights().loc["2016Q2", "GDPC1"] == pytest.approx(change, abs=1e-7)
        assert result.contributions().sum() == pytest.approx(result.at()[0], abs=1e-6)
