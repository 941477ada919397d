"""Why the latest estimate moved: since the last run that differed or else since a period ago."""

import contextlib
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.analysis.causes import Basis, Changes
from nowcycle.analysis.news import news_since
from nowcycle.engine.result import Result
from nowcycle.engine.run import fit
from nowcycle.errors import InputError
from nowcycle.notices import collecting, notify
from nowcycle.series.alignment import between
from nowcycle.series.observations import Inputs
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import method_of, result_of
from nowcycle.stages.job import Job
from nowcycle.stages.width import is_too_wide
from nowcycle.study.archive import estimates, manifests
from nowcycle.study.config.derivation import derive_all
from nowcycle.study.config.selection import read_source

_ROUNDING = 1e-6

News = tuple[pd.DataFrame, dict[str, Any]]  # the table, and what it is measured from


def run(job: Job) -> None:
    after = result_of(job)
    since: Callable[[Job, Result], News | None]
    since = _since_the_last_run if job.settings["previous"] else _since_the_last_vintages
    try:
        table, origin = since(job, after) or _since_a_period_ago(job, after)
    except InputError as error:
        notify("left-out", f"The change in the estimate cannot be explained: {error}")
        job.write(pd.DataFrame(), since=None)
        return
    facts, table.attrs = table.attrs, {}
    for group, names in _as_one(job, after).items():
        total = table.loc[names].sum()
        table = table.drop(names)
        table.loc[group] = total
    groups = job.read("filter")[1]["groups"]
    table.insert(0, "group", [groups.get(name, name) for name in table.index])
    job.write(table.reset_index(), **{"created": None, "label": None} | origin | facts)


def _since_the_last_run(job: Job, after: Result) -> News | None:
    """With that run's own data, knowledge and fit. None if nothing in them has changed."""
    previous, component = job.settings["previous"], job.settings["component"]
    files = {k: manifests.checked_object(manifests.FOLDER, v) for k, v in previous["files"].items()}
    old = estimates.of_indicator(job.name, files)
    new = estimates.of_indicator(job.name, {path.as_posix(): path for path in job.inputs})
    then, _, changes = old.changes_to(new, method_of(job.settings) if new.code else None)
    if old.cycle.calendar != new.cycle.calendar:
        raise InputError("the run before it had another frequency.")
    changes = changes._replace(together=_as_one(job, after).values())
    table = news_since(then, after, changes, None, component)
    # What that run published stands. If it no longer comes out so, the code has changed since.
    path = getattr(old, component)
    is_there = path.grid == (
        new.latest if then.fitted.traits.forecasts else min(old.latest, new.latest)
    )
    for published in path.values[is_there]:
        if abs(off := table.attrs["before"] - published) > _ROUNDING:
            table.loc[table.index[0], "method"] += off
            table.attrs["before"] = float(published)
    if np.abs(table.to_numpy()).max() <= _ROUNDING and old.latest == new.latest:
        return None
    return table, {"since": "refresh", "created": previous["created"], "label": previous["label"]}


def _since_the_last_vintages(job: Job, after: Result) -> News | None:
    """For a study whose earlier data have no archived run."""
    sources, now = job.settings["sources"], _series_of(job)
    if not any(source["earlier"] for source in sources.values()):
        return None
    with collecting():
        earlier = derive_all(job.settings, lambda name: _before(sources[name]))
    if all(earlier[name].equals(now[name]) for name in now):
        return None
    return _since_data(job, earlier, after), {"since": "refresh"}


def _since_a_period_ago(job: Job, after: Result) -> News:
    if after.knowledge.keep_history:  # the path leaves it alone, and did not exist a period ago
        after = after.without_assumptions
    earlier = {name: between(x, None, after.latest - 1) for name, x in _series_of(job).items()}
    return _since_data(job, earlier, after), {"since": str(after.latest - 1)}


def _since_data(job: Job, earlier: dict[str, pd.Series], after: Result) -> pd.DataFrame:
    """From today's method and knowledge on other data."""
    (_, x), *covariates = earlier.items()
    series = Inputs.of(x, dict(covariates)).series
    inputs, method = after.observations.inputs._replace(series=series), method_of(job.settings)
    with collecting():  # the earlier data had their own run
        before = Basis(inputs, fit(inputs, method), method)
    changes = Changes(together=_as_one(job, after).values())
    return news_since(before, after, changes, None, job.settings["component"])


def _as_one(job: Job, result: Result) -> dict[str, list[str]]:
    """Each series' share takes two solves, so very many covariates are taken group by group."""
    if not is_too_wide(result):
        return {}
    groups, members = job.read("filter")[1]["groups"], defaultdict(list)
    for each in result.observations.inputs.series[1:]:
        members[groups.get(each.name, "Other covariates")].append(each.name)
    return members


def _series_of(job: Job) -> dict[str, pd.Series]:
    data = data_of(job)
    return {data["x"].name: data["x"], **data["covariates"]}


def _before(source: dict[str, Any]) -> Any:
    for path in reversed(source["earlier"]):
        with contextlib.suppress(InputError):
            return read_source(source, path)
    return read_source(source)
