"""From a plain run to named rounds, through the whole workflow."""

import io
import json
from unittest import mock

import pandas as pd
import pytest
from filelock import FileLock, Timeout
from support import invoke, today

from nowcycle.study import RUN_LOCK
from nowcycle.study.refresh import refreshing

GDP = today("GDPC1")["2005":"2019"]
CONFIG = {
    "version": 1,
    "sources": [{"file": "gdp.csv"}],
    "series": {"y": {"source": "gdp", "transform": "log"}},
    "indicators": {"cycle": {"series": "y", "method": "hp"}},
}


def test_the_first_refresh_compares_with_the_run_before_it_and_a_label_waits_for_held_data(
    tmp_path, monkeypatch
):
    def offer(x, *command):
        x.rename_axis("date").to_csv("gdp.csv")
        return invoke(*command)

    def while_no_other_run_can_start(*arguments):
        with pytest.raises(Timeout):
            FileLock(RUN_LOCK).acquire(timeout=0)
        bring_up_to_date(*arguments)

    monkeypatch.chdir(tmp_path)
    (tmp_path / "config").mkdir()
    (tmp_path / "config/config.yaml").write_text(json.dumps(CONFIG))
    assert offer(GDP[:-1], "run").returncode == 0
    bring_up_to_date = refreshing.bring_up_to_date
    with mock.patch.object(refreshing, "bring_up_to_date", while_no_other_run_can_start):
        run = offer(GDP, "refresh", "--label", "Spring")
    assert (run.returncode, run.stderr.splitlines()[0]) == (0, "New vintages: gdp.")
    assert 'Archived as the round "Spring"' in run.stderr
    assert pd.read_csv(io.StringIO(run.stdout))["releases"].abs().sum() > 0
    assert "no run on earlier data" not in (tmp_path / "reports/briefing.html").read_text()
    assert len(list(tmp_path.glob("archive/runs/*"))) == 2

    assert "already used" in offer(GDP[4:], "refresh", "--label", "Spring").stderr
    assert not (tmp_path / "held").exists()
    with mock.patch.object(refreshing, "_publish") as publish:
        assert "not named yet" in invoke("refresh", "--label", "Autumn").stderr
        invoke("refresh", "--label", "Autumn", "--accept")
    assert publish.call_args.args[0].label == "Autumn"
