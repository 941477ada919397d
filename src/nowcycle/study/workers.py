"""The processes that run a workflow's jobs. A job reaches one through a pipe, never a shell."""

import atexit
import contextlib
import json
import os
import queue
import subprocess
import sys
from typing import Any


class Workers:
    """At most one a core, each started when it is first needed. Any thread may call `run`."""

    def __init__(self) -> None:
        self._idle: queue.LifoQueue[subprocess.Popen[str] | None] = queue.LifoQueue()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        for _ in range(cores or 1):
            self._idle.put(None)
        atexit.register(self.close)

    def run(self, request: dict[str, Any]) -> bool:
        """Whether the job succeeded. If its worker dies, the job's log says so."""
        worker = self._idle.get()
        try:
            worker = worker or subprocess.Popen(
                [sys.executable, "-P", "-m", "nowcycle.stages"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
            assert worker.stdin is not None
            assert worker.stdout is not None
            with contextlib.suppress(OSError):
                print(json.dumps(request), file=worker.stdin, flush=True)
            if answer := worker.stdout.readline():
                return bool(json.loads(answer))
            status, worker = worker.wait(), None
            with open(request["log"], "a", encoding="utf-8") as log:
                print(f"Error: the job's process ended with status {status}.", file=log)
            return False
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        while not self._idle.empty():
            if worker := self._idle.get():
                worker.communicate()


WORKERS = Workers()
