"""`nowcycle filter`."""

import dataclasses
import io
import sys
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import yaml

from nowcycle import plotting
from nowcycle.cli import note
from nowcycle.errors import InputError, check_choice
from nowcycle.methods.extraction import extract
from nowcycle.methods.registry import build_method, methods, short_names
from nowcycle.models.covariates import stationary_transform
from nowcycle.notices import collecting
from nowcycle.series.tidy import with_periods
from nowcycle.series.transforms import TRANSFORMS, transform
from nowcycle.sources.files import to_csv, write_atomically
from nowcycle.sources.reader import read
from nowcycle.targets import BandPass


class Request(NamedTuple):
    method: str
    band: tuple[str, str] | None
    lamb: float | None
    covariates: list[Path]
    exclude: list[str] | None
    horizon: int


def run(x: pd.Series, request: Request, plot: Path | None, log: bool) -> None:
    method = _method(request)
    covariates = _covariates(request.covariates, str(x.name))
    with collecting():  # the note below has them all
        result = extract(
            x,
            None,
            None,
            covariates,
            method=method,
            exclude=request.exclude,
            horizon=request.horizon,
        )
    note(result)
    table = result.to_frame()
    if plot:
        _plot(table, str(x.name), "% of trend" if log else "units of the series", plot)
    sys.stdout.write(to_csv(with_periods(table[["value", "trend", "cycle", "se"]])))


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


def _method(request: Request) -> Any:
    method = build_method(_spec(request.method))
    fields = {field.name for field in dataclasses.fields(method)}
    options = {
        "--band": (request.band, bool({"target", "low"} & fields)),
        "--lambda": (request.lamb is not None, "lamb" in fields),
        "--with": (request.covariates, method.takes_covariates),
        "--horizon": (request.horizon, method.forecasts),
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


def _covariates(files: list[Path], own: str) -> dict[str, pd.Series]:
    covariates: dict[str, pd.Series] = {}
    for file in files:
        for name, series in read(file).items():
            name = name if name != own and name not in covariates else f"{name} ({file})"
            kind = stationary_transform(series)
            note(f"Covariate {name}: {TRANSFORMS[kind]}.")
            covariates[name] = transform(series, kind)
    return covariates


def _plot(table: pd.DataFrame, name: str, unit: str, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(plotting.STYLE):
        figure, out = Figure((9, 4), layout="constrained"), io.BytesIO()
        kind = path.suffix.lower().lstrip(".")
        check_choice("The ending of --plot", kind, ["png", "svg", "pdf", "jpg"])
        ax = figure.subplots()
        plotting.draw_zero(ax)
        plotting.draw_band(ax, table["cycle"], table["se"], "Cycle")
        ax.set(title=f"The cycle of {name}", ylabel=unit)
        plotting.legend_below(ax)
        figure.savefig(out, format=kind, dpi=150)
    write_atomically(path, out.getvalue())
    note(f"Wrote {path}.")
