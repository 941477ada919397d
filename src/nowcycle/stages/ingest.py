"""A source file as tidy observations."""

from nowcycle.data.reader import read
from nowcycle.data.tidy import to_tidy
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    job.write(to_tidy(read(job.inputs[0], frequency=job.settings["frequency"])))
