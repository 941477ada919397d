"""A parquet file that holds its own SHA-256.

Parquet's page checksums leave out the metadata, where half of a model's parameters are. So the
whole file is hashed with zeros in the digest's place.
"""

import hashlib
from typing import Any

import numpy as np

_KEY, _ZEROS = b"nowcycle.sha256", b"0" * 64
BLANK = {_KEY: _ZEROS}


def sealed(content: bytes) -> bytes:
    """`content` was written with `BLANK` last in its metadata."""
    head, _, tail = content.rpartition(_ZEROS)
    return head + hashlib.sha256(content).hexdigest().encode() + tail


def is_sound(content: bytes, file: Any) -> bool:
    """Arrow writes the metadata twice, plain and encoded. The copies differ only if the file was
    sealed or damaged. One from a release with no seals, or saved again by another program, can
    only be held against the ranges that its footer records."""
    plain, encoded = file.metadata.metadata, file.schema_arrow.metadata or {}
    if all(plain.get(key) == value for key, value in encoded.items()):
        return all(_has_its_ranges(file, group) for group in range(file.num_row_groups))
    return is_sealed(content, file.metadata)


def is_sealed(content: bytes, footer: Any) -> bool:
    """Whether every byte is as it was when the file was sealed."""
    digest = footer.metadata.get(_KEY, _ZEROS)
    head, _, tail = content.rpartition(digest)
    return bool(hashlib.sha256(head + _ZEROS + tail).hexdigest().encode() == digest)


def _has_its_ranges(file: Any, group: int) -> bool:
    for i, column in enumerate(file.read_row_group(group, use_threads=False).columns):
        recorded = file.metadata.row_group(group).column(i).statistics
        if recorded is not None and recorded.has_min_max and recorded.physical_type == "DOUBLE":
            values = column.combine_chunks()
            values = values.flatten() if hasattr(values, "offsets") else values
            numbers = values.to_numpy(zero_copy_only=False)
            if (np.fmin.reduce(numbers), np.fmax.reduce(numbers)) != (recorded.min, recorded.max):
                return False
    return True
