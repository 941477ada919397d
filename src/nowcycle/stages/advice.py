"""Which filter suits the indicator's series, and whether its cycle could be an artefact."""

import warnings

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.evaluation.advice import compare
from nowcycle.series.observations import without_excluded
from nowcycle.stages.align import data_of
from nowcycle.stages.job import Job
from nowcycle.study.specs import build_target
from nowcycle.targets import BandPass


def run(job: Job) -> None:
    data, target = data_of(job), build_target(job.settings["target"])
    band = (target.low, target.high) if isinstance(target, BandPass) else ()
    try:
        with warnings.catch_warnings(action="ignore"):
            advice = compare(without_excluded(data["x"], data["exclude"]), *band)
    except InputError as error:
        job.write(pd.DataFrame(), sentences=[f"No advice: {error}"])
    else:
        job.write(advice.ranking, **advice.facts())
