"""The file in which a backtest job keeps each date's estimate for its next run."""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.evaluation.as_known import Outcome
from nowcycle.evaluation.memory import remembering
from nowcycle.notices import Notice
from nowcycle.sources.files import read_parquet, write_parquet
from nowcycle.stages.job import Job


@contextlib.contextmanager
def cached_dates(job: Job) -> Iterator[None]:
    """No declared output, which Snakemake would delete. Losing it costs only time."""
    path, earlier = Path("results/.cache", job.stage, f"{job.name}.parquet"), {}
    with contextlib.suppress(InputError):
        table, facts = read_parquet(path)
        if facts["code"] == job.code:
            earlier = {key: _outcome(text) for key, text in table.itertuples(index=False)}
    with remembering(earlier) as memory:
        yield
    rows = [(key, json.dumps(outcome)) for key, outcome in sorted(memory.used.items())]
    write_parquet(path, pd.DataFrame(rows, columns=["digest", "outcome"]), {"code": job.code})


def _outcome(text: str) -> Outcome:
    numbers, notices = json.loads(text)
    return Outcome(numbers, [Notice(k, name, tuple(at), words) for k, name, at, words in notices])
