"""Unpacking gzip and zip within a budget, whatever sizes they declare."""

import copy
import gzip
import io
import zipfile
from typing import IO

from nowcycle.sources.reader.limits import Budget

_STEP = 1 << 20
_SMALL_STEP = 64


def gunzip(content: bytes, budget: Budget) -> bytes:
    with gzip.open(io.BytesIO(content)) as file:
        return _drain(file, _STEP, budget)


def unzip(archive: zipfile.ZipFile, member: zipfile.ZipInfo, budget: Budget) -> bytes:
    unbounded = copy.copy(member)
    unbounded.file_size = 1 << 62  # other parsers read on past the declared size
    with archive.open(unbounded) as file:
        if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            return _drain(file, _STEP, budget)
        # With bzip2 and LZMA, zipfile unpacks at once all that it has taken in.
        file.MIN_READ_SIZE = _SMALL_STEP  # type: ignore[attr-defined]
        return _drain(file, _SMALL_STEP, budget)


def _drain(file: IO[bytes] | gzip.GzipFile, step: int, budget: Budget) -> bytes:
    whole = io.BytesIO()
    while part := file.read(step):
        budget.spend(size=len(part))
        whole.write(part)
    return whole.getvalue()
