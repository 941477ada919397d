"""A result is current only if its own record says so, whatever befalls the study's folder."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from functools import cache
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test
from support import invoke, today

from nowcycle.errors import InputError
from nowcycle.sources.files import file_hash, read_parquet
from nowcycle.stages.__main__ import run_job
from nowcycle.study.config.loading import load_study
from nowcycle.study.workflow.locking import holding_the_study
from nowcycle.study.workflow.running import bring_up_to_date
from nowcycle.study.workflow.workers import shared_workers

GDP = today("GDPC1")["2008":"2019"].rename_axis("date").rename("gdp")
# A study is one of these, with so many quarters of data.
ENTRIES = ({"method": "hp"}, {"method": "cf"}, {"method": "hp", "title": "Another"})
FIRST = (0, 44)


def set_up(folder, entry, quarters):
    """An edit leaves the file's date as it was."""
    config = {"version": 1, "sources": [{"file": "data/gdp.csv"}]}
    config["series"] = {"y": {"source": "gdp", "transform": "log"}}
    config["indicators"] = {"cycle": {"series": "y", **ENTRIES[entry]}}
    texts = {"config/config.yaml": json.dumps(config), "data/gdp.csv": GDP[:quarters].to_csv()}
    for name, text in texts.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
        os.utime(folder / name, (1e9, 1e9))


def run(folder, *options):
    """The jobs that ran."""
    shutil.rmtree(folder / "logs", ignore_errors=True)
    done = invoke("run", *options, cwd=folder)
    assert done.returncode == 0, done.stderr
    return {
        log.relative_to(folder).with_suffix("").parts[1] for log in folder.glob("logs/**/*.log")
    }


def outputs(folder):
    paths = [*folder.glob("results/[!.]*/[!.]*.parquet"), *folder.glob("reports/[!.]*")]
    paths += folder.glob("reports/[!.]*/[!.]*")
    return {p.relative_to(folder).as_posix(): file_hash(p) for p in sorted(paths) if p.is_file()}


@pytest.fixture(scope="module")
def cold(tmp_path_factory):
    @cache
    def folder_of(entry, quarters):
        set_up(folder := tmp_path_factory.mktemp("cold"), entry, quarters)
        run(folder)
        return folder

    return folder_of


@pytest.fixture
def study(cold, tmp_path):
    return shutil.copytree(cold(*FIRST), tmp_path / "study")


def flip(path, position):
    content = bytearray(path.read_bytes() or b"0")
    content[position % len(content)] ^= 1
    path.write_bytes(content)


def test_without_snakemakes_records_an_edit_is_still_seen_and_no_date_counts(study, cold):
    shutil.rmtree(study / ".snakemake")
    for age, name in enumerate(["data/gdp.csv", *outputs(study)]):
        os.utime(study / name, (2e6 - age, 2e6 - age))
    assert run(study) == set()
    set_up(study, 2, 44)
    assert run(study) == {"report"}
    assert outputs(study) == outputs(cold(2, 44))


def test_neither_a_dry_run_nor_touch_makes_a_result_current_or_fit_to_archive(study, cold):
    before = outputs(study)
    set_up(study, 0, 45)
    for option in ("--dry-run", "--touch"):
        with chdir(study), pytest.raises(InputError, match=r"ingest/gdp.* nothing is archived"):
            bring_up_to_date(load_study(), [option])
    assert outputs(study) == before
    run(study)
    assert outputs(study) == outputs(cold(0, 45))


def test_a_forced_rule_takes_what_follows_it_along(study):
    planned = invoke("run", "-n", "--quiet", "rules", "--forcerun", "filter", cwd=study)
    rules = {line.split()[0] for line in (planned.stdout + planned.stderr).splitlines() if line}
    assert {"filter", "revisions", "report"} <= rules
    assert not {"weights", "estimate"} & rules


