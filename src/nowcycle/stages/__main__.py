"""A worker: runs the jobs that arrive on standard input, one JSON line each, until it closes.

Most of a small job is importing libraries, which a worker does once.
"""

import contextlib
import gc
import importlib
import io
import json
import os
import signal
import sys
import traceback
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError
from nowcycle.notices import collecting

_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
# What a whole study needs, for the worker that has time to spare. Any other loads as it goes.
_EARLY = (
    "nowcycle.stages.backtest",
    "scipy.optimize",
    "nowcycle.stages.report",
    "matplotlib.figure",
    "matplotlib.backends.backend_svg",
)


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
        except InputError as error:
            print(f"Error: {error}")
        except Exception:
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


def main() -> None:
    # Workers run side by side, so each keeps to one BLAS thread; numpy reads this when it loads.
    os.environ.update(dict.fromkeys(_THREAD_POOLS, "1"))
    # Arrow's own allocator would keep a large job's memory from the next.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # Nothing that a library prints may be taken for an answer.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "w")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    _load(_EARLY if "--early" in sys.argv else ("nowcycle.stages.job",))
    os.chdir(Path.cwd().anchor)  # a study's folder may not outlast this process
    for line in sys.stdin:
        request = json.loads(line)
        with contextlib.chdir(request["folder"]):
            succeeded = run_job(request)
        print(json.dumps(succeeded), file=answers, flush=True)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):  # the run was stopped
        main()
    gc.freeze()  # spares the search for garbage at exit
