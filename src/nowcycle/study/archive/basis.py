"""The data, knowledge and fitted method behind a stored estimate, read back from its artifacts."""

import contextlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.analysis.causes import Basis
from nowcycle.api import choose
from nowcycle.engine.result import Result
from nowcycle.engine.run import fit
from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod
from nowcycle.methods.registry import build_model, build_target, load_model, methods
from nowcycle.notices import collecting
from nowcycle.series.calendars import Calendar
from nowcycle.series.knowledge import Knowledge
from nowcycle.series.observations import Inputs
from nowcycle.series.tidy import from_tidy
from nowcycle.sources.files import read_parquet
from nowcycle.sources.storage import from_record, to_record

BASIS_FORMAT = 1


def requested(settings: Mapping[str, Any]) -> AnyMethod:
    """The method that a job's settings name, before it is fitted."""
    target, model = build_target(settings.get("target")), build_model(settings.get("model"))
    return choose(target, model, settings.get("method"))


def of_indicator(
    name: str,
    files: Mapping[str, Path],
    stand_in: AnyMethod | None = None,
    code: AnyMethod | None = None,
) -> Basis:
    """`files` are the artifacts by name. A `stand_in` is fitted in place of the stored method, and
    `code` lends the stored method any functions that it needs."""
    aligned, estimated, filtered = (
        files[f"results/{stage}/{name}.parquet"] for stage in ("align", "estimate", "filter")
    )
    context, vintages = (files.get(f"results/context/{name}{t}.parquet") for t in ("", ".vintages"))
    data, of_data = read_parquet(aligned)
    facts = read_parquet(filtered)[1]
    settings = read_parquet(estimated)[1]["settings"] | facts["settings"]
    (_, x), *covariates = from_tidy(data).items()
    inputs = Inputs.of(x, dict(covariates), of_data["aggregation"], _vintages(vintages))
    if "knowledge" in facts:
        knowledge = Knowledge.from_dict(facts["knowledge"])
    else:  # releases up to 0.2 kept it in the settings and the context
        known = {key: settings.get(key) for key in ("exclude", "shocks", "breaks")}
        knowledge = Knowledge.parse(inputs.series, **known, assume=_assumed(context))
    inputs = inputs._replace(knowledge=knowledge)
    if stand_in is not None:
        return _fitted(inputs, stand_in, stand_in)
    fitted = load_model(estimated, code)
    if not settings.get("method"):  # only the model is stored
        fitted = choose(build_target(settings.get("target")), fitted, None)
    return _fitted(inputs, fitted, code or requested(settings))


def _fitted(inputs: Inputs, method: AnyMethod, asked: AnyMethod) -> Basis:
    with collecting():  # it had its own run, which said what there is to say
        return Basis(inputs, fit(inputs, method), asked)


def _assumed(context: Path | None) -> dict[str, pd.Series] | None:
    rows = pd.DataFrame() if context is None else read_parquet(context)[0]
    return from_tidy(rows[rows["scenario"] == ""]) or None if len(rows) else None


def _vintages(context: Path | None) -> pd.DataFrame | None:
    if context is None or (rows := read_parquet(context)[0]).empty:
        return None
    return pd.DataFrame({pd.Timestamp(date): x for date, x in from_tidy(rows).items()})


def to_text(result: Result) -> str:
    """For a panel, whose members have no artifacts of their own."""
    inputs = result.observations.inputs
    series = [
        {"name": x.name, "calendar": x.calendar.code, "first": x.first, "values": x.values.tolist()}
        | {"aggregation": how}
        for x, how in zip(inputs.series, inputs.hows, strict=True)
    ]
    record = {"format": BASIS_FORMAT, "series": series, "knowledge": inputs.knowledge.to_dict()}
    with contextlib.suppress(InputError):  # a user's own method may have no stored form
        record["fitted"] = to_record(result.method)
    return json.dumps(record)


def from_text(text: str, settings: Mapping[str, Any], stand_in: AnyMethod | None = None) -> Basis:
    record = json.loads(text)
    if record["format"] > BASIS_FORMAT:
        raise InputError("it is stored in a newer format. Upgrade nowcycle to read it.")
    series, hows = {}, {}
    for each in record["series"]:
        periods = Calendar(each["calendar"]).periods(each["first"] + np.arange(len(each["values"])))
        series[each["name"]] = pd.Series(each["values"], periods, float, each["name"])
        hows[each["name"]] = each["aggregation"]
    (_, x), *covariates = series.items()
    inputs = Inputs.of(x, dict(covariates), hows)
    inputs = inputs._replace(knowledge=Knowledge.from_dict(record["knowledge"]))
    if stand_in is not None:
        return _fitted(inputs, stand_in, stand_in)
    methods()  # each kind registers its tag as it is imported
    return Basis(inputs, from_record(record.get("fitted", {}), "The panel"), requested(settings))
