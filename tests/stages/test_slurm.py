"""Opt-in: NOWCYCLE_SLURM=1, as root, with Slurm's packages and the `slurm` extra installed."""

import os
import subprocess
import sys

import pytest
from support import ROOT, command

from nowcycle.sources.files import file_hash

PROFILE = ROOT / "workflow/profiles/slurm"
CONFIG = """\
version: 1
sources: [{file: data/*.csv}, {name: all, file: data/GDP.csv}]
series:
  gdp: {source: GDPC1, transform: log}
  hours: {source: HOANBS, transform: growth}
  each: {source: all, column: "*", transform: log}
indicators:
  gap: {series: gdp, covariates: [hours], backtest: {start: 2010}}
  panel: {series: each}
"""


@pytest.mark.skipif(not os.environ.get("NOWCYCLE_SLURM"), reason="set NOWCYCLE_SLURM=1 to run it")
def test_slurm_gives_the_same_bytes_as_a_local_run(tmp_path):
    here, there = tmp_path / "local", tmp_path / "cluster"
    for folder in (here, there):
        assert command("init", folder).returncode == 0
        (folder / "config/config.yaml").write_text(CONFIG)
    assert command("run", cwd=here).returncode == 0
    options = ["--workflow-profile", PROFILE, "--slurm-init-seconds-before-status-checks", "2"]
    options += ["--seconds-between-status-checks", "2"]
    call = [PROFILE / "on-one-node", sys.executable, "-m", "nowcycle", "run", *options]
    run = subprocess.run(call, cwd=there, capture_output=True, text=True, timeout=900)
    assert run.returncode == 0, run.stderr
    assert run.stderr.count("submitted with SLURM jobid") >= 4
    local, cluster = (
        {path.relative_to(folder): file_hash(path) for path in folder.glob("results/*/*.parquet")}
        for folder in (here, there)
    )
    assert len(local) > 20
    assert cluster == local
