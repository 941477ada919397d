"""A small study on one file, through whatever befalls a scheduled job."""

import json
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test
from study_folders import flip
from support import invoke, today

from nowcycle.study.workflow.workers import shared_workers

GDP = today("GDPC1")["2005":]
CONFIG = {
    "version": 1,
    "sources": [{"name": "g", "file": "data/a {y}.csv"}],
    "series": {"gdp": {"source": "g", "column": "GDP", "transform": "log"}},
    "indicators": {"cycle": {"series": "gdp", "method": "hp"}},
}
FIRST = 58  # quarters, to mid-2019


def text_of(x):
    return x.rename_axis("date").rename("GDP").to_csv(float_format="%.3f").encode()


class Study:
    def __init__(self, folder):
        self.folder, self.file = folder, folder / "data/a {y}.csv"

    def refresh(self, *flags):
        return invoke("refresh", *flags, cwd=self.folder)

    def paths(self, pattern):
        return sorted(path for path in self.folder.glob(pattern) if path.is_file())

    @property
    def page(self):
        return (self.folder / "reports/index.html").read_text()

    @property
    def published(self):
        return pd.read_parquet(self.folder / "results/ingest/g.parquet")["value"].tolist()

    def verify(self):
        return invoke("verify", "archive", cwd=self.folder)


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("template"))
    for name in ("config", "data"):
        (study.folder / name).mkdir()
    (study.folder / "config/config.yaml").write_text(json.dumps(CONFIG))
    study.file.write_bytes(text_of(GDP[:FIRST]))
    run = study.refresh()
    assert run.returncode == 0, run.stderr
    return study.folder


@pytest.fixture
def study(template, tmp_path):
    return Study(shutil.copytree(template, tmp_path / "study"))


def test_a_cut_file_is_held_back_and_kept_until_one_flag_accepts_it(study):
    study.file.write_bytes(cut := text_of(GDP[: FIRST + 1])[:-8])
    for _ in range(2):
        run = study.refresh()
        assert (run.returncode, run.stdout) == (1, "")
        assert "cut off" in run.stderr
    assert "cut off" in study.page
    assert [path.read_bytes() for path in study.paths("held/g/*")] == [cut]
    assert invoke("run", cwd=study.folder).returncode == 0
    assert study.published == GDP[:FIRST].tolist()
    assert study.refresh("--accept").returncode == 0
    assert study.published[-1] == 20


def test_an_empty_file_is_not_stored_and_an_empty_vintage_is_named_and_skipped(study):
    study.file.write_bytes(b"")
    assert study.refresh().returncode == 1
    assert len(study.paths("vintages/g/*")) == 1
    (study.folder / "vintages/g/2030-01-01T000000_000000Z.csv").touch()
    study.file.write_bytes(text_of(GDP[: FIRST + 1]))
    run = study.refresh()
    assert (run.returncode, "cycle, 2019Q3" in run.stderr) == (0, True)
    assert len(pd.read_parquet(study.folder / "results/backtest/cycle.record.parquet")) == 2
    assert "2030-01-01T000000_000000Z.csv" in study.page


def test_damage_is_named_and_restored_from_whatever_copy_is_good(study):
    (vintage,), (manifest,) = study.paths("vintages/g/*"), study.paths("archive/runs/*")
    digest = json.loads(manifest.read_text())["files"]["config/config.yaml"]
    damaged = [vintage, *study.paths(f"archive/*/*/{digest}"), *study.paths("results/align/*")]
    before = [path.read_bytes() for path in damaged]
    for path in damaged:
        flip(path, 40)
    run = study.refresh()
    assert (run.returncode, run.stderr.startswith("No new data.")) == (0, True)
    assert [path.read_bytes() for path in damaged] == before
    assert all(path.name in run.stderr for path in damaged)


def test_a_vintage_with_no_good_copy_is_set_aside_and_named(study):
    (vintage,) = study.paths("vintages/g/*")
    flip(vintage)
    shutil.rmtree(study.folder / "archive")
    study.file.write_bytes(text_of(GDP[: FIRST + 1]))
    assert study.refresh().returncode == 1
    assert f"{vintage.name} is damaged" in study.page
    assert (len(study.paths("held/g/*")), study.published) == (1, GDP[: FIRST + 1].tolist())


