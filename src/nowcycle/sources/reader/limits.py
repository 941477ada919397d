"""How much a file may grow as it is decoded."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from nowcycle.errors import InputError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 100_000

# A small file is held to a multiple of its size, so that it cannot take a machine's memory.
_LEAST_BYTES, _BYTES_PER_BYTE = 50_000_000, 100
_LEAST_CELLS, _CELLS_PER_BYTE = 3_000_000, 5
_REMEDY = "Save only the table that you need, as CSV."


class Budget:
    """The cells and bytes that a file of `size` bytes has been decoded to, so far."""

    def __init__(self, size: float = math.inf) -> None:
        self.size = size
        self.most_bytes = int(min(MAX_UNPACKED_BYTES, max(_LEAST_BYTES, _BYTES_PER_BYTE * size)))
        self.most_cells = int(min(MAX_CELLS, max(_LEAST_CELLS, _CELLS_PER_BYTE * size)))
        self.cells = self.bytes = 0

    def fresh(self) -> "Budget":
        """For counting the same file another way."""
        return Budget(self.size)

    def spend(self, cells: int = 0, size: int = 0) -> None:
        self.cells += cells
        self.bytes += size
        if self.cells > self.most_cells:
            limit = f"{self.most_cells:,} cells for a file of its size"
            if self.cells > MAX_CELLS:
                limit = f"{MAX_CELLS:,} cells"
            raise InputError(
                f"it spans more than the limit of {limit}, empty ones included. {_REMEDY}"
            )
        if self.bytes > self.most_bytes:
            raise InputError(
                f"it unpacks to more than the limit of {self.most_bytes // 10**6} MB for a file "
                f"of its size. {_REMEDY}"
            )

    def reserve(self) -> None:
        """Raise MemoryError here, since a compiled parser that runs short aborts the process."""
        np.empty(160 * self.cells + 4 * self.bytes, np.uint8)


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"it has more than the limit of {MAX_COLUMNS:,} columns. {_REMEDY}")


@contextmanager
def in_memory(path: object) -> Iterator[None]:
    """Names a lack of it. The collector of cycles rests, or it walks every cell again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except MemoryError:
        message = f"Cannot read {path}: it needs more memory than there is. {_REMEDY}"
        raise InputError(message) from None
    finally:
        if was_collecting:
            gc.enable()
