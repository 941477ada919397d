"""init → refresh → a new release → refresh → verify, against a server on this machine."""

import hashlib
import io
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from unittest import mock

import pandas as pd
import pytest
from fake_services import Answer, FakeServices
from support import invoke, us

from nowcycle.sources.files import read_parquet, write_parquet


def release(end, base=1.0):
    x = us("GDPC1")["1990":end] * base
    return dict(zip(x.index.start_time.strftime("%Y-%m-%d"), x, strict=True))


class Study:
    def __init__(self, folder, server):
        self.folder, self.server = folder, server

    def run(self, *arguments, status=0):
        with mock.patch.dict(os.environ, FAKE_FRED_KEY=self.server.key):
            run = invoke(*arguments, cwd=self.folder)
        assert run.returncode == status, run.stderr + run.stdout
        return run

    def start_refresh(self):
        call = [sys.executable, "-m", "nowcycle", "refresh"]
        return subprocess.Popen(
            call,
            cwd=self.folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def files(self, pattern):
        return {
            path: path.stat().st_mtime_ns
            for path in sorted(self.folder.glob(pattern))
            if path.is_file()
        }

    @property
    def report(self):
        return (self.folder / "reports/index.html").read_text()

    def table(self, name):
        return pd.read_parquet(self.folder / f"results/{name}.parquet")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("office") / "our study"
    with FakeServices() as server:
        rows = [f"{day};{value}".replace(".", ",") for day, value in release("2007Q4").items()]
        (folder.parent / "BIP 2007.csv").write_text("\n".join(["Datum;GDP", *rows]))
        assert "GDP: 100 × log" in invoke("init", folder, folder.parent / "BIP 2007.csv").stderr
        config = folder / "config/config.yaml"
        text = config.read_text().replace('.csv"}', '.csv", fred: GDP}')
        config.write_text(f"{text}services: {json.dumps({**server.settings, 'retries': 0})}\n")
        server.series["GDP"] = release("2008Q1")
        study = Study(folder, server)
        study.run("refresh")
        yield study


def test_unchanged_data_cause_no_work(study):
    before = [study.files(pattern) for pattern in ("logs/**/*", "vintages/*/*", "archive/**/*")]
    assert study.run("refresh").stderr.splitlines()[:2] == [
        "No new data.",
        "Ended: BIP_2007 has had no value since 2008Q1.",
    ]
    assert [
        study.files(pattern) for pattern in ("logs/**/*", "vintages/*/*", "archive/**/*")
    ] == before


def test_a_rebased_release_replaces_the_series_and_says_what_moved(study):
    kept, objects = study.files("vintages/*/*"), len(study.files("archive/objects/*/*"))
    study.server.series["GDP"] = release("2008Q4", base=1.25)
    run = study.run("refresh")
    assert "was rebased: its values are about 1.25 times" in run.stderr
    assert "was rebased" in study.report
    news = pd.read_csv(io.StringIO(run.stdout)).iloc[0]
    assert (news["period"], news["after"]) == (
        "2008Q4",
        pytest.approx(study.table("filter/GDP")["cycle"].iloc[-1]),
    )
    assert news["releases"] + news["parameters"] == pytest.approx(news["after"] - news["before"])
    assert abs(news["revisions"]) < 1e-9 < abs(news["releases"])
    assert study.table("ingest/BIP_2007")["value"].tolist() == pytest.approx(
        list(release("2008Q4", 1.25).values())
    )
    assert kept.items() < study.files("vintages/*/*").items()
    assert study.table("backtest/GDP.record")["period"].tolist() == ["2007Q4", "2008Q1", "2008Q4"]
    latest = json.loads(max(study.files("archive/runs/*")).read_text())
    assert len(study.files("archive/objects/*/*")) < objects + len(
        latest["files"]
    )  # some are shared
    assert "for 2008Q4; the estimate is now" in study.report


def test_a_failed_or_cut_download_leaves_the_last_good_data_marked_stale(study):
    before = study.files("results/filter/*") | study.files("vintages/*/*")
    study.server.script(Answer(503))
    assert "Stale: BIP_2007" in study.run("refresh", status=1).stderr
    assert "Stale: FRED GDP" in study.report
    study.server.series["GDP"] = release("2001Q1")
    assert "may be cut short" in study.run("refresh", status=1).stderr
    study.server.series["GDP"] = dict(list(release("2008Q4").items())[8:])
    assert "1992Q1 to 2008Q4, against" in study.run("refresh", status=1).stderr
    assert study.files("results/filter/*") | study.files("vintages/*/*") == before


def test_data_that_break_the_run_leave_the_last_report_marked(study):
    study.server.series["GDP"] = release("2008Q4") | {"2009-01-01": -1.0}
    assert "held back" in study.run("refresh", "--accept", status=1).stderr  # nobody has seen it
    assert "a log needs positive values" in study.run("refresh", "--accept", status=1).stderr
    assert "The latest refresh failed" in study.report
    assert "2008Q4" in study.report


def test_kills_at_several_points_lose_nothing_and_two_at_once_do_not_collide(study):
    study.server.series["GDP"] = release("2009Q2")
    vintages, runs = study.files("vintages/*/*"), study.files("archive/runs/*")
    for moment in ("vintages/*/[!.]*", "logs/estimate/*", "logs/report.log", "archive/objects/*/*"):
        before, process, deadline = (
            study.files(moment),
            study.start_refresh(),
            time.monotonic() + 120,
        )
        while process.poll() is None and time.monotonic() < deadline:
            try:
                if not study.files(moment).items() <= before.items():
                    os.killpg(process.pid, signal.SIGKILL)
                    break
            except FileNotFoundError:
                continue
            time.sleep(0.002)
        process.wait()
    both = [study.start_refresh(), study.start_refresh()]
    assert [process.wait() for process in both] == [0, 0]
    assert len(study.files("vintages/*/*").items() - vintages.items()) == 1
    assert len(study.files("archive/runs/*").items() - runs.items()) == 1
    assert study.table("filter/GDP")["period"].iloc[-1] == "2009Q2"
    assert "The latest refresh failed" not in study.report
    assert "Verified" in study.run("verify", "archive").stderr


def test_the_key_is_in_no_file(study):
    assert any(study.server.key in str(request) for request in study.server.requests)
    assert not [
        path for path in study.files("**/*") if study.server.key.encode() in path.read_bytes()
    ]


def test_verify_names_an_altered_file_and_a_number_that_differs(study, tmp_path):
    root = shutil.copytree(study.folder / "archive", tmp_path / "copy")
    path = max(root.glob("runs/*.json"))
    manifest = json.loads(path.read_text())

    def stored(digest):
        return root / "objects" / digest[:2] / digest

    def put(name, content):
        manifest["files"][name] = hashlib.sha256(content).hexdigest()
        stored(manifest["files"][name]).parent.mkdir(exist_ok=True)
        stored(manifest["files"][name]).write_bytes(content)

    stored(manifest["files"]["reports/index.html"]).write_text("All is well.")
    # A careful forgery: every hash is made to match, so only recomputing can show it.
    table, facts = read_parquet(stored(manifest["files"]["results/filter/GDP.parquet"]))
    table.loc[table["period"] == "2009Q2", "cycle"] += 0.01
    write_parquet(tmp_path / "forged", table, facts)
    put("results/filter/GDP.parquet", (tmp_path / "forged").read_bytes())
    for name in ("Snakefile", "numpy.py", "../escaped"):
        put(name, f"open({str(tmp_path / 'ran')!r}, 'w')".encode())
    text = json.dumps(manifest).encode()
    path.unlink()
    path = path.with_name(f"{manifest['created']}-{hashlib.sha256(text).hexdigest()[:16]}.json")
    path.write_bytes(text)

    found = pd.read_csv(io.StringIO(study.run("verify", path, status=1).stdout)).set_index("file")[
        "problem"
    ]
    assert found.index.tolist() == ["reports/index.html", "results/filter/GDP.parquet"]
    assert found.iloc[0].startswith("was altered")
    assert found.iloc[1].startswith("cycle at 2009Q2 is")
    assert not (tmp_path / "ran").exists()


def test_init_overwrites_nothing(study):
    before = study.files("**/*")
    assert "overwrites nothing" in invoke("init", study.folder).stderr
    assert study.files("**/*") == before