def test_damaged_tables_and_pages_are_named_and_made_again(study, cold):
    flip(study / "results/ingest/gdp.parquet", 500)
    os.truncate(study / "reports/index.html", 1000)
    (study / "reports/tables/cycle.estimate.csv").write_text("period,cycle\n")
    done = invoke("refresh", cwd=study)
    assert done.returncode == 0, done.stderr
    for name in ("ingest/gdp.parquet", "index.html", "cycle.estimate.csv"):
        assert f"{name} was damaged" in done.stderr
    archived = json.loads(next(study.glob("archive/runs/*")).read_text())["files"]
    assert outputs(study).items() <= archived.items()
    for name in ("results/ingest/gdp.parquet", "reports/tables/cycle.estimate.csv"):
        assert archived[name] == outputs(cold(*FIRST))[name]
    assert (study / "reports/index.html").read_text().rstrip().endswith("</html>")


def test_a_sound_file_that_is_not_the_jobs_own_is_not_current(study, cold):
    def stale():
        with chdir(study), pytest.raises(InputError) as refused:
            bring_up_to_date(load_study(), ["--dry-run"])
        shutil.copytree(cold(*FIRST), study, dirs_exist_ok=True)
        return str(refused.value).split()[0]

    table = study / "results/filter/cycle.parquet"
    shutil.copy(cold(1, 44) / "results/filter/cycle.parquet", table)  # as a killed run's worker did
    assert stale() == "results/filter/cycle.parquet"
    shutil.copy(table, table.with_name("cycle.turns.parquet"))
    assert stale() == "results/filter/cycle.parquet"
    pq.write_table(pq.read_table(table)[:-1], table)  # by another program, with its metadata
    assert read_parquet(table)[1]["job_digest"]
    assert stale() == "results/filter/cycle.parquet"
    shutil.copytree(cold(2, 44) / "reports", study / "reports", dirs_exist_ok=True)
    assert stale() == "results/report/inputs.parquet"


def test_files_dated_ahead_of_the_clock_stop_nothing(study, cold):
    ahead = (time.time() + 5 * 3600,) * 2
    for entry, quarters in ((0, 45), (2, 44)):
        set_up(study, entry, quarters)
        for name in ("data/gdp.csv", *outputs(study)):
            os.utime(study / name, ahead)
        run(study, "results/align/cycle.parquet")
    os.utime(study / "results/align/cycle.parquet", ahead)
    run(study)
    assert outputs(study) == outputs(cold(2, 44))


def test_a_file_that_changes_under_a_job_fails_the_run(study):
    set_up(study, 0, 45)
    usual = shared_workers().run

    def meddling(request):
        if request["stage"] == "news":
            set_up(study, 0, 46)
        return usual(request)

    with mock.patch.object(shared_workers(), "run", meddling):
        done = invoke("run", "results/news/cycle.parquet", cwd=study)
    assert done.returncode == 1
    assert done.stderr.endswith("data/gdp.csv changed during the run. Run again.\n")


def test_a_table_that_is_overwritten_during_a_run_is_not_published(study, cold):
    page, usual = (study / "reports/index.html").read_bytes(), shared_workers().run
    table = "results/filter/cycle.parquet"
    other = cold(1, 44) / table

    def meddling(request):
        shutil.copy(other, study / table)
        return usual(request)

    with mock.patch.object(shared_workers(), "run", meddling):
        done = invoke("run", "--forcerun", "advice", cwd=study)
    assert done.returncode == 1
    assert done.stderr.endswith(f"{table} changed during the run. Run again.\n")
    assert (study / "reports/index.html").read_bytes() == page


def test_a_refresh_with_nothing_to_do_does_not_start_snakemake(study):
    with chdir(study), mock.patch("snakemake.cli.main") as main:
        bring_up_to_date(load_study(), ["--cores", "2"])
        assert not main.called
        (study / "Snakefile").write_text("rule mine:\n    shell: 'true'\n")
        bring_up_to_date(load_study())
        assert main.called


