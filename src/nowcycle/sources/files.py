"""Writing files so that a reader, or a crash, never meets half of one."""

import contextlib
import csv
import glob
import hashlib
import io
import json
import os
import re
import secrets
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources import checksums

PARQUET_FORMAT = 1
_KEY = b"nowcycle"
_ROW_GROUP = 50_000  # so that a few series can be read without the rest

PathLike = str | os.PathLike[str]


def write_atomically(path: PathLike, content: bytes | str) -> None:
    path = Path(path)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(partial, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_partials(folder: Path) -> None:
    """Remove what killed writers left under `folder`. Call it only while holding its lock."""
    for name in glob.iglob(f"**/.*.{8 * '[0-9a-f]'}.partial", root_dir=folder, recursive=True):
        (folder / name).unlink()


def keep_bytes_in_git(folder: Path) -> None:
    """Git on Windows rewrites line ends, which would change every hash."""
    if not (folder / ".gitattributes").exists():
        write_atomically(folder / ".gitattributes", b"* -text\n")


def safe_name(name: str) -> str:
    """A file name that is the text itself if that is plain, and is distinct for distinct texts."""
    plain = re.sub(r"[^A-Za-z0-9_-]+", "_", name).strip("-")[:80]
    return name if plain == name else f"{plain}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def file_hash(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def write_parquet(path: PathLike, table: pd.DataFrame, metadata: Mapping[str, Any]) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrow, sink = pa.Table.from_pandas(table, preserve_index=False), pa.BufferOutputStream()
    text = json.dumps({"format": PARQUET_FORMAT, **metadata})
    pq.write_table(
        arrow.replace_schema_metadata({_KEY: text, **checksums.BLANK}),
        sink,
        row_group_size=_ROW_GROUP,
    )
    write_atomically(path, checksums.sealed(sink.getvalue().to_pybytes()))


def read_parquet(
    path: PathLike, series: Collection[str] | None = None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A table written by `write_parquet`, or its rows of these `series`, and its metadata."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        metadata = json.loads(file.metadata.metadata[_KEY])
        is_sound, is_newer = checksums.is_sound(content, file), metadata["format"] > PARQUET_FORMAT
        if is_sound and not is_newer:
            arrow = file.read(use_threads=False) if series is None else _rows(content, series)
            return arrow.to_pandas(), metadata
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError):
        raise InputError(
            f"Cannot read {path}: it is damaged, or is not a parquet file written by nowcycle."
        ) from None
    if is_sound:
        raise InputError(f"{path} has format {metadata['format']}. Upgrade nowcycle to read it.")
    raise InputError(f"Cannot read {path}: it is damaged, and differs from what was written.")


def read_metadata(path: PathLike) -> dict[str, Any]:
    """Unchecked, and empty if there is none."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        return dict(json.loads(pq.read_metadata(path).metadata[_KEY]))
    except (OSError, pa.ArrowException, KeyError, TypeError, ValueError):
        return {}


def sealed_metadata(content: bytes) -> dict[str, Any] | None:
    """None unless every byte is as `write_parquet` wrote it."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        footer = pq.read_metadata(pa.BufferReader(content))
        return json.loads(footer.metadata[_KEY]) if checksums.is_sealed(content, footer) else None
    except (OSError, pa.ArrowException, AttributeError, KeyError, ValueError):
        return None


def is_damaged(path: PathLike) -> bool:
    """Of a parquet file, without decoding its rows."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        content = Path(path).read_bytes()
        return not checksums.is_sound(content, pq.ParquetFile(pa.BufferReader(content)))
    except (OSError, pa.ArrowException, AttributeError, ValueError):
        return True


def _rows(content: bytes, series: Collection[str]) -> Any:
    import pyarrow as pa
    import pyarrow.parquet as pq

    wanted = [("series", "in", list(series))]
    return pq.read_table(pa.BufferReader(content), filters=wanted, use_threads=False)


def to_csv(table: pd.DataFrame) -> str:
    """CSV in which no text can be taken for a formula by a spreadsheet."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") else value
        if isinstance(value, float):
            return "" if value != value else f"{value:.15g}"
        return "" if value is None else value

    out = io.StringIO()
    rows = [table.columns, *table.itertuples(index=False)]
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
