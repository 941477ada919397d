"""`nowcycle filter`."""

import dataclasses
import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from nowcycle.cli.estimating import Given, Known, covariates_in, estimate
from nowcycle.cli.notes import note
from nowcycle.cli.showing import Places, show
from nowcycle.errors import InputError, check_choice
from nowcycle.methods.registry import build_method, methods, short_names
from nowcycle.sources.files import to_csv
from nowcycle.targets import BandPass


class Request(NamedTuple):
    method: str
    band: tuple[str, str] | None
    lamb: float | None
    covariates: list[Path]


def run(x: pd.Series, log: bool, request: Request, known: Known, places: Places) -> None:
    method = _method(request, known.horizon)
    given = {str(x.name): Given(x, "log" if log else "none")}
    given |= covariates_in(request.covariates, given, method.traits.takes_levels)
    if (known.growth or known.table) and not log:
        note(f"{x.name} is taken for 100·ln of a level. If it is the level itself, add --log.")
    result = estimate(given, method, known)
    if not known.table:
        return show(result, result.to_frame().drop(columns="trend_se"), log, places)
    years = result.table(known.table_start).dropna(axis=1, how="all")
    if not result.method.traits.is_output_gap:  # a business cycle is no gap from potential
        years.columns = years.columns.str.replace("gap", "cycle").str.replace("potential", "trend")
    show(result, years, log, places, years)


def list_methods() -> None:
    rows = []
    for name in [*short_names(), *methods()]:
        kind, preset = short_names().get(name) or (methods()[name], {})
        fields = dataclasses.fields(kind)  # type: ignore[arg-type]
        settings = [field.name for field in fields if field.name not in preset]
        shown = ", ".join(
            f"{key}={type(v).__name__ if dataclasses.is_dataclass(v) else v}"
            for key, v in preset.items()
        )
        rows.append((name, f"{kind.__name__}({shown})", " ".join(settings)))
    sys.stdout.write(to_csv(pd.DataFrame(rows, columns=["name", "method", "settings"])))


def _spec(text: str) -> Any:
    """A name in any case, or a mapping as a config would write it."""
    if text.lstrip().startswith("{"):
        try:
            return yaml.safe_load(text)
        except (yaml.YAMLError, RecursionError):
            raise InputError(
                "Write --method as a name, or as '{kind: NAME, key: value}'."
            ) from None
    plain = text.lower().replace("_", "-")
    names = {name.lower(): name for name in methods()} | {name: name for name in short_names()}
    check_choice("--method", plain, names)
    return names[plain]


def _method(request: Request, horizon: int) -> Any:
    method = build_method(_spec(request.method))
    fields = {field.name for field in dataclasses.fields(method)}
    options = {
        "--band": (request.band, bool({"target", "low"} & fields)),
        "--lambda": (request.lamb is not None, "lamb" in fields),
        "--with": (request.covariates, method.traits.takes_covariates),
        "--horizon": (horizon, method.traits.forecasts),
    }
    for option, (given, allowed) in options.items():
        if given and not allowed:
            raise InputError(f"--method {request.method} cannot use {option}. Drop one of them.")
    if request.lamb is not None:
        method = dataclasses.replace(method, lamb=request.lamb)
    if request.band and "target" in fields:
        return dataclasses.replace(method, target=BandPass(*request.band))
    if request.band:
        return dataclasses.replace(method, low=request.band[0], high=request.band[1])
    return method
