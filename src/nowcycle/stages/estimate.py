"""The fitted model, which `nowcycle.load_model` reads, and its diagnostics."""

from nowcycle.models.automatic import Automatic
from nowcycle.models.storage import save
from nowcycle.stages.align import data_of
from nowcycle.stages.job import Job
from nowcycle.study.specs import build_model


def run(job: Job) -> None:
    data = data_of(job)
    model = build_model(job.settings["model"]) or Automatic()
    fitted = model.fit(**data)
    facts = {"description": fitted.describe(), "summary": fitted.summary()}
    save(fitted, job.outputs[0], {**facts, **job.provenance()})
