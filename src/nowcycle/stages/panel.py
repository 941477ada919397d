"""One batch of a panel, from the ingested series to the estimates. A bad series is only reported.

Its settings name the series that it reads, and hold their digest. Nothing else of their sources
enters, not even a hash, so a change to another series leaves this batch alone.
"""

from typing import Any

import numpy as np
import pandas as pd

from nowcycle.api import extract
from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.series.calendars import format_periods
from nowcycle.stages.align import arguments
from nowcycle.stages.indicator import method_of
from nowcycle.stages.ingest import ingested
from nowcycle.stages.job import Job
from nowcycle.study.config.derivation import derive


def run(job: Job) -> None:
    settings = job.settings
    held = {source: ingested(job, source, names) for source, names in settings["reads"].items()}
    (_, own), *others = settings["series"].items()

    def derived(name: str, spec: dict[str, Any]) -> pd.Series:
        return derive(name, spec, held.__getitem__, settings["start"], settings["end"])

    covariates = {name: derived(name, spec) for name, spec in others}
    method = method_of(settings)
    batch = job.outputs[0].name.split(".")[1]
    tables, summaries = [], []
    for name in settings["members"]:
        with collecting() as notices:
            try:
                series = {name: derived(name, own | {"column": name})}
                series |= {k: v for k, v in covariates.items() if k != name}
                hows = {k: settings["series"].get(k, own)["aggregation"] for k in series}
                result = extract(**arguments(series, settings, hows), method=method)
                frame = result.to_frame()
            except (InputError, np.linalg.LinAlgError) as error:
                print(f"Skipped {name}: {error}")
                summaries.append({"series": name, "error": str(error)})
                continue
        period = format_periods(frame.index)
        tables.append(frame.assign(series=name, frequency=frame.index.freqstr, period=period))
        notes = " ".join(notice.text for notice in notices)
        summaries.append({"series": name, "model": result.model.describe(), "notes": notes})
    job.write(
        pd.concat(tables) if tables else pd.DataFrame(), batch, summaries=summaries, inputs={}
    )
