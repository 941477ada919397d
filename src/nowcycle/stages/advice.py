"""Which filter suits the indicator's series, and whether its cycle could be an artefact."""

import pandas as pd

from nowcycle.engine.preparation import published
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError
from nowcycle.evaluation.advice import compare
from nowcycle.notices import collecting
from nowcycle.series.knowledge import seen_alike
from nowcycle.series.observations import Inputs
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import method_of
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    method = method_of(job.settings)
    if method.traits.is_output_gap:  # the advice is on filters for the business cycle
        return job.write(pd.DataFrame(), sentences=[])
    band = () if method.target is None else method.target.band
    try:
        with collecting():  # they concern a model that only the advice uses
            data = data_of(job)
            alone = Inputs.of(
                data["x"], **seen_alike(method.traits.finds_shocks, data["x"].name, data)
            )
            advice = compare(published(alone, Traits()).dated().to_series(), *band)
    except InputError as error:
        job.write(pd.DataFrame(), sentences=[f"No advice: {error}"])
    else:
        job.write(advice.ranking, **advice.facts())
