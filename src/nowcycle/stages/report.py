"""One self-contained page, with its figures and tables as files beside it."""

import pandas as pd

from nowcycle.report.content import Indicator, read_recessions
from nowcycle.report.page import write_report
from nowcycle.report.panels import Panel
from nowcycle.report.publishing import publishing
from nowcycle.sources.files import read_parquet, write_parquet
from nowcycle.stages.job import Job
from nowcycle.study.past_runs import past_estimates


def run(job: Job) -> None:
    settings, indicators, panels = job.settings, [], []
    for name, entry in settings["indicators"].items():
        if name in settings["panels"]:
            own = [
                p for p in job.inputs if p.parent.name == "panel" and p.name.split(".")[0] == name
            ]
            panels.append(Panel(name, entry, settings["series"], [read_parquet(p) for p in own]))
        else:
            has = job.has("backtest", name), job.has("context", name)
            indicators.append(Indicator(name, entry, settings["series"], job.read, *has))
    recessions = read_recessions(settings["recessions"]) if settings["recessions"] else []
    past = past_estimates(each.name for each in indicators)
    settings = settings | {"damage": settings["damage"] + [each.text for each in job.notices]}
    with publishing(job.outputs[0], settings["indicators"]) as draft:
        write_report(draft, settings, indicators, panels, recessions, job.code, past)
    provenance = job.provenance()
    listing = pd.DataFrame(provenance["inputs"].items(), columns=["file", "sha256"])
    answer = f"{(indicators or panels)[0].verdict}."
    write_parquet(job.outputs[1], listing, provenance | {"answer": answer})
