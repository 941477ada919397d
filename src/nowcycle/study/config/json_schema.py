"""The config's JSON Schema, for editors. Running this module prints it."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from nowcycle.methods.registry import methods, short_names
from nowcycle.models import MODELS
from nowcycle.series.alignment import AGGREGATIONS
from nowcycle.series.transforms import TRANSFORMS
from nowcycle.sources.services import Settings
from nowcycle.study.config import keywords
from nowcycle.study.config.schema import FROM_FILE, OFFICIAL_FIGURES, Config
from nowcycle.targets import TARGETS

FILE = "config/schema.json"
MODELINE = "# yaml-language-server: $schema=schema.json"


class _AsWritten(GenerateJsonSchema):
    def str_schema(self, schema: Any) -> dict[str, Any]:
        """A year needs no quotes."""
        return super().str_schema(schema) | {"type": ["string", "number"]}

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _one_of(kinds: Mapping[str, Any]) -> dict[str, Any]:
    """A name, or {kind: name} with that kind's settings."""
    rules = [
        {
            "if": {"properties": {"kind": {"const": name}}},
            "then": {
                "properties": {"kind": {}} | {f.name: {} for f in dataclasses.fields(kind)},
                "additionalProperties": getattr(kind, "takes_any_setting", False),
            },
        }
        for name, kind in kinds.items()
    ]
    names = {"enum": list(kinds)}
    with_settings = {"type": "object", "properties": {"kind": names}, "required": ["kind"]}
    return {"anyOf": [names, with_settings | {"allOf": rules}, {"type": "null"}]}


def text() -> str:
    """What the models' validators check in code is spelt out here."""
    schema = Config.model_json_schema(schema_generator=_AsWritten)
    definitions = schema["$defs"]
    series, indicator, known = (
        definitions[name]["properties"] for name in ("Series", "Indicator", "OfEconomy")
    )
    named = methods() | {name: kind for name, (kind, _) in short_names().items()}
    named |= {function: named[kind] for function, kind in keywords.FUNCTIONS.items()}
    indicator |= dict.fromkeys(keywords.COVARIATES, indicator["series"])
    indicator |= {key: {"type": "number"} for key in keywords.SETTINGS}
    indicator["covariates"]["anyOf"].append({"type": "string"})
    series["transform"]["enum"], series["aggregation"]["enum"] = (
        [*TRANSFORMS, FROM_FILE],
        [*AGGREGATIONS],
    )
    indicator["component"]["enum"] = ["cycle", "trend"]
    definitions["Method"] = _one_of(named)
    method = {"$ref": "#/$defs/Method"}
    of_a_peer = {key: indicator[key] for key in ("covariates", *keywords.KEYS)}
    with_covariates = {"properties": {"method": method, **of_a_peer}, "required": ["method"]}
    peer = {"anyOf": [method, with_covariates | {"type": "object", "additionalProperties": False}]}
    several = {"type": ["array", "object"], "items": peer, "additionalProperties": peer}
    peers = {"anyOf": [several, method]}
    indicator["beside"] = definitions["Backtest"]["properties"]["peers"] = peers
    indicator["backtest"]["anyOf"].append({"type": "boolean"})
    indicator |= {"target": _one_of(TARGETS), "model": _one_of(MODELS), "method": method}
    listed = {"type": ["array", "object", "string", "number"]}  # one item needs no list
    known |= dict.fromkeys(("exclude", "breaks"), listed)
    indicator |= dict.fromkeys(("exclude", "breaks", "official"), listed)
    indicator["groups"]["additionalProperties"] = series["without"] = listed
    indicator["official_figures"]["propertyNames"] = {"enum": [*OFFICIAL_FIGURES]}
    services = TypeAdapter(Settings).json_schema(schema_generator=_AsWritten)["properties"]
    schema["properties"]["services"] = {"properties": services, "additionalProperties": False}
    return json.dumps({"$schema": _AsWritten.schema_dialect, **schema}, indent=1) + "\n"


if __name__ == "__main__":
    print(text(), end="")
