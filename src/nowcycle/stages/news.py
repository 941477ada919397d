"""Why the latest estimate moved: since the refresh before or, failing that, since a period ago."""

import warnings

import pandas as pd

from nowcycle.analysis.news import news
from nowcycle.errors import InputError, warn
from nowcycle.methods.extraction import extract
from nowcycle.series.alignment import between
from nowcycle.stages.align import arguments, data_of
from nowcycle.stages.indicator import result_of
from nowcycle.stages.job import Job
from nowcycle.study.derivation import derive_all, read_source
from nowcycle.study.specs import build_model, build_target


def run(job: Job) -> None:
    settings, data, after = job.settings, data_of(job), result_of(job)
    now, sources = {data["x"].name: data["x"], **data["covariates"]}, settings["sources"]
    since, earlier = "refresh", now
    try:
        if any(source["earlier"] for source in sources.values()):
            earlier = derive_all(
                settings, lambda n: read_source(sources[n], *sources[n]["earlier"])
            )
        if all(earlier[name].equals(now[name]) for name in now):
            since = str(after.latest - 1)
            earlier = {name: between(x, None, after.latest - 1) for name, x in now.items()}
        with warnings.catch_warnings(action="ignore"):
            before = extract(
                **arguments(earlier, data["exclude"], data["aggregation"]),
                target=build_target(settings["target"]),
                model=build_model(settings["model"]),
            )
            table = news(before, after, component=settings["component"])
    except InputError as error:
        warn(f"The change in the estimate cannot be explained: {error}")
        job.write(pd.DataFrame(), since=None)
        return
    facts, table.attrs = table.attrs, {}
    job.write(table.reset_index(), since=since, **facts)
