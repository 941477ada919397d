import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pytest

from nowcycle.study.workflow.workers import Workers


@pytest.fixture
def workers(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)
    workers = Workers()
    workers.start_early()
    yield workers
    workers.close()


def request(folder):
    job = {"settings": {"file": "absent.csv", "options": {}}, "code": {}}
    files = {"inputs": [], "outputs": ["out.parquet"], "log": str(folder / "job.log")}
    return {"stage": "ingest", "folder": str(folder), "job": job, "cores": 1, **files}


def test_an_early_worker_that_gets_no_job_ends_without_a_word(capfd, workers):
    (process,) = workers._started.values()
    workers.close()
    assert process.poll() is not None
    assert capfd.readouterr() == ("", "")


def test_the_early_worker_takes_the_first_job(workers, tmp_path):
    (process,) = workers._started.values()
    assert not workers.run(request(tmp_path))
    assert "absent.csv" in (tmp_path / "job.log").read_text()
    assert list(workers._started.values()) == [process]


def test_a_worker_that_died_is_reported_and_replaced(workers, tmp_path):
    workers._started[0].kill()
    assert not workers.run(request(tmp_path))
    assert "process ended with status" in (tmp_path / "job.log").read_text()
    workers.run(request(tmp_path))
    assert "absent.csv" in (tmp_path / "job.log").read_text()


# A stage that starts joblib's processes, says so, and would write a file a little later.
SLOW_STAGE = """\
import os, pathlib, time
from nowcycle.evaluation import parallel

def wait(item):
    if item < 12:
        pathlib.Path(f"at-work-{os.getpid()}").touch()
        time.sleep(30)

def run(job):
    import cloudpickle, joblib, sys
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    parallel._WORTH_WORKERS, joblib.cpu_count = -1, lambda: 2
    parallel.map_with_progress(wait, range(13), "", jobs=2)
    job.outputs[0].touch()
"""
PARENT = """\
import json, subprocess, sys
from nowcycle.study.workflow import workers
worker = "import nowcycle.stages as s; s.__path__.append(%r)"
worker += "; from nowcycle.stages.__main__ import main; main()"
command = [sys.executable, "-c", worker % sys.argv[1]]
workers._start = lambda: subprocess.Popen(command, stdin=-1, stdout=-1, text=True)
workers.Workers().run(json.loads(sys.argv[2]))
"""


@pytest.mark.skipif(os.name != "posix", reason="joblib's processes watch their parent's number")
def test_a_worker_and_its_processes_end_with_a_killed_parent(tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_STAGE)
    job = json.dumps(request(tmp_path) | {"stage": "slow"})
    call = [sys.executable, "-c", PARENT, str(tmp_path), job]
    parent = subprocess.Popen(call, stderr=subprocess.PIPE, start_new_session=True)
    try:
        while not list(tmp_path.glob("at-work-*")):
            assert parent.poll() is None, (tmp_path / "job.log").read_text()
            time.sleep(0.05)
        parent.kill()
        parent.communicate(timeout=20)  # standard error closes once the last of them has ended
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(parent.pid, signal.SIGKILL)
    assert not (tmp_path / "out.parquet").exists()
