"""What a person sees, in a real pseudo-terminal."""

import contextlib
import os
import re
import subprocess
import sys

import pytest
from support import DATA, invoke

pty = pytest.importorskip("pty")


def on_a_terminal(*arguments, cwd=None):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "nowcycle", *map(str, arguments)],
        cwd=cwd,
        stdout=theirs,
        stderr=theirs,
        env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
    )
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError), open(ours, "rb", buffering=0) as screen:
        while chunk := screen.read(4096):
            shown += chunk
    return process.wait(), re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", shown.decode())


def test_filter_shows_the_last_periods_and_not_the_whole_table():
    status, text = on_a_terminal("filter", DATA / "GDPC1.csv", "--log", "--method", "cf")
    last = invoke("filter", DATA / "GDPC1.csv", "--log", "--method", "cf").stdout.splitlines()[-1]
    assert (status, len(text.splitlines()) < 25) == (0, True)
    cycle = float(last.split(",")[3])
    assert re.search(rf"2022Q3 +\{cycle:+.2f} .*latest", text)
    assert "--output" in text


def test_run_shows_one_bar_and_then_the_answer_or_the_cause_of_a_failure(tmp_path):
    (tmp_path / "config").mkdir()
    config = f"version: 1\nsources: [{{file: '{DATA}/UNRATE.csv'}}]\n"
    config += "indicators: {jobless: {series: UNRATE, method: hp, start: 2015}}\n"
    (tmp_path / "config/config.yaml").write_text(config)
    status, text = on_a_terminal("run", cwd=tmp_path)
    assert (status, bool(re.search(r"Working .* 3/\d+", text))) == (0, True)
    assert not re.search("Building DAG|jobid|SNAKEMAKE", text)
    assert "2022" in text.rpartition("Working")[2]
    assert f"The report is {tmp_path / 'reports/index.html'}" in text
    (tmp_path / "config/config.yaml").write_text(config.replace("2015", "2031"))
    status, text = on_a_terminal("refresh", cwd=tmp_path)
    assert (status, "2031" in text, "Traceback" in text) == (1, True, False)
