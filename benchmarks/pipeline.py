"""How long whole studies take, each beside a peer in the same run.

python benchmarks/pipeline.py [PART]... [--before CHECKOUT] [--edition WEO_FILE] [--repeats N]

The part `targets` times the default study against another version's, against itself without the
supply side and budget, and against the world study. The others time a study against its limit,
which is the same jobs called in order in one process.
"""

import argparse
import compileall
import contextlib
import ctypes
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter

from nowcycle.sources.services import SERVICES

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
PR_SET_CHILD_SUBREAPER = 36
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


class Timing(NamedTuple):
    wall: float
    cpu: float  # of the command and every process under it
    megabytes: float  # of the largest process
    printed: str


def adopt_orphans():
    """So that a process which outlives its parent, as joblib's may, is counted too."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def cpu_of_ended_processes():
    with contextlib.suppress(ChildProcessError):
        while True:
            os.wait()
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(folder, *arguments, **environment):
    with tempfile.TemporaryFile("w+") as output:
        cpu_before, started = cpu_of_ended_processes(), time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | environment,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall, cpu = time.perf_counter() - started, cpu_of_ended_processes() - cpu_before
        output.seek(0)
        printed = output.read()
    assert not status, printed
    return Timing(wall, cpu, usage.ru_maxrss / 1024, printed)


def nowcycle(folder, *arguments, **environment):
    return timed(folder, "-m", "nowcycle", *arguments, **environment)


def cold_and_limit(folder, title):
    cold, _, megabytes, _ = timed(folder, "-c", RECORDED, "run")
    alone = folder.with_name(f"{folder.name}-in-order")
    shutil.copytree(folder, alone, ignore=shutil.ignore_patterns("results", "reports"))
    limit, _, _, text = timed(alone, "-c", IN_ORDER, OPENBLAS_NUM_THREADS="1")
    jobs, stages = [line.split() for line in text.splitlines()], Counter()
    for log, seconds in jobs:
        stages[Path(log).with_suffix("").parts[1]] += float(seconds)
    print(f"{title}: {len(jobs)} jobs, cold {cold:.1f} s and {megabytes:.0f} MB; ", end="")
    print(f"the limit {limit:.1f} s; ratio {cold / limit:.2f}")
    print("  " + ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.most_common()))
    return cold


@contextlib.contextmanager
def editing_the_config(folder):
    config = folder / "config/config.yaml"
    settings = yaml.safe_load(config.read_text())
    yield settings
    config.write_text(yaml.safe_dump(settings, sort_keys=False))


def us_study(folder, **environment):
    """On files alone, so that no service is asked."""
    nowcycle(folder.parent, "init", folder, **environment)
    with editing_the_config(folder) as settings:
        settings["sources"] = [
            {key: value for key, value in source.items() if key not in SERVICES}
            for source in settings["sources"]
        ]
    return folder


def without_supply_and_budget(study, folder):
    with editing_the_config(shutil.copytree(study, folder)) as settings:
        del settings["indicators"]["supply_side"], settings["indicators"]["output_gap"]["budget"]
    return folder


def world_study(folder, edition):
    edition = edition or invent_edition(folder.with_name("edition.csv"))
    nowcycle(folder.parent, "init", folder, edition.resolve(), "--country", "all")
    return folder


def in_turns(commands, repeats):
    """The timings of each. They take turns, forth and back, so that a drift in the machine's speed
    falls on all alike."""
    timings = {name: [] for name in commands}
    for turn in range(repeats):
        for name in list(commands)[:: (-1) ** turn]:
            timings[name].append(commands[name]())
    return timings


def compare(title, ours, peers, most):
    """The medians, and the median and range of each turn's ratio."""
    print(f"{title}, at most {most:.2f}")
    for clock in ("wall", "cpu"):
        own, other = (np.array([getattr(each, clock) for each in side]) for side in (ours, peers))
        ratios = own / other
        print(f"  {clock:>4}: {np.median(own):.1f} s against {np.median(other):.1f} s; ", end="")
        print(f"ratio {np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})")


def targets(root, options):
    environments = {"us": {}, "plain": {}, "world": {}}
    studies = {"us": us_study(root / "new"), "world": world_study(root / "all", options.edition)}
    studies["plain"] = without_supply_and_budget(studies["us"], root / "plain")
    if options.before:
        environments = {"before": {"PYTHONPATH": str(options.before / "src")}} | environments
        studies["before"] = us_study(root / "before", **environments["before"])
    for checkout in filter(None, (ROOT, options.before)):
        compileall.compile_dir(checkout / "src", quiet=2)

    def command(name, word, is_cold=False):
        def call():
            if is_cold:
                shutil.rmtree(folder, ignore_errors=True)
                shutil.copytree(studies[name], folder)
            return nowcycle(folder, word, **environments[name])

        folder = root / f"{name}-at-work"
        return call

    cold = in_turns({name: command(name, "run", True) for name in environments}, options.repeats)
    compare(
        "The US study, against itself without supply and budget", cold["us"], cold["plain"], 1.1
    )
    compare("The world study, against the US study", cold["world"], cold["us"], 2)
    if options.before:
        compare(f"The US study, against that of {options.before}", cold["us"], cold["before"], 1)
        refreshes = {name: command(name, "refresh") for name in ("before", "us")}
        in_turns(refreshes, 1)  # the first stores the vintages and the archive
        idle = in_turns(refreshes, 2 * options.repeats + 1)
        compare("A refresh with nothing to do, against the same", idle["us"], idle["before"], 1)


def default(root, _):
    folder = us_study(root / "us")
    for code in MONTHLY:
        rows = (DATA / f"{code}.csv").read_text().splitlines(True)
        (folder / f"data/{code}.csv").write_text("".join(rows[:-1]))
    cold = cold_and_limit(folder, "The default study")
    nowcycle(folder, "refresh")
    for word in ("run", "refresh"):
        seconds = np.median([nowcycle(folder, word).wall for _ in range(5)])
        print(f"  {word} with nothing to do: {seconds:.1f} s")
    for code in MONTHLY:
        shutil.copy(DATA / f"{code}.csv", folder / "data")
        again = nowcycle(folder, "refresh").wall
        print(f"  a new month of {code}: {again:.1f} s, {again / cold:.2f} of cold")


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
        seconds[count], _, megabytes, _ = nowcycle(folder, "run")
        print(f"{count:,} series: {seconds[count]:.1f} s, and {megabytes:.0f} MB in any process")
        if count == 1000:
            table.iloc[-1, 0] += 1
            table.to_csv(folder / "all.csv", float_format="%.4f")
            again = timed(folder, "-c", RECORDED, "run").wall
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
    """Every economy of an edition."""
    folder = world_study(root / "world", options.edition)
    cold_and_limit(folder, "The world study")
    gaps = pd.read_csv(folder / "reports/tables/economies.csv")["gap"].count()
    megabytes = (folder / "reports/index.html").stat().st_size / 1e6
    print(f"  {gaps} economies have a gap, in a report of {megabytes:.1f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parts = {part.__name__: part for part in (targets, default, panel, economies, world)}
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--before", type=Path, help="the checkout of an earlier version")
    parser.add_argument("--edition", type=Path, help="of the Outlook; by default an invented one")
    parser.add_argument("--repeats", type=int, default=3, help="of each cold run in `targets`")
    arguments = parser.parse_args()
    arguments.before = arguments.before and arguments.before.resolve()
    adopt_orphans()
    with tempfile.TemporaryDirectory() as folder:
        for part in arguments.parts:
            parts[part](Path(folder), arguments)
