import shutil
import sys

import pytest
from stage_runs import plan_jobs
from support import DATA

from nowcycle.methods import registry
from nowcycle.study.workflow import plugin_code

CONFIG = """\
version: 1
sources: [{file: GDPC1.csv}]
indicators:
  theirs: {series: GDPC1, method: %s, backtest: {}}
  ours: {series: GDPC1, method: hp, backtest: {}}
"""
PLUGIN = """\
import dataclasses
import nowcycle as nc

@dataclasses.dataclass(frozen=True)
class Stiff(nc.HpFilter):
    names = {"stiff": {}}
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    files = {"bank-1.dist-info/METADATA": "Name: bank\nVersion: 1\n", "bank/gaps.py": PLUGIN}
    files["bank-1.dist-info/entry_points.txt"] = "[nowcycle.methods]\nStiff = bank.gaps:Stiff\n"
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    registry.plugins.cache_clear()
    yield tmp_path / "bank"
    registry.plugins.cache_clear()
    for name in ("bank", "bank.gaps"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("method", ["stiff", "{kind: Stiff}"])
def test_a_change_to_a_plugin_outdates_only_the_jobs_that_name_it(package, tmp_path, method):
    def codes():
        """A backtest forgets its stored dates when its job's `code` changes."""
        plugin_code._digest.cache_clear()  # as in a new process
        return {key: job.code for key, job in plan_jobs(tmp_path, CONFIG % method).items()}

    shutil.copy(DATA / "GDPC1.csv", tmp_path)
    before = codes()
    (package / "notes.txt").write_text("No code.")
    assert codes() == before
    (package / "helpers.py").write_text("SMOOTHING = 1e5\n")
    changed = {key for key, code in codes().items() if code != before[key]}
    assert {name for _, name in changed} == {"theirs"}
    assert {"estimate", "filter", "backtest"} <= {stage for stage, _ in changed}
