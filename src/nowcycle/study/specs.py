"""Targets and models as a config names them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from nowcycle.analysis.covariate_choice import BestCovariates
from nowcycle.errors import InputError, check_choice, suggest
from nowcycle.models import MODELS
from nowcycle.targets import TARGETS


class UnknownKey(InputError):
    def __init__(self, key: object, known: list[str]) -> None:
        super().__init__(f"there is no key {key!r} here. {suggest(key, known)}")
        self.key = key


def build(spec: Any, kinds: Mapping[str, type]) -> Any:
    """A target or a model from its name, or from {kind: name, setting: value, …}."""
    if spec is None:
        return None
    settings = dict(spec) if isinstance(spec, Mapping) else {"kind": spec}
    if "kind" not in settings:
        raise InputError(f"say which one with the key 'kind'. {suggest('', kinds)}")
    check_choice("The kind", settings["kind"], kinds)
    kind = kinds[settings.pop("kind")]
    known = [field.name for field in dataclasses.fields(kind)]
    for key in settings:
        if key not in known:
            raise UnknownKey(key, known)
    try:
        return kind(**settings)
    except TypeError as error:
        raise InputError(f"{kind.__name__}: {error}.") from None
