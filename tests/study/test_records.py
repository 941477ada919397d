"""A result is current only if its own record says so, whatever befalls the study's folder."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import chdir
from functools import cache
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq
import pytest
from filelock import FileLock, Timeout
from study_folders import flip, jobs_run, outputs
from support import invoke, today

from nowcycle.errors import InputError
from nowcycle.sources.files import read_parquet
from nowcycle.study.archive import archiving
from nowcycle.study.config.loading import load_study
from nowcycle.study.refresh import refreshing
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
    """The stages that ran."""
    return {job.partition("/")[0] for job in jobs_run(folder, *options)}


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


def test_a_run_cannot_get_in_between_the_steps_of_a_refresh(study):
    """Not after the new data are stored, nor before the results are archived."""

    def finding_it_locked(step):
        def spy(*arguments):
            with pytest.raises(Timeout):
                FileLock(study / "results/.lock").acquire(timeout=0)
            tried.append(step)
            return step(*arguments)

        return spy

    tried = []
    with (
        mock.patch.object(refreshing, "bring_up_to_date", finding_it_locked(bring_up_to_date)),
        mock.patch.object(archiving, "store_run", finding_it_locked(archiving.store_run)),
    ):
        done = invoke("refresh", cwd=study)
    assert (done.returncode, len(tried)) == (0, 2), done.stderr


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
