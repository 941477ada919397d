import pandas as pd
import yaml
from support import invoke, today, vintages_of


def test_a_table_of_vintages_is_one_series_and_a_config_may_still_name_an_earlier_one(tmp_path):
    table = vintages_of(today("GDPC1")["2005":], "2015Q1", "2015Q4")
    table.columns = ["GDP15Q2", "GDP15Q3", "GDP15Q4", "GDP16Q1"]
    table.rename_axis("date").to_csv(tmp_path / "table.csv")
    folder = tmp_path / "study"
    assert invoke("init", folder, tmp_path / "table.csv").returncode == 0
    config = yaml.safe_load((path := folder / "config/config.yaml").read_text(encoding="utf-8"))
    (own,) = config["indicators"]
    assert config["sources"][0]["vintages"] is True
    config["series"]["old"] = {"source": "table", "column": "GDP15Q3"}
    config["indicators"][own]["method"] = "hp"
    config["indicators"]["old"] = {"series": "old", "method": "hp"}
    path.write_text(yaml.safe_dump(config))
    run = invoke("run", cwd=folder)
    assert run.returncode == 0, run.stderr
    ends = [
        pd.read_parquet(folder / f"results/filter/{n}.parquet")["period"].max()
        for n in (own, "old")
    ]
    assert ends == ["2015Q4", "2015Q2"]
    assert len(pd.read_parquet(folder / f"results/backtest/{own}.record.parquet")) == 4
