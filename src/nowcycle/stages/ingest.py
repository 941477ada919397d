"""A source file as tidy observations."""

from collections.abc import Collection

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.tidy import from_tidy, to_tidy
from nowcycle.sources.files import file_hash, read_parquet, safe_name
from nowcycle.stages.job import Job
from nowcycle.study.derivation import read_source


def run(job: Job) -> None:
    held = read_source(job.settings)
    if file_hash(job.settings["file"]) != job.settings["sha256"]:
        raise InputError(f"{job.settings['file']} changed during the run. Run again.")
    job.write(to_tidy(held), aliases={k: list(v.attrs.get("aliases", ())) for k, v in held.items()})


def ingested(job: Job, source: str, only: Collection[str] | None = None) -> dict[str, pd.Series]:
    table, facts = read_parquet(job.input("ingest", name=safe_name(source)), only)
    held = from_tidy(table)
    for name, series in held.items():
        series.attrs["aliases"] = facts["aliases"][name]
    return held
