"""The pipeline against its limit: the same jobs, called in order in one process.

python benchmarks/pipeline.py [default] [panel] [economies] [world] [--before CHECKOUT]...
                              [--edition WEO_FILE]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter

from nowcycle.sources.services import SERVICES

DATA = Path(__file__).parents[1] / "data"
MONTHLY = ["AWHMAN", "CPIAUCSL", "FEDFUNDS", "GS1", "GS10", "HOUST", "HOUSTNSA", "INDPRO", "M2SL"]
MONTHLY += ["PAYEMS", "UEMPLT5", "UNRATE", "W875RX1"]
RECORDED = """
import json, sys
from nowcycle.cli import main
from nowcycle.study.workflow.workers import Workers
run = Workers.run
def recorded(self, request):
    succeeded = run(self, request)
    with open("jobs.jsonl", "a") as file:
        print(json.dumps(request), file=file)
    return succeeded
Workers.run = recorded
main()
"""
IN_ORDER = """
import json, time
from nowcycle.stages.__main__ import run_job
for line in open("jobs.jsonl"):
    request, started = json.loads(line), time.process_time()
    assert run_job(request | {"cores": 1}), request["log"]
    print(request["log"], time.process_time() - started)
"""


def timed(folder, *arguments, **environment):
    """Seconds, the largest process's megabytes, and what it printed."""
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    assert not status, text
    return seconds, usage.ru_maxrss / 1024, text


def nowcycle(folder, *arguments, **environment):
    return timed(folder, "-m", "nowcycle", *arguments, **environment)


def cold_and_limit(folder, title):
    cold, megabytes, _ = timed(folder, "-c", RECORDED, "run")
    alone = folder.with_name(f"{folder.name}-in-order")
    shutil.copytree(folder, alone, ignore=shutil.ignore_patterns("results", "reports"))
    limit, _, text = timed(alone, "-c", IN_ORDER, OPENBLAS_NUM_THREADS="1")
    jobs, stages = [line.split() for line in text.splitlines()], Counter()
    for log, seconds in jobs:
        stages[Path(log).with_suffix("").parts[1]] += float(seconds)
    print(f"{title}: {len(jobs)} jobs, cold {cold:.1f} s and {megabytes:.0f} MB; ", end="")
    print(f"the limit {limit:.1f} s; ratio {cold / limit:.2f}")
    print("  " + ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.most_common()))
    return cold


def us_study(folder, **environment):
    """On files alone, so that no service is asked."""
    nowcycle(folder.parent, "init", folder, **environment)
    config = folder / "config/config.yaml"
    settings = yaml.safe_load(config.read_text())
    settings["sources"] = [
        {key: value for key, value in source.items() if key not in SERVICES}
        for source in settings["sources"]
    ]
    config.write_text(yaml.safe_dump(settings, sort_keys=False))
    return folder


def default(root, options):
    folder = us_study(root / "us")
    for code in MONTHLY:
        rows = (DATA / f"{code}.csv").read_text().splitlines(True)
        (folder / f"data/{code}.csv").write_text("".join(rows[:-1]))
    cold = cold_and_limit(folder, "The default study")
    nowcycle(folder, "refresh")
    print(f"  {idle(folder)}")
    for i, checkout in enumerate(options.before):
        path = {"PYTHONPATH": str(checkout / "src")}
        old = us_study(root / f"before{i}", **path)
        then = nowcycle(old, "run", **path)[0]
        nowcycle(old, "refresh", **path)
        print(f"  {checkout}: cold {then:.1f} s ({cold / then:.2f}), {idle(old, **path)}")
    for code in MONTHLY:
        shutil.copy(DATA / f"{code}.csv", folder / "data")
        again = nowcycle(folder, "refresh")[0]
        print(f"  a new month of {code}: {again:.1f} s, {again / cold:.2f} of cold")


def idle(folder, **environment):
    run, refresh = (
        np.median([nowcycle(folder, command, **environment)[0] for _ in range(5)])
        for command in ("run", "refresh")
    )
    return f"with nothing to do, run {run:.1f} s and refresh {refresh:.1f} s"


def study(folder, **settings):
    (folder / "config").mkdir(parents=True)
    text = yaml.safe_dump({"version": 1, **settings}, sort_keys=False)
    (folder / "config/config.yaml").write_text(text)


