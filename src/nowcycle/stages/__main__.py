"""Runs one job of the workflow."""

import argparse
import gc
import importlib
import json
import os
import sys
import warnings
from pathlib import Path

from nowcycle.errors import InputError, NowcycleWarning

_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("stage")
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--inputs", nargs="*", type=Path)
    parser.add_argument("--outputs", nargs="+", type=Path)
    given = parser.parse_args()
    # Jobs run side by side, so each keeps to one BLAS thread; numpy reads this when it loads.
    os.environ.update(dict.fromkeys(_THREAD_POOLS, "1"))
    # Most of a job is imports, and searching those for garbage costs a fifth of its time.
    gc.disable()
    stage = importlib.import_module(f"nowcycle.stages.{given.stage}")
    from nowcycle.stages.job import Job

    gc.freeze()
    gc.enable()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NowcycleWarning)
        job = Job(given.stage, given.inputs, given.outputs, caught, given.cores, **given.job)
        try:
            stage.run(job)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            for message in dict.fromkeys(str(each.message) for each in caught):
                print(f"Warning: {message}", file=sys.stderr)
    print("Wrote", *job.outputs)


if __name__ == "__main__":
    main()
