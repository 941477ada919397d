"""A config file as plain settings, with the line of each, and within the limits on its size."""

import copy
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from nowcycle.errors import InputError

MAX_CONFIG_BYTES = 1_000_000  # also once its aliases are written out
MAX_NESTING = 20
MAX_NODES = 200_000

Place = tuple[Any, ...]


def merged(base: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), dict)
        base[key] = merged(base[key], value) if both else value
    return base


def read_yaml(path: Path) -> tuple[dict[str, Any], dict[Place, int]]:
    """The settings, and the line on which each place starts."""
    try:
        if path.stat().st_size > MAX_CONFIG_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_CONFIG_BYTES:,} bytes.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    settings, lines = _parsed(path, content)
    return copy.deepcopy(settings), lines  # overrides are merged into it


@lru_cache(maxsize=1)  # a refresh reads the config four times
def _parsed(path: Path, content: bytes) -> tuple[dict[str, Any], dict[Place, int]]:
    lines: dict[Place, int] = {}
    letters = 0

    def count(node: yaml.Node) -> None:
        """An alias counts each time that it is used, as a key too."""
        nonlocal letters
        letters += len(node.value) if isinstance(node, yaml.ScalarNode) else 0
        if letters > MAX_CONFIG_BYTES:
            raise InputError(
                f"{path} is over the limit of {MAX_CONFIG_BYTES:,} bytes once its aliases (*name) "
                "are written out."
            )

    def walk(node: yaml.Node, place: Place) -> None:
        count(node)
        if len(place) > MAX_NESTING or len(lines) > MAX_NODES:
            raise RecursionError
        children: Sequence[Any] = node.value if isinstance(node, yaml.CollectionNode) else ()
        for i, child in enumerate(children):
            key, value = child if isinstance(node, yaml.MappingNode) else (child, child)
            if isinstance(node, yaml.MappingNode):
                if not isinstance(key, yaml.ScalarNode):
                    line = key.start_mark.line + 1
                    raise InputError(f"{path}, line {line}: a key must be a name or a period.")
                count(key)
            own = (*place, str(key.value if isinstance(node, yaml.MappingNode) else i))
            if own in lines:
                raise InputError(
                    f"{path}, line {key.start_mark.line + 1}: {'.'.join(own)} is given twice; the "
                    f"first is on line {lines[own]}."
                )
            lines[own] = key.start_mark.line + 1
            walk(value, own)

    try:
        if root := yaml.compose(content, yaml.SafeLoader):
            walk(root, ())
        settings = yaml.safe_load(content)
    except RecursionError:
        raise InputError(
            f"{path} is over the limit of {MAX_NESTING} levels or {MAX_NODES:,} entries."
        ) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {error}") from None
    if not isinstance(settings, dict):
        raise InputError(f"{path} must hold keys such as version, sources and indicators.")
    return settings, lines
