import json

import pytest
import yaml
from jsonschema import Draft202012Validator
from support import ROOT

from nowcycle.study.config import json_schema
from nowcycle.study.config.countries import config_for

DEFAULT = (ROOT / "config/config.yaml").read_text(encoding="utf-8")


def mistakes(text):
    schema = json.loads((ROOT / json_schema.FILE).read_text(encoding="utf-8"))
    Draft202012Validator.check_schema(schema)
    settings = json.loads(json.dumps(yaml.safe_load(text), default=str))  # as an editor has dates
    return [each.json_path for each in Draft202012Validator(schema).iter_errors(settings)]


def test_the_shipped_schema_is_that_of_the_models():
    assert (ROOT / json_schema.FILE).read_text(encoding="utf-8") == json_schema.text()
    assert DEFAULT.startswith(json_schema.MODELINE)


def test_valid_configs_pass():
    released = [path.read_text("utf-8") for path in ROOT.glob("tests/released/*/every-key.yaml")]
    texts = [DEFAULT, *released, config_for(["DE,EA"])[0]]
    assert [mistakes(text) for text in texts] == [[]] * 4


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("transform: log", "transform: ln"),
        ("method: OutputGap", "method: Outputgap"),
        ("damped: true", "dampd: true"),
        ("horizon: 12", "horizon: soon"),
        ("official: cbo", "oficial: cbo"),
    ],
)
def test_a_mistake_is_found(right, wrong):
    assert len(mistakes(DEFAULT.replace(right, wrong, 1))) == 1
