"""`nowcycle filter`."""

import io
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle import plotting
from nowcycle.cli import note
from nowcycle.errors import InputError, check_choice
from nowcycle.methods import classic
from nowcycle.methods.extraction import extract
from nowcycle.models import Arima, Bvar, Kernel, RandomWalk
from nowcycle.models.covariates import stationary_transform
from nowcycle.series.observations import without_excluded
from nowcycle.series.tidy import with_periods
from nowcycle.series.transforms import TRANSFORMS, transform
from nowcycle.sources.files import to_csv, write_atomically
from nowcycle.sources.reader import read
from nowcycle.targets import BandPass

_MODELS = {
    "auto": None,
    "cf": RandomWalk(),
    "random-walk": RandomWalk(),
    "arima": Arima(),
    "bvar": Bvar(),
    "kernel": Kernel(),
}
# Each classic filter, and the option that it takes.
_CLASSIC: dict[str, tuple[Any, str | None]] = {
    "hp": (classic.hp_filter, "--lambda"),
    "hp-one-sided": (lambda *a: classic.hp_filter(*a, one_sided=True), "--lambda"),
    "es": (classic.es_filter, "--lambda"),
    "bk": (classic.bk_filter, "--band"),
    "fd": (classic.fd_filter, "--band"),
    "hamilton": (classic.hamilton_filter, None),
}


class Request(NamedTuple):
    method: str
    band: tuple[str, str] | None
    lamb: float | None
    covariates: list[Path]
    exclude: list[str] | None
    horizon: int

    def allow_only(self, *options: str | None) -> None:
        given = {
            "--band": self.band,
            "--lambda": self.lamb is not None,
            "--with": self.covariates,
            "--horizon": self.horizon,
        }
        for option, value in given.items():
            if value and option not in options:
                raise InputError(f"--method {self.method} cannot use {option}. Drop one of them.")


def run(x: pd.Series, request: Request, plot: Path | None, log: bool) -> None:
    request = request._replace(method=request.method.lower().replace("_", "-"))
    check_choice("--method", request.method, [*_MODELS, *_CLASSIC])
    table = (_classic if request.method in _CLASSIC else _modelled)(x, request)
    if plot:
        _plot(table, str(x.name), "% of trend" if log else "units of the series", plot)
    sys.stdout.write(to_csv(with_periods(table[["value", "trend", "cycle", "se"]])))


def _classic(x: pd.Series, request: Request) -> pd.DataFrame:
    function, option = _CLASSIC[request.method]
    request.allow_only(option)
    used = without_excluded(x, request.exclude)
    cycle, trend = function(used, *(request.band or [request.lamb]))
    settings = dict(cycle.attrs)
    timing = "real-time" if settings.pop("real_time") else "final: each uses later data too"
    shown = ", ".join(f"{name} = {value:g}" for name, value in settings.items())
    note(f"Method {request.method} ({shown}). The values are {timing}. It has no standard error.")
    return pd.DataFrame({"value": x, "trend": trend, "cycle": cycle, "se": np.nan})


def _modelled(x: pd.Series, request: Request) -> pd.DataFrame:
    model = _MODELS[request.method]
    takes_covariates = model is None or model.takes_covariates
    request.allow_only("--band", "--horizon", "--with" if takes_covariates else None)
    covariates: dict[str, pd.Series] = {}
    for file in request.covariates:
        for name, series in read(file).items():
            name = name if name != x.name and name not in covariates else f"{name} ({file})"
            kind = stationary_transform(series)
            note(f"Covariate {name}: {TRANSFORMS[kind]}.")
            covariates[name] = transform(series, kind)
    target = BandPass(*request.band or ())
    options: dict[str, Any] = {"exclude": request.exclude, "horizon": request.horizon}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* standard deviations in")  # the note below says it
        result = extract(x, target, model, covariates, **options)
    note(result)
    return result.to_frame()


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