def panel(root, _):
    seconds, quarters = {}, pd.period_range("1995Q1", periods=120, freq="Q", name="period")
    for count in (1000, 10_000):
        folder, shocks = root / f"panel{count}", np.random.default_rng(0).normal(size=(120, count))
        study(
            folder,
            sources=[{"file": "all.csv"}],
            series={"each": {"source": "all", "column": "*"}},
            indicators={"panel": {"series": "each", "model": "Arima"}},
        )
        levels = 500 + (0.5 + lfilter([1], [1, -0.4], shocks, axis=0)).cumsum(axis=0)
        table = pd.DataFrame(levels, quarters).add_prefix("series ")
        table.to_csv(folder / "all.csv", float_format="%.4f")
        seconds[count], megabytes, _ = nowcycle(folder, "run")
        print(f"{count:,} series: {seconds[count]:.1f} s, and {megabytes:.0f} MB in any process")
        if count == 1000:
            table.iloc[-1, 0] += 1
            table.to_csv(folder / "all.csv", float_format="%.4f")
            again = timed(folder, "-c", RECORDED, "run")[0]
            batches = (folder / "jobs.jsonl").read_text().count('"stage": "panel"')
            print(f"  one series revised: {again:.1f} s, and {batches} batch ran")
    print(f"  ratio {seconds[10_000] / seconds[1000]:.1f}")


def economies(root, _):
    """The US series, each economy's with noise of its own."""
    folder, rng, series, indicators = root / "economies", np.random.default_rng(0), {}, {}
    (folder / "data").mkdir(parents=True)
    kinds = {"gdp": "GDPC1", "unemployment": "UNRATE", "utilisation": "TCU"}
    for name in (f"land{i}" for i in range(40)):
        for kind, code in kinds.items():
            x = pd.read_csv(DATA / f"{code}.csv", index_col=0)["1995":]
            (x * rng.lognormal(0, 0.003, x.shape)).to_csv(folder / f"data/{name}_{kind}.csv")
        series[name] = {"source": f"{name}_gdp", "transform": "log"}
        indicators[name] = {"series": name, "method": "OutputGap", "economy": name}
        indicators[name] |= {"title": "Output gap"}
        indicators[name]["covariates"] = {kind: f"{name}_{kind}" for kind in list(kinds)[1:]}
    study(folder, sources=[{"file": "data/*.csv"}], series=series, indicators=indicators)
    cold_and_limit(folder, "40 economies")


def invent_edition(path, count=194):
    """In the layout of the World Economic Outlook. Half of the economies have unemployment."""
    rng, years, rows = np.random.default_rng(0), [str(year) for year in range(1980, 2025)], {}
    for i in range(count):
        code = "".join(chr(65 + i // 26**place % 26) for place in (2, 1, 0))
        gap = lfilter([1], [1, -0.7], rng.normal(0, 1.5, len(years)))
        gdp = 100 * np.exp((rng.normal(3, 1, len(years)).cumsum() + gap) / 100)
        rows[code, "NGDP_R"] = gdp
        rows[code, "NGDP_RPCH"] = 100 * pd.Series(gdp).pct_change().to_numpy()
        rows[code, "PCPIPCH"] = 3 + 0.3 * gap + rng.normal(0, 1, len(years))
        if i % 2:
            rows[code, "LUR"] = 8 - 0.4 * gap + rng.normal(0, 0.3, len(years))
        if i % 7 == 0:
            rows[code, "NGAP_NPGDP"] = gap
    table = pd.DataFrame(rows, years).T.rename_axis(["ISO", "WEO Subject Code"])
    table.assign(**{"Estimates Start After": 2018}).to_csv(path, float_format="%.3f")
    return path


def world(root, options):
    """Every economy of an edition, against the US study on the same cores."""
    edition = options.edition or invent_edition(root / "edition.csv")
    nowcycle(root, "init", "world", edition.resolve(), "--country", "all")
    folder = root / "world"
    cold = cold_and_limit(folder, "The world study")
    gaps = pd.read_csv(folder / "reports/tables/economies.csv")["gap"].count()
    megabytes = (folder / "reports/index.html").stat().st_size / 1e6
    us = nowcycle(us_study(root / "beside-the-world"), "run")[0]
    print(f"  {gaps} economies have a gap, in a report of {megabytes:.1f} MB")
    print(f"  the US study takes {us:.1f} s; ratio {cold / us:.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parts = {part.__name__: part for part in (default, panel, economies, world)}
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument(
        "--before", type=Path, action="append", default=[], help="a checkout whose study to time"
    )
    parser.add_argument("--edition", type=Path, help="of the Outlook; by default an invented one")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            parts[part](Path(folder), arguments)
