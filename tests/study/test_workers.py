import os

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
