"""Methods that other installed packages offer, under the entry-point group "nowcycle.methods"."""

import dataclasses
import inspect
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from nowcycle.methods.base import Method

GROUP = "nowcycle.methods"


class Plugins(NamedTuple):
    kinds: dict[str, type[Method]]
    broken: dict[str, str]  # by name, why each cannot be used


def find_plugins(taken: Collection[str]) -> Plugins:
    """One that fails is set aside with its reason, so that it costs no other method anything."""
    from importlib.metadata import entry_points

    found = Plugins({}, {})
    for entry in sorted(entry_points(group=GROUP), key=lambda each: (each.name, each.value)):
        try:
            if entry.name in taken or entry.name in found.kinds:
                raise ValueError("another method has that name")
            found.kinds[entry.name] = _checked(entry.load())
        except (Exception, SystemExit) as error:
            found.broken[entry.name] = (
                f"The method {entry.name} ({entry.value}) is installed but cannot be used. "
                f"{type(error).__name__}: {error}"
            )
    return found


def _checked(kind: Any) -> type[Method]:
    if not inspect.isclass(kind) or not issubclass(kind, Method):
        raise TypeError("it is no subclass of nowcycle.Method")
    if inspect.isabstract(kind):
        raise TypeError(f"it lacks {' and '.join(sorted(kind.__abstractmethods__))}")
    names = kind.names
    if not isinstance(names, Mapping) or not all(isinstance(n, Mapping) for n in names.values()):
        raise TypeError("its `names` must give the settings of each short name")
    if not dataclasses.is_dataclass(kind):
        raise TypeError("it must be a dataclass, whose fields are its settings")
    return kind
