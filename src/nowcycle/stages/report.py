"""The full report, the briefing and the workbook, with figures and tables as files beside them."""

from collections import defaultdict
from typing import Any

import pandas as pd

from nowcycle.report.briefing import write_briefing
from nowcycle.report.cache import Cache
from nowcycle.report.content import Indicator, read_recessions
from nowcycle.report.full import write_full_report
from nowcycle.report.panels import Panel
from nowcycle.report.publishing import digests, publishing
from nowcycle.report.results import Results
from nowcycle.report.stale import BRIEFING
from nowcycle.report.workbook import study_workbook
from nowcycle.sources.files import read_parquet, write_atomically, write_parquet
from nowcycle.stages.job import Job
from nowcycle.study import REPORT
from nowcycle.study.archive.past_runs import past_estimates


def run(job: Job) -> None:
    results = _results(job)
    cache = Cache(job.outputs[0].parent / "drawn", _made_from(job, results))
    with publishing(REPORT, job.settings["indicators"]) as draft:
        write_full_report(draft, results, cache)
        write_briefing(draft.with_name(BRIEFING), results, cache)
        write_atomically(draft.with_name("results.xlsx"), study_workbook(results))
    cache.drop_unused()
    provenance = job.provenance()
    listing = pd.DataFrame(provenance["inputs"].items(), columns=["file", "sha256"])
    facts = {"answer": results.answer, "published": digests(REPORT.parent)}
    write_parquet(job.outputs[0], listing, provenance | facts)


def _results(job: Job) -> Results:
    settings, indicators, panels = job.settings, [], []
    for name, entry in settings["indicators"].items():
        if name in settings["panels"]:
            own = [
                p
                for p in job.inputs
                if p.parent.name == "panel" and p.name.split(".")[::2] == [name, "parquet"]
            ]
            panels.append(Panel(name, entry, settings["series"], map(read_parquet, own)))
        else:
            has = job.has("backtest", name), job.has("context", name)
            indicators.append(Indicator(name, entry, settings["series"], job.read, *has))
    recessions = read_recessions(settings["recessions"]) if settings["recessions"] else []
    past = past_estimates(each.name for each in indicators)
    settings = settings | {"damage": settings["damage"] + [each.text for each in job.notices]}
    return Results(settings, indicators, panels, recessions, job.code["packages"]["nowcycle"], past)


def _made_from(job: Job, results: Results) -> dict[str, Any]:
    """For each indicator, all that its part of the report depends on."""
    hashes = defaultdict(list)
    for file, digest in job.provenance()["inputs"].items():
        hashes[file.rpartition("/")[2].split(".")[0]].append([file, digest])
    shared = [job.settings["series"], results.recessions, job.code]
    return {
        name: [hashes[name], entry, shared] for name, entry in job.settings["indicators"].items()
    }
