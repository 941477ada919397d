"""A source file as tidy observations."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.tidy import from_tidy, to_tidy
from nowcycle.sources.files import file_hash, read_parquet, safe_name
from nowcycle.stages.job import Job
from nowcycle.study.config.selection import Held, read_source


def run(job: Job) -> None:
    held = read_source(job.settings)
    if file_hash(job.settings["file"]) != job.settings["sha256"]:
        raise InputError(f"{job.settings['file']} changed during the run. Run again.")
    earlier = getattr(held, "earlier", {})  # a config may name one of a table's vintages
    every = {**earlier, **held}
    aliases = {name: list(x.attrs.get("aliases", ())) for name, x in every.items()}
    said = {name: own for name, x in every.items() if (own := _said_of(x))}
    job.write(to_tidy(every), aliases=aliases, earlier=list(earlier), attrs=said)


def _said_of(x: pd.Series) -> dict[str, Any]:
    """What the file says of a series beside its names, such as its last actual year."""
    return {key: x.attrs[key] for key in ("keys", "last_actual") if key in x.attrs}


def ingested(job: Job, source: str, only: Collection[str] | None = None) -> Held:
    table, facts = read_parquet(job.input("ingest", name=safe_name(source)), only)
    held = Held()
    for name, series in from_tidy(table).items():
        series.attrs = {"aliases": facts["aliases"][name], **facts["attrs"].get(name, {})}
        (held.earlier if name in facts["earlier"] else held)[name] = series
    return held
