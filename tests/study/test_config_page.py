"""docs/config.md names every key, and its examples are valid studies."""

import json
import re
import shutil

import pytest
import yaml
from jsonschema import Draft202012Validator
from support import ROOT

from nowcycle.study.config import json_schema, schema
from nowcycle.study.config.loading import study_of

PAGE = (ROOT / "docs/config.md").read_text(encoding="utf-8")
FIRST, *LATER = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", PAGE, re.S))


def test_the_page_names_every_key():
    sections = [schema.Config, schema.Source, schema.Series, schema.Indicator]
    sections += [schema.Backtest, schema.Budget, schema.Turns]
    keys = [key for each in sections for key in (*each.model_fields, *each.shorthand)]
    assert [key for key in keys if f"`{key}`" not in PAGE] == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    shutil.copytree(ROOT / "data/supply", folder / "data")
    for name in ("GDPC1", "GDPPOT", "UNRATE", "UNRATENSA", "NROU", "CUMFNS"):
        shutil.copy(ROOT / f"data/{name}.csv", folder / "data")
    for name in ("ministry.xlsx", "fred-md.csv", "worldbank.csv"):
        (folder / "data" / name).touch()
    (folder / "mine.py").write_text("def my_gap(x, window): ...")
    return folder


def test_each_example_is_valid_in_the_first_study(folder, monkeypatch):
    monkeypatch.chdir(folder)
    editor = Draft202012Validator(json.loads((ROOT / json_schema.FILE).read_text("utf-8")))
    assert len(LATER) > 8
    for example in LATER:
        settings = FIRST | example
        if "version" not in example:
            settings["series"] = FIRST["series"] | example.get("series", {})
        study_of(settings, str, reads_data=False)
        editor.validate(json.loads(json.dumps(settings)))
