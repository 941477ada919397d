"""Long loops: on several cores once that pays, with a progress bar on a terminal only."""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from nowcycle.errors import check_count

# Starting the workers takes about as long.
_WORTH_WORKERS = 3.0


class _OneBlasThread:
    """The limit belongs to the whole process, so the last thread to leave lifts it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, contextlib.ExitStack()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


one_blas_thread = _OneBlasThread()


def _end_with(parent: int) -> None:
    """In each of joblib's processes, which would outlive a parent that was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if os.name == "posix":  # elsewhere a process keeps the number of its dead parent
        threading.Thread(target=watch, daemon=True).start()


def _each(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    return [function(item) for item in items]


def map_with_progress(
    function: Callable[[Any], Any], items: Sequence[Any], title: str, jobs: int | None
) -> list[Any]:
    import joblib
    from rich.console import Console
    from rich.progress import Progress

    if jobs is not None:
        check_count("jobs", jobs, least=1)
    jobs, results = min(jobs or joblib.cpu_count(), joblib.cpu_count()), []
    console = Console(stderr=True, quiet=not sys.stderr.isatty())
    bar = Progress(console=console, transient=True, disable=console.quiet)
    with bar, one_blas_thread():
        task, started = bar.add_task(title, total=len(items)), time.perf_counter()
        last = function(items[-1])
        slow = (time.perf_counter() - started) * len(items) > _WORTH_WORKERS
        batches = [items[:-1][start : start + 6] for start in range(0, len(items) - 1, 6)]
        done: Iterable[list[Any]] = (_each(function, batch) for batch in batches)
        if slow and jobs > 1:
            watching = {"initializer": _end_with, "initargs": (os.getpid(),)}
            with joblib.parallel_config("loky", inner_max_num_threads=1, **watching):
                workers = joblib.Parallel(min(jobs, 16), return_as="generator")
                done = workers(joblib.delayed(_each)(function, batch) for batch in batches)
        for batch in done:
            results += batch
            bar.advance(task, len(batch))
    return [*results, last]
