"""Why the latest estimate moved: since the refresh before or, failing that, since a period ago."""

import contextlib
from typing import Any

import pandas as pd

from nowcycle.analysis.news import news
from nowcycle.api import extract
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify
from nowcycle.series.alignment import between
from nowcycle.stages.align import arguments, data_of
from nowcycle.stages.context import assumptions_of
from nowcycle.stages.indicator import method_of, result_of
from nowcycle.stages.job import Job
from nowcycle.study.config.derivation import derive_all, read_source


def run(job: Job) -> None:
    settings, data, after = job.settings, data_of(job), result_of(job)
    now, sources = {data["x"].name: data["x"], **data["covariates"]}, settings["sources"]
    since, earlier = "refresh", now
    try:
        if any(source["earlier"] for source in sources.values()):
            with collecting():
                earlier = derive_all(settings, lambda name: _before(sources[name]))
        if all(earlier[name].equals(now[name]) for name in now):
            since = str(after.latest - 1)
            earlier = {name: between(x, None, after.latest - 1) for name, x in now.items()}
        with collecting():  # the earlier data had their own run
            before = extract(
                **arguments(earlier, settings, data["aggregation"]),
                assume=assumptions_of(job),
                method=method_of(settings),
            )
            table = news(before, after, component=settings["component"])
    except InputError as error:
        notify("left-out", f"The change in the estimate cannot be explained: {error}")
        job.write(pd.DataFrame(), since=None)
        return
    facts, table.attrs = table.attrs, {}
    job.write(table.reset_index(), since=since, **facts)


def _before(source: dict[str, Any]) -> dict[str, pd.Series]:
    for path in reversed(source["earlier"]):
        with contextlib.suppress(InputError):
            return read_source(source, path)
    return read_source(source)
