"""Fitted parameters as parquet: arrays in the rows, everything else as JSON in the metadata.

Loading builds only the dataclasses that derive from `Storable`, so a file can run no code.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources.files import PathLike, read_parquet, write_parquet

MODEL_FORMAT = 3
KINDS: dict[str, type] = {}
# Formats 1 and 2 named a model by its class.
_TAG_OF_CLASS = {
    "FittedRandomWalk": "random-walk",
    "FittedArima": "arima",
    "FittedKernel": "kernel",
    "FittedBvar": "bvar",
    "FittedCommonSlope": "common-slope",
    "FittedPool": "pool",
}


class Storable:
    """A dataclass of numbers, text, arrays, other Storables, and tuples and dicts of these.

    A file names it by the `tag` in its class statement, which never changes. To rename a field,
    keep its key in files with `field(metadata={"stored": "the old name"})`.
    """

    def __init_subclass__(cls, tag: str | None = None) -> None:
        if tag is not None:
            if tag in KINDS and KINDS[tag].__qualname__ != cls.__qualname__:
                raise TypeError(f"The tag {tag!r} belongs to {KINDS[tag].__name__}.")
            KINDS[tag] = cls


def stored_keys(kind: Any) -> dict[str, str]:
    """Each field's name, by its key in a file."""
    return {f.metadata.get("stored", f.name): f.name for f in dataclasses.fields(kind)}


def save(model: Storable, path: PathLike, metadata: Mapping[str, Any]) -> None:
    tree, rows = _encoded(model)
    table = pd.DataFrame(rows, columns=["parameter", "values"])
    write_parquet(path, table, {**metadata, "model": tree, "model_format": MODEL_FORMAT})


def load(path: PathLike) -> Any:
    table, metadata = read_parquet(path)
    return from_record({**metadata, "arrays": table.get("values")}, str(path))


def to_record(model: Storable) -> dict[str, Any]:
    """All of it as JSON can hold it, for a file that holds many models."""
    tree, rows = _encoded(model)
    arrays = [values.tolist() for _, values in rows]
    return {"model": tree, "model_format": MODEL_FORMAT, "arrays": arrays}


def _encoded(model: Storable) -> tuple[Any, list[tuple[str, Any]]]:
    """Its fields as a tree, and the arrays to which that points, each with its name."""
    rows: list[tuple[str, Any]] = []
    tags = {kind: tag for tag, kind in KINDS.items()}

    def encode(value: Any, name: str) -> Any:
        if isinstance(value, Storable):
            if type(value) not in tags:
                raise InputError(f"{type(value).__name__} has no tag, so it cannot be saved.")
            keys = stored_keys(value).items()
            content = {key: encode(getattr(value, field), key) for key, field in keys}
            return {"kind": tags[type(value)], "fields": content}
        if isinstance(value, np.ndarray):
            rows.append((name, value.astype(float).ravel()))
            return {"row": len(rows) - 1, "shape": value.shape}
        if isinstance(value, Mapping):
            return {"items": encode(tuple(value.items()), name)}
        if isinstance(value, tuple | list):
            return [encode(item, name) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    return encode(model, "model"), rows


def from_record(record: Mapping[str, Any], origin: str) -> Any:
    if record.get("model_format", 0) > MODEL_FORMAT:
        raise InputError(f"{origin} holds a model in a newer format. Upgrade nowcycle to read it.")

    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(decode, node))
        if not isinstance(node, dict):
            return node
        if "row" in node:
            return np.array(record["arrays"][node["row"]], dtype=float).reshape(node["shape"])
        if "items" in node:
            return dict(decode(node["items"]))
        kind = KINDS[node["kind"] if "kind" in node else _TAG_OF_CLASS[node["class"]]]
        names = stored_keys(kind)
        return kind(**{names[key]: decode(value) for key, value in node["fields"].items()})

    try:
        return decode(record["model"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{origin} holds no model that this release of nowcycle knows.") from None
