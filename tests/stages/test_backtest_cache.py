"""What is kept between runs saves work, and changes no byte."""

import json
import shutil
from unittest import mock

import pandas as pd
import pytest
from fake_services import FakeServices
from support import GDP, MONTHLY, dated, invoke, simulate, today

import nowcycle as nc
from nowcycle.evaluation.as_known import Estimator
from nowcycle.evaluation.memory import remembering

pytestmark = pytest.mark.filterwarnings("ignore::nowcycle.NowcycleWarning")


def remembered(earlier, x, **options):
    """The table, the memory, and the periods that were computed."""
    with (
        remembering(earlier) as memory,
        mock.patch.object(
            Estimator, "__call__", autospec=True, side_effect=Estimator.__call__
        ) as f,
    ):
        table = nc.backtest(x, **{"model": nc.Kernel(), "start": 2017, "jobs": 1} | options)
    return table, memory.used, len(f.call_args_list)


@pytest.mark.parametrize("refit", [None, "1y"])
def test_only_the_dates_whose_data_are_new_or_changed_are_computed(refit):
    jobs = MONTHLY["jobs"].copy()
    _, kept, count = remembered({}, GDP[:-1], covariates={"jobs": jobs}, refit=refit)
    assert count == 11
    jobs["2019-05"] += 0.1
    table, _, count = remembered(kept, GDP, covariates={"jobs": jobs}, refit=refit)
    cold = remembered({}, GDP, covariates={"jobs": jobs}, refit=refit)[0]
    assert (count, table.attrs) == (3, cold.attrs)
    pd.testing.assert_frame_equal(table, cold, check_exact=True)


@pytest.mark.parametrize(
    "change", [{"model": nc.Kernel(3)}, {"component": "trend"}, {"exclude": ["1980"]}]
)
def test_another_setting_remembers_nothing(change):
    assert remembered(remembered({}, GDP)[1], GDP, **change)[2] == 12


def contents(folder):
    files = [*folder.glob("results/[!.]*/*.parquet"), *folder.glob("reports/**/[!.]*.*")]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_a_refreshed_study_has_the_bytes_of_a_cold_run_and_reruns_one_batch(tmp_path):
    warm, gdp = tmp_path / "warm", today("GDPC1")["2012":].rename_axis("date")
    panel = pd.DataFrame({f"land {i}": dated(100 + simulate(40, seed=i)) for i in range(101)})
    (warm / "config").mkdir(parents=True)
    with FakeServices() as server:
        config = {
            "version": 1,
            "sources": [{"name": name, "url": server.url(name)} for name in ("gdp", "lands")],
            "series": {
                "output": {"source": "gdp", "transform": "log"},
                "each": {"source": "lands", "column": "*"},
            },
            "indicators": {
                "cycle": {"series": "output", "backtest": {"start": 2019, "end": 2021}},
                "all": {"series": "each", "method": "hp"},
            },
        }
        (warm / "config/config.yaml").write_text(json.dumps(config))
        for series in (gdp[:-2], gdp[:-1], gdp):
            stored = warm.glob("results/panel/*of2.parquet")
            batches = {path: path.stat().st_mtime_ns for path in stored}
            panel.iloc[-1, 5] += 0.1
            server.files = {"gdp": series.to_csv(), "lands": panel.rename_axis("date").to_csv()}
            run = invoke("refresh", cwd=warm)
            assert run.returncode == 0, run.stderr
    assert sorted(path.stat().st_mtime_ns == then for path, then in batches.items()) == [0, 1]
    ignored = shutil.ignore_patterns("results", "reports", ".snakemake")
    cold = shutil.copytree(warm, tmp_path / "cold", ignore=ignored)
    assert invoke("run", cwd=cold).returncode == 0
    ours, theirs = contents(warm), contents(cold)
    assert [name for name in ours | theirs if ours.get(name) != theirs.get(name)] == []
