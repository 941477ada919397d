"""A study with a named round, judgement, a budget, a panel of economies and code of its own.

After any edits, deletions, damage, copies and kills, a run gives the bytes of a cold run.
"""

import json
import os
import shutil
import tempfile
import time
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test
from study_folders import flip, jobs_run, outputs
from support import invoke, simulate

from nowcycle.stages.__main__ import run_job
from nowcycle.study.workflow.workers import shared_workers

YEARS = pd.Index(range(1995, 2020), name="year")
SPRING = {"judged": 0, "deficit": 3, "forecast": 2, "window": 5, "judged_abroad": 0}
# What may have changed since the round was named.
EDITS = {
    "nothing": {},
    "steering": {"judged": -1, "deficit": 4, "forecast": 1, "judged_abroad": 2},
    "code": {"window": 7},
}
OWN_CODE = "def my_gap(x):\n    return x - x.rolling({window}, min_periods=1).mean()\n"


def gdp(seed):
    cycle = simulate(len(YEARS), ar=[0.7], d=0, seed=seed)
    return pd.Series(500 * np.exp((2 * np.arange(len(YEARS)) + cycle) / 100), YEARS, name="gdp")


def edition():
    table = pd.DataFrame({"ARC": gdp(1), "BOR": gdp(2)}).T.rename_axis("ISO")
    return table.assign(**{"WEO Subject Code": "NGDP_R", "Estimates Start After": 2018})


def config(judged, judged_abroad, **_):
    gap = {"series": "home", "method": "OutputGap", "judgement": {"gap": {"2015": judged}}}
    gap |= {"assume": {"growth": "staff"}, "budget": {"balance": "balance", "semi_elasticity": 0.5}}
    own = {"series": "home", "method": {"kind": "Custom", "function": "mine.py:my_gap"}}
    own["backtest"] = {"start": 2008, "end": 2015}
    world = {"series": "abroad", "method": "OutputGap", "economies": "all"}
    world["by_economy"] = {"ARC": {"judgement": {"gap": {"2015": judged_abroad}}}}
    return {
        "version": 1,
        "sources": [{"file": "data/*.csv"}],
        "series": {
            "home": {"source": "gdp", "transform": "log"},
            "abroad": {"source": "outlook", "subject": "NGDP_R", "transform": "log"},
        },
        "indicators": {"gap": gap, "own": own, "world": world},
    }


def set_up(folder, edit):
    """An edit leaves the file's date as it was."""
    state = SPRING | EDITS[edit]
    texts = {
        "config/config.yaml": json.dumps(config(**state)),
        "mine.py": OWN_CODE.format(**state),
        "data/gdp.csv": gdp(0).to_csv(),
        "data/balance.csv": (np.sin(YEARS.to_series(name="balance")) - state["deficit"]).to_csv(),
        "data/staff.csv": f"year,staff\n2020,{state['forecast']}\n2021,2\n",
        "data/outlook.csv": edition().to_csv(),
    }
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))


