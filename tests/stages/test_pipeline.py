"""The workflow, run as a user runs it, on a copy of the project in a folder with a space."""

import compileall
import json
import os
import py_compile
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, log_us

import nowcycle as nc
from nowcycle.sources.files import file_hash, read_parquet
from nowcycle.study.workflow.code import stage_files

CONFIG = """\
version: 1
sources: [{file: data/*.csv}]
series:
  gdp: {source: GDPC1, transform: log, title: "<script>$GDP$ {x}</script>"}
  "=hours {all}; it's": {source: HOABS, transform: growth}
indicators:
  gap:
    series: gdp
    covariates: ["=hours {all}; it's"]
    model: {kind: Kernel, lags: 4}
  use: {series: CUMFN, model: RandomWalk}
"""
IMPORTS = """\
import importlib, json, sys
files = {}
for stage in sys.argv[1:]:
    for name in [name for name in sys.modules if name.startswith("nowcycle")]:
        del sys.modules[name]
    importlib.import_module("nowcycle.stages.__main__")
    importlib.import_module(f"nowcycle.stages.{stage}")
    if registry := sys.modules.get("nowcycle.methods.registry"):
        registry.methods()
    files[stage] = [m.__file__ for name, m in sys.modules.items() if name.startswith("nowcycle")]
print(json.dumps(files))
"""
STAGES = ("align", "estimate", "advice", "weights", "news", "filter", "revisions")


class Project:
    def __init__(self, folder):
        self.folder = folder
        for name in ("Snakefile", "workflow", "profiles", "config", "src"):
            copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
            copy(ROOT / name, folder / name)
        shutil.copytree(DATA, folder / "data")
        by_hash = py_compile.PycInvalidationMode.CHECKED_HASH  # as ./run does
        compileall.compile_dir(folder / "src", force=True, quiet=1, invalidation_mode=by_hash)

    def start(self):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", "--cores", "1"],
            cwd=self.folder,
            env={**os.environ, "PYTHONPATH": str(self.folder / "src")},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def logs(self):
        paths = (self.folder / "logs").rglob("*.log")
        return {
            p.relative_to(self.folder / "logs").as_posix()[:-4]: p.stat().st_mtime_ns for p in paths
        }

    def run(self):
        """The jobs that ran."""
        before, process = self.logs(), self.start()
        output = process.communicate()[0]
        assert process.returncode == 0, output
        return {job for job, written in self.logs().items() if before.get(job) != written}

    def edit(self, name, old, new):
        """The file keeps its date, as after a restore, so only its content shows the edit."""
        path = self.folder / name
        stat, text = path.stat(), path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, 1))
        os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))

    def artifacts(self):
        return {p: file_hash(p) for p in (self.folder / "results").rglob("*.parquet")}


def jobs(indicator, first):
    return {f"{stage}/{indicator}" for stage in STAGES[STAGES.index(first) :]} | {"report"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("my study"))
    (project.folder / "config/config.yaml").write_text(CONFIG)
    assert project.run() > jobs("gap", "align") | jobs("use", "align")
    return project


def test_the_pipeline_gives_what_the_library_gives(project):
    expected = nc.extract(log_us("GDPC1"), None, nc.Kernel(4), {"h": log_us("HOABS").diff()})
    table = pd.read_parquet(project.folder / "results/filter/gap.parquet")
    np.testing.assert_allclose(
        table[["cycle", "se"]], expected.to_frame()[["cycle", "se"]], atol=1e-9
    )
    shares = pd.read_parquet(project.folder / "results/filter/gap.contributions.parquet")
    np.testing.assert_allclose(shares["contribution"], expected.contributions(), atol=1e-9)
    assert nc.load_model(project.folder / "results/estimate/gap.parquet").lags == 4


def test_every_artifact_names_its_inputs_settings_and_code(project):
    for path in project.artifacts():
        facts = read_parquet(path)[1]
        assert facts["inputs"]
        assert facts["inputs"] == {
            name: file_hash(project.folder / name) for name in facts["inputs"]
        }
        assert facts["settings"]
        assert (facts["format"], len(facts["code"]["digest"])) == (1, 64)


def test_users_text_stays_text(project):
    page = (project.folder / "reports/index.html").read_text()
    assert "&lt;script&gt;$GDP$ {x}&lt;/script&gt;" in page
    assert "<script>$GDP" not in page
    assert "\n'=hours" in (project.folder / "reports/tables/gap.contributions.csv").read_text()


def test_editing_a_data_file_reruns_only_what_depends_on_it(project):
    """Every job that is not named here stays as it is, as all do in a second run."""
    project.edit("data/CUMFN.csv", "81.7248", "81.9")
    project.edit("data/GS1.csv", "2.36", "2.37")
    assert project.run() == jobs("use", "align") | {"ingest/CUMFN"}


def test_editing_an_indicator_reruns_only_its_later_stages(project):
    project.edit("config/config.yaml", "model: RandomWalk", "model: RandomWalk, target: HighPass")
    project.edit("config/config.yaml", "series: gdp\n", "series: gdp\n    title: The gap\n")
    assert project.run() == jobs("use", "advice")


def test_editing_the_library_reruns_what_it_computes(project):
    path = project.folder / "results/revisions/gap.statistics.parquet"
    before = pd.read_parquet(path)["periods"][0]
    project.edit("src/nowcycle/evaluation/revisions.py", "5 * 365", "6 * 365")
    assert project.run() == jobs("gap", "revisions") | jobs("use", "revisions")
    assert pd.read_parquet(path)["periods"][0] == before - 4


def test_a_killed_run_leaves_whole_artifacts_and_the_next_completes_it(project):
    complete = project.artifacts()
    shutil.rmtree(project.folder / "results")
    process, deadline = project.start(), time.monotonic() + 120
    while not list(project.folder.glob("results/estimate/*")) and time.monotonic() < deadline:
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    left = project.artifacts()
    assert 0 < len(left) < len(complete)
    assert left.items() <= complete.items()
    project.run()
    assert project.artifacts() == complete


def test_a_mistake_in_the_config_stops_the_run_before_any_job(tmp_path):
    project = Project(tmp_path)
    (tmp_path / "config/config.yaml").write_text(CONFIG.replace("lags", "lasg"))
    process = project.start()
    output = process.communicate()[0]
    assert process.returncode != 0
    assert (
        "line 10, at indicators.gap.model.lasg: there is no key 'lasg' here. Did you mean 'lags'?"
        in output
    )
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_the_code_that_a_stage_declares_covers_what_it_imports():
    stages = ("ingest", *STAGES, "backtest", "panel", "report")
    imported = json.loads(subprocess.check_output([sys.executable, "-c", IMPORTS, *stages]))
    for stage in stages:
        assert set(map(Path, imported[stage])) <= set(stage_files(stage))
        has_templates = any(path.suffix == ".html" for path in stage_files(stage))
        assert has_templates == (stage == "report")
