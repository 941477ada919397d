"""Targets and models as a config names them: by name, or as {kind: name, setting: value, …}."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from nowcycle.errors import InputError, check_choice, suggest
from nowcycle.models import MODELS
from nowcycle.models.covariate_choice import BestCovariates
from nowcycle.targets import TARGETS


class UnknownKey(InputError):
    def __init__(self, key: object, known: list[str]) -> None:
        super().__init__(f"there is no key {key!r} here. {suggest(key, known)}")
        self.key = key


def build_target(spec: Any) -> Any:
    return _build(spec, TARGETS)


def build_model(spec: Any) -> Any:
    return _build(spec, {**MODELS, "BestCovariates": BestCovariates})


def from_settings(kind: Any, settings: Mapping[str, Any]) -> Any:
    """A dataclass from its fields by name."""
    known = [field.name for field in dataclasses.fields(kind)]
    for key in settings:
        if key not in known:
            raise UnknownKey(key, known)
    try:
        return kind(**settings)
    except TypeError as error:
        raise InputError(f"{kind.__name__}: {error}.") from None


def _build(spec: Any, kinds: Mapping[str, type]) -> Any:
    if spec is None:
        return None
    settings = dict(spec) if isinstance(spec, Mapping) else {"kind": spec}
    if "kind" not in settings:
        raise InputError(f"say which one with the key 'kind'. {suggest('', kinds)}")
    check_choice("The kind", settings["kind"], kinds)
    for key, build in (("target", build_target), ("model", build_model)):
        if key in settings:
            settings[key] = build(settings[key])
    if isinstance(settings.get("models"), list):
        settings["models"] = [build_model(each) for each in settings["models"]]
    return from_settings(kinds[settings.pop("kind")], settings)
