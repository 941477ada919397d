"""One batch of a panel, from the ingested series to the estimates. A bad member is only reported,
unless it is the user's own keys for it that fail.

Its settings name the series that it reads, and hold their digest. Nothing else of their sources
enters, not even a hash, so a change to another series leaves this batch alone.
"""

import traceback
from collections.abc import Mapping
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.stages.context import stacked
from nowcycle.stages.indicator import method_of
from nowcycle.stages.ingest import ingested
from nowcycle.stages.job import Job
from nowcycle.stages.member import estimate
from nowcycle.study.archive.basis import to_text


def run(job: Job) -> None:
    settings, batch = job.settings, job.outputs[0].name.split(".")[1]
    held = {source: ingested(job, source, names) for source, names in settings["reads"].items()}
    periods, years, bases, summaries = [], [], [], []
    for name, member in settings["members"].items():
        summary = {"series": name, "title": member["title"]}
        try:
            found = estimate(name, settings, held.__getitem__)
            if settings["is_world"]:  # so that two rounds can be compared
                bases.append({"series": name, "basis": to_text(found.result)})
        except Exception as error:  # whatever it is, the other members must finish
            if isinstance(error, InputError) and _is_of_its_own_keys(name, settings, held):
                raise InputError(f"In by_economy, {name}: {error}") from None
            print(f"Skipped {name}: {error}")
            if not isinstance(error, InputError):
                traceback.print_exc()
            summaries.append(summary | {"error": str(error) or type(error).__name__})
            continue
        periods.append(found.periods.assign(series=name))
        years.append(found.years.assign(series=name))
        summaries.append(summary | found.summary)
    method = method_of(settings)
    job.write(
        stacked(periods),
        batch,
        summaries=summaries,
        trend_name=method.traits.trend_name,
        is_output_gap=method.traits.is_output_gap,
        errors_are_revisions=method.traits.errors_are_revisions,
        fiscal_start=settings["fiscal_start"] or 1,
        inputs={},
    )
    job.write(stacked(years), f"{batch}.years", inputs={})
    job.write(pd.DataFrame(bases), f"{batch}.basis", inputs={})


def _is_of_its_own_keys(name: str, settings: Mapping[str, Any], held: Mapping[str, Any]) -> bool:
    """Whether a member that failed can be estimated without them."""
    member = settings["members"][name]
    if not member["keys"]:
        return False
    try:
        estimate(name, {**settings, "members": {name: member | {"keys": {}}}}, held.__getitem__)
    except InputError:
        return False
    return True
