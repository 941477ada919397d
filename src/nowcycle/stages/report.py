"""The full report, the briefing and the workbook, with figures and tables as files beside them."""

from collections import ChainMap, defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from nowcycle.report.briefing import write_briefing
from nowcycle.report.cache import Cache
from nowcycle.report.content import Indicator
from nowcycle.report.full import write_full_report
from nowcycle.report.panels import Panel
from nowcycle.report.publishing import digests, publishing
from nowcycle.report.recessions import read_recessions
from nowcycle.report.results import Results
from nowcycle.report.stale import BRIEFING
from nowcycle.report.workbook import study_workbook
from nowcycle.report.world import World
from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_parquet, write_atomically, write_parquet
from nowcycle.stages.job import Job
from nowcycle.study import REPORT
from nowcycle.study.archive.comparison import since_round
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
    # The first refresh after a plain run compares with the data that this report was made from.
    for name, source in job.settings["sources"].items():
        vintage_store.note_seen(name, Path(source["file"]))


def _results(job: Job) -> Results:
    settings, indicators, panels, worlds = job.settings, [], [], []
    for name, entry in settings["indicators"].items():
        subject = name, entry, settings["series"]
        if name in settings["worlds"]:
            paths = _batches(job, name)
            pairs = (
                (read_parquet(p), read_parquet(p.with_suffix(".years.parquet"))) for p in paths
            )
            worlds.append(World(*subject, pairs, ChainMap(*settings["doubted"].values())))
        elif name in settings["panels"]:
            panels.append(Panel(*subject, map(read_parquet, _batches(job, name))))
        else:
            indicators.append(Indicator(*subject, job.read))
    recessions = read_recessions(settings["recessions"]) if settings["recessions"] else []
    past = past_estimates(each.name for each in indicators)
    economies = [each for world in worlds for each in world.economies]
    notes = _compare_with_last_round(job, [*indicators, *economies])
    settings = settings | {"damage": settings["damage"] + [each.text for each in job.notices]}
    version = job.code["packages"]["nowcycle"]
    return Results(settings, indicators, panels, worlds, recessions, version, past, notes)


def _batches(job: Job, panel: str) -> list[Path]:
    """Each batch's table by period, which is NAME.BATCH.parquet."""
    paths = (path for path in job.inputs if path.parent.name == "panel")
    return [path for path in paths if path.stem.rpartition(".")[0] == panel]


def _compare_with_last_round(job: Job, indicators: list[Indicator]) -> list[str]:
    """Gives each indicator its changes, and returns the notes on what could not be compared."""
    if (last := job.settings["rounds"]["last"]) is None:
        return []
    table, notes = since_round(last, job.inputs)
    changes = dict(iter(table.groupby(["indicator", "economy"], sort=False)))
    for each in indicators:
        name, _, code = each.name.partition(".")
        if (name, code) in changes:
            each.since_round = changes[name, code].reset_index(drop=True)
            each.last_round = last["label"]
    return notes


def _made_from(job: Job, results: Results) -> dict[str, Any]:
    """For each indicator, all that its part of the report depends on."""
    hashes = defaultdict(list)
    for file, digest in job.provenance()["inputs"].items():
        hashes[file.rpartition("/")[2].split(".")[0]].append([file, digest])
    shared = [job.settings["series"], job.settings["doubted"], results.recessions, job.code]
    entries = job.settings["indicators"]
    every = [*results.indicators, *(each for world in results.worlds for each in world.economies)]
    made_from = {}
    for each in every:
        name = each.name.partition(".")[0]
        changed = [each.last_round, each.since_round.to_json() if each.last_round else ""]
        made_from[each.name] = [hashes[name], entries[name], changed, shared]
    return made_from