@pytest.fixture(scope="module")
def spring(tmp_path_factory):
    set_up(folder := tmp_path_factory.mktemp("spring"), "nothing")
    done = invoke("refresh", "--label", "Spring", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture(scope="module")
def cold(spring, tmp_path_factory):
    @cache
    def folder_of(edit):
        folder = tmp_path_factory.mktemp("cold")
        for name in ("archive", "vintages"):
            shutil.copytree(spring / name, folder / name)
        set_up(folder, edit)
        jobs_run(folder)
        return folder

    return folder_of


@pytest.fixture
def study(spring, tmp_path):
    return shutil.copytree(spring, tmp_path / "study")


def test_editing_the_studys_code_reruns_only_what_uses_it(study, cold):
    set_up(study, "code")
    ran = jobs_run(study)
    assert {job.partition("/")[2] for job in ran} == {"own", ""}
    assert "align/own" not in ran
    assert outputs(study) == outputs(cold("code"))
    for name in ("results/filter/own.parquet", "results/backtest/own.parquet"):
        before, after = (pd.read_parquet(folder / name) for folder in (cold("nothing"), study))
        assert not before.equals(after)


def test_code_that_is_edited_under_a_job_fails_the_run(study):
    """Or, once the edit was undone, its result would pass for that of the first code."""
    usual = shared_workers().run

    def meddling(request):
        set_up(study, "code")
        return usual(request)

    (study / "results/filter/own.parquet").unlink()
    with mock.patch.object(shared_workers(), "run", meddling):
        done = invoke("run", "results/filter/own.parquet", cwd=study)
    assert done.returncode == 1
    assert done.stderr.endswith("mine.py changed during the run. Run again.\n")


class Mishaps(RuleBasedStateMachine):
    """Each step is a few mishaps and then a run."""

    spring = cold = None

    def __init__(self):
        super().__init__()
        self.root, self.edited = Path(tempfile.mkdtemp()), "nothing"
        self.folder = shutil.copytree(self.spring, self.root / "0")

    def teardown(self):
        shutil.rmtree(self.root)

    def some_file(self, pick):
        names = list(outputs(self.spring))
        path = self.folder / names[pick % len(names)]
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def edit(self, pick):
        self.edited = list(EDITS)[pick % len(EDITS)]
        set_up(self.folder, self.edited)

    def delete(self, pick):
        self.some_file(pick).unlink(missing_ok=True)

    def delete_a_folder(self, pick):
        names = (".snakemake", "reports", "results/ingest", "results/report", "results/panel")
        shutil.rmtree(self.folder / names[pick % len(names)], ignore_errors=True)

    def damage(self, pick):
        self.some_file(pick).touch()
        flip(self.some_file(pick), pick * 7919)

    def damage_the_caches(self, pick):
        for pattern in ("results/.cache/*/*.parquet", "results/report/drawn/*.zip"):
            for path in self.folder.glob(pattern):
                flip(path, pick)

    def restore_another_runs_file(self, pick):
        path = self.some_file(pick)
        other = self.cold(list(EDITS)[pick % len(EDITS)]) / path.relative_to(self.folder)
        if other.exists():
            shutil.copy(other, path)

    def copy_without_hidden_files(self, pick):
        copy = shutil.copy2 if pick % 2 else shutil.copy  # with and without the dates
        place, hidden = Path(tempfile.mkdtemp(dir=self.root), "s"), shutil.ignore_patterns(".*")
        self.folder = shutil.copytree(self.folder, place, ignore=hidden, copy_function=copy)

    def misdate(self, pick):
        self.some_file(pick).touch()
        os.utime(self.some_file(pick), (time.time() + (-1) ** pick * 1e5,) * 2)

    def touch(self, _):
        invoke("run", "--touch", cwd=self.folder)

    def kill(self, pick):
        """A job ends at one of its writes, and the others are never begun."""
        self.edit(pick)
        left = [pick % 60]

        def write(_):
            left[0] -= 1
            if left[0] < 0:
                raise KeyboardInterrupt

        def job(request):
            try:
                return left[0] >= 0 and run_job(request)
            except KeyboardInterrupt:
                shutil.copytree(self.folder, wreck, symlinks=True)  # before Snakemake tidies up
                return False

        wreck = Path(tempfile.mkdtemp(dir=self.root), "s")
        with mock.patch("os.fsync", write), mock.patch.object(shared_workers(), "run", job):
            invoke("run", "--cores", "1", cwd=self.folder)
        self.folder = wreck if wreck.exists() else self.folder

    KINDS = (edit, delete, delete_a_folder, damage, damage_the_caches, restore_another_runs_file)
    KINDS += (copy_without_hidden_files, misdate, touch, kill)

    @rule(random=st.randoms(use_true_random=True))
    def suffer_and_run(self, random):
        for mishap in random.sample(self.KINDS, 6):
            mishap(self, random.randrange(10**6))
        jobs_run(self.folder)
        assert outputs(self.folder) == outputs(self.cold(self.edited))


def test_after_any_mishaps_a_run_gives_the_bytes_of_a_cold_run(spring, cold):
    """NOWCYCLE_LONG=40 runs that many sequences."""
    Mishaps.spring, Mishaps.cold = spring, staticmethod(cold)
    run_state_machine_as_test(
        Mishaps,
        settings=settings(
            max_examples=int(os.environ.get("NOWCYCLE_LONG", 1)),
            stateful_step_count=4,
            derandomize=True,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
