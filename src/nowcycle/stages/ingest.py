"""A source file as tidy observations."""

from collections.abc import Collection

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.tidy import from_tidy, to_tidy
from nowcycle.sources.files import file_hash, read_parquet, safe_name
from nowcycle.sources.reader.picking import Contents
from nowcycle.stages.job import Job
from nowcycle.study.config.derivation import read_source


def run(job: Job) -> None:
    held = read_source(job.settings)
    if file_hash(job.settings["file"]) != job.settings["sha256"]:
        raise InputError(f"{job.settings['file']} changed during the run. Run again.")
    earlier = getattr(held, "earlier", {})  # a config may name one of a table's vintages
    every = {**earlier, **held}
    aliases = {name: list(x.attrs.get("aliases", ())) for name, x in every.items()}
    job.write(to_tidy(every), aliases=aliases, earlier=list(earlier))


def ingested(job: Job, source: str, only: Collection[str] | None = None) -> dict[str, pd.Series]:
    table, facts = read_parquet(job.input("ingest", name=safe_name(source)), only)
    held = Contents()
    for name, series in from_tidy(table).items():
        series.attrs["aliases"] = facts["aliases"][name]
        (held.earlier if name in facts["earlier"] else held)[name] = series
    return held
