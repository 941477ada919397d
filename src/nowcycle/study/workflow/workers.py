"""The processes that run a workflow's jobs. A job reaches one through a pipe, never a shell."""

import atexit
import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from nowcycle.errors import InputError


class Workers:
    """At most one a core, each started when it is first needed. Any thread may call `run`."""

    def __init__(self) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._places = range(cores or 1)
        self._started: dict[int, subprocess.Popen[str]] = {}
        self._has_worked = False
        # The first worker is preferred, since it has loaded the most.
        self._free: queue.PriorityQueue[int] = queue.PriorityQueue()
        for place in self._places:
            self._free.put(place)
        atexit.register(self.close)

    def start_early(self) -> None:
        """On a spare core, a worker loads its libraries while Snakemake is planning."""
        if len(self._places) > 1 and not self._started:
            self._started[0] = _start("--early")

    def run(self, request: dict[str, Any]) -> bool:
        """Whether the job succeeded. If its worker dies, the job's log says so."""
        place, self._has_worked = self._free.get(), True
        try:
            worker = self._started[place] = self._started.get(place) or _start()
            assert worker.stdin is not None
            assert worker.stdout is not None
            with contextlib.suppress(OSError):
                print(json.dumps(request), file=worker.stdin, flush=True)
            if answer := worker.stdout.readline():
                if isinstance(outcome := json.loads(answer), str):
                    raise InputError(outcome)
                return bool(outcome)
            status = self._started.pop(place).wait()
            with Path(request["folder"], request["log"]).open("a", encoding="utf-8") as log:
                print(f"Error: the job's process ended with status {status}.", file=log)
            return False
        finally:
            self._free.put(place)

    def close(self) -> None:
        while not self._free.empty():
            if worker := self._started.pop(self._free.get(), None):
                if not self._has_worked:
                    worker.terminate()  # it may still be loading
                worker.communicate()


def _start(*options: str) -> subprocess.Popen[str]:
    command = [sys.executable, "-P", "-m", "nowcycle.stages", *options]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


_shared: list[Workers] = []
_making = threading.Lock()


def shared_workers() -> Workers:
    """This process's own, made when they are first asked for. Runs share them."""
    with _making:
        if not _shared:
            _shared.append(Workers())
        return _shared[0]
