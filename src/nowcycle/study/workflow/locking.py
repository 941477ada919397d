"""One run at a time in a study's folder.

Snakemake's own lock outlives a killed run; the operating system releases this one.
"""

import contextlib
from collections.abc import Iterator

from filelock import FileLock, Timeout

from nowcycle.errors import InputError
from nowcycle.study import RUN_LOCK


class BusyError(InputError):
    """Another process holds the study."""


@contextlib.contextmanager
def holding_the_study(wait: float = 0) -> Iterator[None]:
    """The study in the working directory, after up to `wait` seconds. It may be nested."""
    try:
        lock = FileLock(RUN_LOCK.resolve(), is_singleton=True, thread_local=False)
        lock.acquire(timeout=wait)
    except Timeout:
        raise BusyError("Another run is at work in this folder. Wait for it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {RUN_LOCK.as_posix()}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()
