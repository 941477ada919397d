"""The one list of methods, and targets, models and methods as a config names them.

One is named by its class, by a short name, or as {kind: name, setting: value, …}.
"""

import dataclasses
import importlib
import inspect
import pkgutil
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError, check_choice, suggest
from nowcycle.methods.base import Method
from nowcycle.methods.custom import hand_over
from nowcycle.methods.plugins import Plugins, find_plugins
from nowcycle.models import MODELS
from nowcycle.sources.files import PathLike
from nowcycle.sources.storage import load
from nowcycle.targets import TARGETS

Kinds = dict[str, tuple[type[Method], Mapping[str, Any]]]


@cache
def _built_in() -> dict[str, type[Method]]:
    """Every public, concrete `Method` that a file or folder of this package defines."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent)], "nowcycle.methods.")
    found = {
        name: kind
        for module in modules
        for name, kind in vars(importlib.import_module(module.name)).items()
        if inspect.isclass(kind) and issubclass(kind, Method) and not inspect.isabstract(kind)
    }
    return {name: found[name] for name in sorted(found) if not name.startswith("_")}


@cache
def plugins() -> Plugins:
    return find_plugins(_by_any_name(_built_in()))


def methods() -> dict[str, type[Method]]:
    """Those of this package, and then those that other packages register."""
    return _built_in() | plugins().kinds


def short_names() -> Kinds:
    """Each with its class and its settings. Another package cannot take one of ours."""
    own = _by_any_name(_built_in())
    others = {k: each for k, each in _short_names(plugins().kinds).items() if k not in own}
    return _short_names(_built_in()) | others


def _short_names(kinds: Mapping[str, type[Method]]) -> Kinds:
    return {name: (kind, own) for kind in kinds.values() for name, own in kind.names.items()}


def _by_any_name(kinds: Mapping[str, type[Method]]) -> Kinds:
    return {name: (kind, {}) for name, kind in kinds.items()} | _short_names(kinds)


def load_model(path: PathLike, code: Any = None) -> Any:
    """A fitted model or method that was saved with `to_parquet`, or by the estimate stage.

    A file holds no code, and loading it runs none. To apply a `Custom` method, hand its function
    over as `code`: the function, a text such as "mine.py:my_gap", a list of these, or the method.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> import tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> nc.RandomWalk().fit(gdp).to_parquet(f"{folder.name}/walk.parquet")
    >>> nc.load_model(f"{folder.name}/walk.parquet").describe()
    'a random walk with drift'
    >>> folder.cleanup()
    """
    _built_in()  # each kind registers its tag as it is imported
    try:
        loaded = load(path)
    except InputError:
        plugins()  # those that are installed, whatever the file says
        loaded = load(path)
    if code is not None:
        hand_over(loaded, code)
    return loaded


class UnknownKey(InputError):
    def __init__(self, key: object, known: list[str]) -> None:
        super().__init__(f"there is no key {key!r} here. {suggest(key, known)}")
        self.key = key


def build_target(spec: Any) -> Any:
    return _build(spec, {name: (kind, {}) for name, kind in TARGETS.items()})


def build_model(spec: Any) -> Any:
    return _build(spec, {name: (kind, {}) for name, kind in MODELS.items()})


def build_method(spec: Any) -> Any:
    name, kinds = spec.get("kind") if isinstance(spec, Mapping) else spec, _by_any_name(_built_in())
    if isinstance(name, str) and name not in kinds:  # other packages are imported only if need be
        kinds = _by_any_name(plugins().kinds) | kinds
        if name not in kinds and name in plugins().broken:
            raise InputError(plugins().broken[name])
    return _build(spec, kinds)


def from_settings(kind: Any, settings: Mapping[str, Any]) -> Any:
    """A dataclass from its fields by name."""
    known = [field.name for field in dataclasses.fields(kind)]
    for key in settings:
        if key not in known and not getattr(kind, "takes_any_setting", False):
            raise UnknownKey(key, known)
    try:
        return kind(**settings)
    except TypeError as error:
        raise InputError(f"{kind.__name__}: {error}.") from None


def _build(spec: Any, kinds: Mapping[str, tuple[type, Mapping[str, Any]]]) -> Any:
    if spec is None or (dataclasses.is_dataclass(spec) and not inspect.isclass(spec)):
        return spec
    settings = dict(spec) if isinstance(spec, Mapping) else {"kind": spec}
    if "kind" not in settings:
        raise InputError(f"say which one with the key 'kind'. {suggest('', kinds)}")
    check_choice("The kind", settings["kind"], kinds)
    kind, preset = kinds[settings.pop("kind")]
    if getattr(kind, "takes_any_setting", False):  # they are the user's, whatever their names
        return from_settings(kind, settings)
    for key, build in (("target", build_target), ("model", build_model), ("method", build_method)):
        if key in settings:
            settings[key] = build(settings[key])
        if isinstance(settings.get(f"{key}s"), list):
            settings[f"{key}s"] = [build(each) for each in settings[f"{key}s"]]
    if isinstance(settings.get("methods"), Mapping):
        settings["methods"] = {k: build_method(v) for k, v in settings["methods"].items()}
    return from_settings(kind, {**preset, **settings})
