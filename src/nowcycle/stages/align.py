"""An indicator's series, transformed, each at its own frequency and with its ragged edge."""

from typing import Any

import pandas as pd

from nowcycle.data.alignment import aggregate, between, ragged_edge
from nowcycle.data.calendars import format_periods
from nowcycle.data.files import safe_name
from nowcycle.data.reader import pick
from nowcycle.data.tidy import from_tidy, to_tidy
from nowcycle.data.transforms import transform
from nowcycle.errors import InputError
from nowcycle.stages.job import Job


def run(job: Job) -> None:
    start, end, specs = job.settings["start"], job.settings["end"], job.settings["series"]
    series = {name: between(_derive(job, name, spec), start, end) for name, spec in specs.items()}
    table, calendar = to_tidy(series), next(iter(series.values())).index.freqstr
    table["ends_in"] = [
        label for each in series.values() for label in format_periods(each.index.asfreq(calendar))
    ]
    job.write(
        table,
        aggregation={name: spec["aggregation"] for name, spec in specs.items()},
        edge=ragged_edge(series).to_dict("records"),
    )


def data_of(job: Job) -> dict[str, Any]:
    """For a later stage: the arguments that `fit` and `extract` share."""
    table, facts = job.read("align")
    x, *others = from_tidy(table).values()
    return {
        "x": x,
        "covariates": {each.name: each for each in others} or None,
        "exclude": job.settings["exclude"],
        "aggregation": facts["aggregation"],
    }


def _derive(job: Job, name: str, spec: dict[str, Any]) -> pd.Series:
    def source(key: str, column: str | None = None) -> pd.Series:
        table, _ = job.read("ingest", name=safe_name(spec[key]))
        return pick(from_tidy(table), column, spec[key], "Choose one with the key 'column'.")

    x = source("source", spec["column"])
    for key, combine in (("minus", pd.Series.sub), ("over", pd.Series.div)):
        if spec[key]:
            other = source(key)
            if other.index.freqstr != x.index.freqstr:
                raise InputError(f"{name}: {spec['source']} and {spec[key]} differ in frequency.")
            x = combine(x, other)
    x = x.rename(name)
    if spec["frequency"]:
        x = aggregate(x, spec["frequency"], spec["aggregation"])
    return transform(x, spec["transform"])
