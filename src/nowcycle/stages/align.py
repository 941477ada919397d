"""An indicator's series, transformed, each at its own frequency and with its ragged edge."""

from functools import cache
from typing import Any

from nowcycle.series.alignment import ragged_edge
from nowcycle.series.calendars import format_periods
from nowcycle.series.tidy import from_tidy, to_tidy
from nowcycle.stages.ingest import ingested
from nowcycle.stages.job import Job
from nowcycle.study.config.derivation import derive_all, last_actual


def run(job: Job) -> None:
    sources, specs = cache(lambda source: ingested(job, source)), job.settings["series"]
    series = derive_all(job.settings, sources)
    table, calendar = to_tidy(series), next(iter(series.values())).index.freqstr
    table["ends_in"] = [
        label for each in series.values() for label in format_periods(each.index.asfreq(calendar))
    ]
    job.write(
        table,
        aggregation={name: spec["aggregation"] for name, spec in specs.items()},
        last_actual={k: last for k, spec in specs.items() if (last := last_actual(spec, sources))},
        edge=ragged_edge(series).to_dict("records"),
    )


def arguments(series: dict[str, Any], settings: Any, aggregation: dict[str, str]) -> dict[str, Any]:
    """What `fit` and `extract` share. The first series is the indicator's own."""
    own, *others = series
    covariates = {name: series[name] for name in others}
    return {
        "x": series[own],
        "covariates": covariates,
        **{key: settings[key] for key in ("exclude", "shocks", "breaks")},
        "aggregation": aggregation,
    }


def data_of(job: Job) -> dict[str, Any]:
    """The `arguments`, for a later stage."""
    table, facts = job.read("align")
    return arguments(from_tidy(table), job.settings, facts["aggregation"])
