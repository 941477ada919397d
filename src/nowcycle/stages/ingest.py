"""A source file as tidy observations."""

from nowcycle.series.tidy import to_tidy
from nowcycle.stages.job import Job
from nowcycle.study.derivation import read_source


def run(job: Job) -> None:
    held = read_source(job.settings)
    job.write(to_tidy(held), aliases={k: list(v.attrs.get("aliases", ())) for k, v in held.items()})
