"""Where the economy is in its cycle now, how sure that is, and how much it will be revised.

The public names are those below. They load on first use, so that importing the package is free.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_MODULES = {
    "analysis.backtest": "backtest",
    "analysis.covariate_choice": "BestCovariates",
    "analysis.news": "news",
    "analysis.scores": "score",
    "analysis.decomposition": "decompose",
    "analysis.lead_lag": "lead_lag",
    "analysis.turning_points": "turning_points turning_signals",
    "analysis.revisions": "real_time revision_statistics",
    "classic": "bk_filter cf_filter es_filter fd_filter hamilton_filter hp_filter",
    "data.alignment": "aggregate",
    "data.reader": "read read_vintages",
    "errors": "InputError NowcycleWarning",
    "extraction": "extract",
    "models": "Arima Bvar CommonSlope Kernel Pool RandomWalk",
    "models.base": "load_model",
    "result": "Result",
    "targets": "BandPass Butterworth ExponentialSmoothing HighPass HodrickPrescott Weights",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    pass


def __getattr__(name: str) -> Any:
    if name == "theory":
        return importlib.import_module("nowcycle.theory")
    if name not in _HOMES:
        raise AttributeError(f"module 'nowcycle' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"nowcycle.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
