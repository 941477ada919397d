"""Which filter suits the indicator's series, and whether its cycle could be an artefact."""

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.evaluation.advice import compare
from nowcycle.notices import collecting
from nowcycle.series.observations import without_excluded
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import method_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    data, target = data_of(job), method_of(job.settings).target
    band = () if target is None else target.band
    try:
        with collecting():  # they concern a model that only the advice uses
            advice = compare(without_excluded(data["x"], data["exclude"]), *band)
    except InputError as error:
        job.write(pd.DataFrame(), sentences=[f"No advice: {error}"])
    else:
        job.write(advice.ranking, **advice.facts())
