"""One self-contained page, with its figures and tables as files beside it."""

from nowcycle.report.content import Indicator, read_recessions
from nowcycle.report.page import write_report
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    settings = job.settings
    indicators = [
        Indicator(name, entry, settings["series"], job.read)
        for name, entry in settings["indicators"].items()
    ]
    recessions = read_recessions(settings["recessions"]) if settings["recessions"] else []
    write_report(job.outputs[0], settings["title"], indicators, recessions, job.code)
