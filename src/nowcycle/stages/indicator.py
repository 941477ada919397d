"""An indicator's result, from the aligned data and the stored model."""

from nowcycle.methods.extraction import extract
from nowcycle.methods.result import Result
from nowcycle.models.base import load_model
from nowcycle.stages.align import data_of
from nowcycle.stages.job import Job
from nowcycle.study.specs import build_target


def result_of(job: Job) -> Result:
    return extract(
        **data_of(job),
        target=build_target(job.settings["target"]),
        model=load_model(job.input("estimate")),
        horizon=job.settings["horizon"],
    )
