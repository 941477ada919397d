"""Fitted models as parquet: arrays in the rows, everything else as JSON in the metadata.

Loading builds only the dataclasses that derive from `Storable`, so a file can run no code.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources.files import PathLike, read_parquet, write_parquet

MODEL_FORMAT = 2
_CLASSES: dict[str, type] = {}


class Storable:
    """A dataclass whose fields are numbers, text, arrays, tuples of these, or other Storables."""

    def __init_subclass__(cls) -> None:
        _CLASSES[cls.__name__] = cls


def save(model: Storable, path: PathLike, metadata: Mapping[str, Any]) -> None:
    rows: list[tuple[str, Any]] = []

    def encode(value: Any, name: str) -> Any:
        if isinstance(value, Storable) and dataclasses.is_dataclass(value):
            fields = [field.name for field in dataclasses.fields(value)]
            content = {field: encode(getattr(value, field), field) for field in fields}
            return {"class": type(value).__name__, "fields": content}
        if isinstance(value, np.ndarray):
            rows.append((name, value.astype(float).ravel()))
            return {"row": len(rows) - 1, "shape": value.shape}
        if isinstance(value, tuple):
            return [encode(item, name) for item in value]
        return value.item() if isinstance(value, np.generic) else value

    tree = encode(model, "model")
    table = pd.DataFrame(rows, columns=["parameter", "values"])
    write_parquet(path, table, {**metadata, "model": tree, "model_format": MODEL_FORMAT})


def load(path: PathLike) -> Any:
    table, metadata = read_parquet(path)
    if metadata.get("model_format", 0) > MODEL_FORMAT:
        raise InputError(f"{path} holds a model in a newer format. Upgrade nowcycle to read it.")

    def decode(node: Any) -> Any:
        if isinstance(node, list):
            return tuple(map(decode, node))
        if not isinstance(node, dict):
            return node
        if "row" in node:
            return np.array(table["values"][node["row"]], dtype=float).reshape(node["shape"])
        return _CLASSES[node["class"]](**{k: decode(v) for k, v in node["fields"].items()})

    try:
        return decode(metadata["model"])
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} holds no model that this release of nowcycle knows.") from None
