"""Long loops: on several cores once that pays, with a progress bar on a terminal only."""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from nowcycle.errors import NowcycleWarning, check_count

# Starting the workers takes about as long.
_WORTH_WORKERS = 3.0


def _quietly(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    with warnings.catch_warnings(action="ignore", category=NowcycleWarning):
        return [function(item) for item in items]


def map_with_progress(
    function: Callable[[Any], Any], items: Sequence[Any], title: str, jobs: int | None
) -> list[Any]:
    """Only the last item may warn, since the others would say the same over and over."""
    import joblib
    from rich.console import Console
    from rich.progress import Progress
    from threadpoolctl import threadpool_limits

    if jobs is not None:
        check_count("jobs", jobs, least=1)
    jobs, results = min(jobs or joblib.cpu_count(), joblib.cpu_count()), []
    console = Console(stderr=True, quiet=not sys.stderr.isatty())
    bar = Progress(console=console, transient=True, disable=console.quiet)
    with bar, threadpool_limits(1):
        task, started = bar.add_task(title, total=len(items)), time.perf_counter()
        last = function(items[-1])
        slow = (time.perf_counter() - started) * len(items) > _WORTH_WORKERS
        batches = [items[:-1][start : start + 6] for start in range(0, len(items) - 1, 6)]
        done: Iterable[list[Any]] = (_quietly(function, batch) for batch in batches)
        if slow and jobs > 1:
            with joblib.parallel_config("loky", inner_max_num_threads=1):
                workers = joblib.Parallel(min(jobs, 16), return_as="generator")
                done = workers(joblib.delayed(_quietly)(function, batch) for batch in batches)
        for batch in done:
            results += batch
            bar.advance(task, len(batch))
    return [*results, last]