def test_a_second_run_gets_one_line_and_a_run_leaves_the_lock_free(study):
    hold = "import sys, filelock\nwith filelock.FileLock('results/.lock', timeout=0):\n"
    hold += "    print(flush=True); sys.stdin.read()"
    with chdir(study), holding_the_study():
        run(study)  # as within a refresh
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", hold], cwd=study, **pipes) as other:
        assert other.stdout.readline()
        done = invoke("run", cwd=study)
        assert invoke("run", "--dry-run", cwd=study).returncode == 0
    assert done.returncode == 1
    assert done.stderr == "Error: Another run is at work in this folder. Wait for it.\n"


@pytest.mark.parametrize("number", [errno.EROFS, errno.ENOSPC])
def test_a_folder_that_cannot_be_written_gets_one_line(study, number):
    with mock.patch("tempfile.TemporaryFile", side_effect=OSError(number, os.strerror(number))):
        done = invoke("run", cwd=study)
    assert done.returncode == 2
    assert done.stderr == f"Error: Cannot write in {study}: {os.strerror(number)}.\n"


def test_a_job_that_cannot_write_its_log_says_so_in_one_line(study):
    set_up(study, 0, 45)
    (log := study / "logs/ingest/gdp.log").unlink()

    usual = shared_workers().run

    def on_a_full_disk(request):
        log.symlink_to("/dev/full")
        return usual(request)

    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    with mock.patch.object(shared_workers(), "run", on_a_full_disk):
        done = invoke("refresh", cwd=study)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "\nCannot write logs/ingest/gdp.log: No space left on device.\nThe run" in done.stderr


class Mishaps(RuleBasedStateMachine):
    """Each step is a few mishaps and then a run, which must give the bytes of a cold one."""

    cold = None

    def __init__(self):
        super().__init__()
        self.root, self.state = Path(tempfile.mkdtemp()), FIRST
        self.folder = shutil.copytree(self.cold(*FIRST), self.root / "0")

    def teardown(self):
        shutil.rmtree(self.root)

    def some_file(self, pick):
        names = list(outputs(self.cold(*FIRST)))
        path = self.folder / names[pick % len(names)]
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def edit(self, pick):
        self.state = STATES[pick % len(STATES)]
        set_up(self.folder, *self.state)

    def delete(self, pick):
        self.some_file(pick).unlink(missing_ok=True)

    def delete_a_folder(self, pick):
        name = (".snakemake", "reports", "results/ingest", "results/report", "logs")[pick % 5]
        shutil.rmtree(self.folder / name, ignore_errors=True)

    def damage(self, pick):
        self.some_file(pick).touch()
        flip(self.some_file(pick), pick * 7919)

    def restore_another_runs_file(self, pick):
        path = self.some_file(pick)
        other = self.cold(*STATES[pick % len(STATES)]) / path.relative_to(self.folder)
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
        left = [pick % 20]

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

    KINDS = (edit, delete, delete_a_folder, damage, restore_another_runs_file, misdate, touch, kill)
    KINDS += (copy_without_hidden_files,)

    @rule(random=st.randoms(use_true_random=True))
    def suffer_and_run(self, random):
        for mishap in random.sample(self.KINDS, 4):
            mishap(self, random.randrange(10**6))
        run(self.folder)
        assert outputs(self.folder) == outputs(self.cold(*self.state))


STATES = (FIRST, (0, 45), (1, 44), (2, 44))


def test_after_any_mishaps_a_run_gives_the_bytes_of_a_cold_run(cold):
    """NOWCYCLE_LONG=40 runs that many sequences."""
    Mishaps.cold = staticmethod(cold)
    run_state_machine_as_test(
        Mishaps,
        settings=settings(
            max_examples=int(os.environ.get("NOWCYCLE_LONG", 2)),
            stateful_step_count=4,
            derandomize=True,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        ),
    )
