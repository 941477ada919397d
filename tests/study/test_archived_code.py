"""The archive keeps a study's own code, and nothing runs it from there without --run-code."""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from archives import forge, latest
from support import invoke, us

import nowcycle as nc
from nowcycle.study.archive import manifests
from nowcycle.study.archive.omissions import Omissions, outside_methods

GDP = nc.aggregate(us("GDPC1"), "A")["1985":"2018"].rename("g").rename_axis("year")
CODE = """\
def my_gap(x, window):
    with open({calls!r}, "a") as calls:
        calls.write("{name} ")
    return {scale} * (x - x.rolling(window, center=True, min_periods=1).mean())
"""
MINE = {"kind": "Custom", "function": "mine.py:my_gap", "window": 9}
CONFIG = {
    "version": 1,
    "sources": [{"file": "g.csv"}],
    "series": {"gdp": {"source": "g", "transform": "log"}},
    "indicators": {
        "own": {"series": "gdp", "method": {"kind": "Ensemble", "methods": ["hp", MINE]}},
        "other": {"series": "gdp", "method": "hp", "beside": {"mine": MINE}},
    },
}


class Study:
    """Two rounds, each with its own code, which writes its name down whenever it is called."""

    def __init__(self, folder):
        self.folder, self._calls = folder / "study", folder / "calls"
        (self.folder / "config").mkdir(parents=True)
        (self.folder / "config/config.yaml").write_text(json.dumps(CONFIG))
        for name, scale, end in (("spring", 1, "2017"), ("autumn", 2, "2018")):
            code = CODE.format(calls=str(self._calls), name=name, scale=scale)
            (self.folder / "mine.py").write_text(code)
            GDP[:end].to_csv(self.folder / "g.csv")
            self.refreshed = self.run("refresh", "--label", name)
        (self.folder / "mine.py").unlink()

    def run(self, *arguments, status=0):
        """With whose code it called."""
        self._calls.write_text("")
        run = invoke(*arguments, cwd=self.folder)
        assert run.returncode == status, run.stdout + run.stderr
        return run, set(self._calls.read_text().split())


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("code"))


def rows(run, indicator):
    return pd.read_csv(io.StringIO(run.stdout)).query(f"indicator == '{indicator}'")


def test_a_refresh_books_edited_code_to_the_method_and_runs_only_the_present_code(study):
    run, called = study.refreshed
    assert called == {"autumn"}
    assert abs(rows(run, "own")["method"].item()) > 0.01
    assert rows(run, "other")["method"].item() == 0


def test_diff_gives_the_change_without_the_code_and_its_causes_with_it(study):
    bare, called = study.run("diff", "spring", "autumn")
    assert called == set()
    assert "add --run-code" in bare.stderr
    assert bare.stdout.splitlines()[1].startswith("own,")  # as in the config
    assert rows(bare, "own")["method"].isna().all()
    assert rows(bare, "other")["releases"].notna().all()
    whole, called = study.run("diff", "spring", "autumn", "--run-code")
    assert called == {"autumn"}
    both = rows(bare, "own").merge(rows(whole, "own"), on=["quantity", "year"])
    assert both["change_x"].tolist() == pytest.approx(both["change_y"].tolist())
    assert (both["method_y"] + both["releases_y"]).tolist() == pytest.approx(both["change_y"])


def test_verify_recomputes_all_that_it_may_and_names_the_rest(study, tmp_path):
    archive = Path(shutil.copytree(study.folder / "archive", tmp_path / "archive"))
    for name in ("own", "other"):
        forge(latest(tmp_path), f"results/filter/{name}.parquet", "cycle", 0.01)
    run, called = study.run("verify", archive, status=1)
    assert called == set()
    assert list(pd.read_csv(io.StringIO(run.stdout))["file"]) == ["results/filter/other.parquet"]
    assert "Not recomputed: own. That needs the study's own code (mine.py)." in run.stderr
    assert "Not recomputed: the backtest of other and the methods beside it." in run.stderr
    run, called = study.run("verify", archive, "--run-code", status=1)
    assert called == {"autumn"}
    assert len(pd.read_csv(io.StringIO(run.stdout))) == 2
    assert "results/filter/own.parquet" in run.stdout
    assert "Not recomputed" not in run.stderr


def test_a_method_from_a_package_that_is_not_installed_is_named(study, monkeypatch):
    manifest = manifests.load(latest(study.folder))
    manifest["study"]["indicators"]["other"]["method"] = "Theirs"
    theirs = type("Theirs", (), {"__module__": "pandas.theirs"})
    with monkeypatch.context() as patch:
        patch.setattr("nowcycle.study.archive.omissions.methods", lambda: {"Theirs": theirs})
        manifest["methods"] = outside_methods(manifest["study"]["indicators"])
        assert not any(Omissions.of(manifest, run_code=True))
    (said,) = Omissions.of(manifest, run_code=True).in_words()
    assert f"other. The method Theirs comes from pandas {pd.__version__}, which is not" in said
