"""A worker: runs the jobs that arrive on standard input, one JSON line each, until it closes.

Most of a small job is importing libraries, which a worker does once. If its input closes in
the middle of a job, its parent is gone, and it ends at once so as to write nothing more.
"""

import contextlib
import errno
import gc
import importlib
import io
import json
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError
from nowcycle.notices import collecting

_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EFBIG)
# What a whole study needs, for the worker that has time to spare. Any other loads as it goes.
_EARLY = (
    "nowcycle.stages.backtest",
    "scipy.optimize",
    "nowcycle.stages.report",
    "matplotlib.figure",
    "matplotlib.backends.backend_svg",
)
_AT_WORK = threading.Event()


def run_job(request: dict[str, Any]) -> bool:
    """Whether it succeeded. All that it has to say goes to its log."""
    log = Path(request["log"])
    log.parent.mkdir(parents=True, exist_ok=True)
    with (
        log.open("w", encoding="utf-8", errors="replace") as file,
        contextlib.redirect_stdout(file),
        contextlib.redirect_stderr(file),
        collecting() as notices,
    ):
        try:
            from nowcycle.stages.job import Job

            inputs, outputs = ([Path(p) for p in request[key]] for key in ("inputs", "outputs"))
            job = Job(
                request["stage"], inputs, outputs, notices, request["cores"], **request["job"]
            )
            importlib.import_module(f"nowcycle.stages.{job.stage}").run(job)
            job.check_files()
        except InputError as error:
            print(f"Error: {error}")
        except Exception as error:
            if isinstance(error, OSError) and error.errno in _CANNOT_WRITE:
                print(f"Error: Cannot write {error.filename or outputs[0]}: {error.strerror}.")
            else:
                traceback.print_exc()
        else:
            print("Wrote", *outputs)
            return True
        finally:
            for notice in notices:
                print(f"Warning: {notice.text}")
    return False


def _load(modules: tuple[str, ...]) -> None:
    """Whatever is wrong with one, the job that needs it will say."""
    # If it is ended meanwhile, matplotlib must be able to unlock its list of fonts.
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    gc.disable()  # searching the imports for garbage would cost a fifth of their time
    with contextlib.suppress(Exception), contextlib.redirect_stderr(io.StringIO()):
        for module in modules:
            importlib.import_module(module)
    gc.freeze()
    gc.enable()
    signal.signal(signal.SIGTERM, usual)


def _requests() -> Iterator[dict[str, Any]]:
    """A thread reads them, so that the end of the input is noticed during a job."""
    # A user's method that reads standard input must not take a job from it.
    pipe = os.fdopen(os.dup(sys.stdin.fileno()))
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        for line in pipe:
            _AT_WORK.set()
            lines.put(line)
        if _AT_WORK.is_set():
            os._exit(1)
        lines.put("")

    threading.Thread(target=listen, daemon=True).start()
    return map(json.loads, iter(lines.get, ""))


def _answer(request: dict[str, Any]) -> bool | str:
    """Whether the job succeeded or, if not even its log can be written, why."""
    try:
        with contextlib.chdir(request["folder"]):
            return run_job(request)
    except OSError as error:
        return f"Cannot write {request['log']}: {error.strerror}."


def main() -> None:
    # Workers run side by side, so each keeps to one BLAS thread; numpy reads this when it loads.
    os.environ.update(dict.fromkeys(_THREAD_POOLS, "1"))
    # Arrow's own allocator would keep a large job's memory from the next.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Nothing that a library prints may be taken for an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    requests = _requests()
    _load(_EARLY if "--early" in sys.argv else ("nowcycle.stages.job",))
    os.chdir(Path.cwd().anchor)  # a study's folder may not outlast this process
    for request in requests:
        answer = _answer(request)
        _AT_WORK.clear()
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):  # the run was stopped
        main()
    gc.freeze()  # spares the search for garbage at exit
