"""The fitted model or method, which `nowcycle.load_model` reads, and its diagnostics."""

from nowcycle.engine.run import fit
from nowcycle.series.observations import Inputs
from nowcycle.sources.storage import save
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import method_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    fitted = fit(Inputs.of(**data_of(job)), method_of(job.settings))
    facts = {"description": fitted.describe(), "summary": fitted.summary()}
    stored = fitted if job.settings["method"] else fitted.model
    save(stored, job.outputs[0], {**facts, **job.provenance()})