def test_the_report_outlasts_a_full_disk_and_an_archive_holds_only_its_own_files(study):
    before = {path: path.read_bytes() for path in study.paths("reports/**/*")}
    config = CONFIG | {"indicators": {"other": CONFIG["indicators"]["cycle"]}}
    (study.folder / "config/config.yaml").write_text(json.dumps(config))
    (study.folder / "reports/.draft").write_text("so that nothing can be written there")
    assert invoke("run", cwd=study.folder).returncode == 1
    assert all(path.read_bytes() == content for path, content in before.items())
    (study.folder / "reports/.draft").unlink()
    (study.folder / "reports/tables/mine.csv").write_text("The user's own.")
    assert study.refresh().returncode == 0
    assert study.paths("reports/*/cycle.*") == []
    archived = json.loads(study.paths("archive/runs/*")[-1].read_text())["files"]
    assert not [name for name in archived if "/cycle." in name or "mine" in name]
    assert study.paths("reports/tables/mine.csv")


def test_a_page_that_was_removed_is_made_again_even_by_name(study):
    (study.folder / "reports/index.html").unlink()
    assert invoke("run", "reports/index.html", cwd=study.folder).returncode == 0
    assert "2019Q2" in study.page


class Killed(BaseException):
    pass


class Schedule(RuleBasedStateMachine):
    """Each rule is a mishap or a release, and then a refresh."""

    template = None

    def __init__(self):
        super().__init__()
        self.study = Study(Path(shutil.copytree(self.template, Path(tempfile.mkdtemp(), "study"))))
        self.truth = GDP[:FIRST].copy()
        self.versions = [text_of(self.truth)]

    def teardown(self):
        try:
            # An object of an earlier run may have no other copy, so only the latest run is sure.
            run = invoke("verify", self.study.paths("archive/runs/*")[-1])
            assert run.returncode == 0, run.stdout + run.stderr
        finally:
            shutil.rmtree(self.study.folder.parent)

    def offer(self, content, status):
        self.study.file.write_bytes(content)
        run = self.study.refresh()
        assert run.returncode == status, run.stderr

    def advance(self, quarters=1, base=1.0):
        growth = GDP[len(self.truth) : len(self.truth) + quarters] / GDP.iloc[len(self.truth) - 1]
        self.truth = (base * pd.concat([self.truth, self.truth.iloc[-1] * growth])).round(3)
        self.versions.append(text_of(self.truth))
        return self.versions[-1]

    @rule(quarters=st.integers(1, 2), base=st.sampled_from([1, 1, 1.3]))
    def release(self, quarters, base):
        self.offer(self.advance(quarters, base), 0)

    @rule(back=st.integers(1, 20))
    def revise(self, back):
        self.truth.iloc[-back:] *= 1.003
        self.offer(self.advance(0), 0)

    @rule(lost=st.integers(2, 5000))
    def cut_or_empty(self, lost):
        self.offer(self.versions[-1][:-lost], 1)

    @rule(back=st.integers(1, FIRST), factor=st.sampled_from([10, 0.1, -1]))
    def slip(self, back, factor):
        wrong = self.truth.copy()
        wrong.iloc[-back] *= factor
        self.offer(text_of(wrong), 1)

    @rule(
        where=st.sampled_from(["vintages/g/*", "results/[!.]*/*.parquet", "archive/*/**/[!.]*"]),
        which=st.integers(0, 999),
        position=st.integers(0, 10**6),
    )
    def damage(self, where, which, position):
        paths = self.study.paths(where)
        flip(paths[which % len(paths)], position)
        self.offer(self.versions[-1], 0)

    @rule(writes=st.integers(0, 12), jobs=st.integers(0, 12))
    def interrupt(self, writes, jobs):
        """At one of the refresh's own writes, or in a job."""
        self.study.file.write_bytes(content := self.advance())
        left, fsync, run = {"writes": writes, "jobs": jobs}, os.fsync, shared_workers().run

        def write(descriptor):
            left["writes"] -= 1
            if left["writes"] < 0:
                raise Killed
            fsync(descriptor)

        def job(request):
            left["jobs"] -= 1
            return left["jobs"] >= 0 and run(request)

        with mock.patch("os.fsync", write), mock.patch.object(shared_workers(), "run", job):
            try:
                self.study.refresh()
            except Killed:
                assert self.study.page.rstrip().endswith("</html>")
        self.offer(content, 0)

    @invariant()
    def nothing_is_lost_and_the_truth_is_published(self):
        assert [path.read_bytes() for path in self.study.paths("vintages/g/*")] == self.versions
        assert self.study.published == pytest.approx(self.truth.tolist(), abs=1e-6)
        assert str(self.truth.index[-1]) in self.study.page
        assert "The latest refresh failed" not in self.study.page


def test_any_order_of_releases_and_mishaps(template):
    """NOWCYCLE_LONG=40 runs that many sequences."""
    Schedule.template = template
    run_state_machine_as_test(
        Schedule,
        settings=settings(
            max_examples=int(os.environ.get("NOWCYCLE_LONG", 2)),
            stateful_step_count=8 if "NOWCYCLE_LONG" in os.environ else 4,
            derandomize=True,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
