"""Runs one job of the workflow."""

import argparse
import importlib
import json
import os
import sys
import warnings
from pathlib import Path

# Jobs run side by side, so each keeps to one BLAS thread; this must precede importing numpy.
os.environ.update(
    dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
)

from nowcycle.errors import InputError, NowcycleWarning
from nowcycle.stages.job import Job


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("stage")
    parser.add_argument("job", type=json.loads)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--inputs", nargs="*", type=Path)
    parser.add_argument("--outputs", nargs="+", type=Path)
    given = parser.parse_args()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", NowcycleWarning)
        job = Job(given.stage, given.inputs, given.outputs, caught, given.cores, **given.job)
        try:
            importlib.import_module(f"nowcycle.stages.{job.stage}").run(job)
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            for message in dict.fromkeys(str(each.message) for each in caught):
                print(f"Warning: {message}", file=sys.stderr)
    print("Wrote", *job.outputs)


if __name__ == "__main__":
    main()
