"""The arguments of `output_gap` and `production_function`, as an indicator's keys.

`unemployment: jobless` is short for `covariates: {unemployment: jobless}`, and `labour_share: 0.7`
for that setting of the method. All else in a study sees only the long forms.
"""

from collections.abc import Collection, Mapping
from typing import Any

from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod
from nowcycle.notices import in_words

COVARIATES = (
    "unemployment",
    "inflation",
    "utilisation",
    "employment",
    "population",
    "hours",
    "capital",
    "investment",
)
SETTINGS = ("labour_share",)
KEYS = COVARIATES + SETTINGS
FUNCTIONS = {"output_gap": "OutputGap", "production_function": "ProductionFunction"}


def spelt_out(indicator: Mapping[str, Any]) -> dict[str, Any]:
    covariates, settings = (
        {key: indicator[key] for key in keys if indicator.get(key) is not None}
        for keys in (COVARIATES, SETTINGS)
    )
    entry = {key: value for key, value in indicator.items() if key not in KEYS}
    if covariates:
        entry["covariates"] = _joined(covariates, by_name(entry.get("covariates")), "covariates")
    if "method" in entry or settings:
        entry["method"] = method_with(entry.get("method"), settings)
    return entry


def by_name(covariates: Any) -> Mapping[Any, Any]:
    if isinstance(covariates, Mapping):
        return covariates
    names = covariates if isinstance(covariates, list) else [covariates] if covariates else []
    return {str(name): name for name in names}


def method_with(given: Any, settings: Mapping[str, Any] | None = None) -> Any:
    """The method with these settings too. It may be named by its function in Python."""
    settings = settings or {}
    if not isinstance(given, Mapping):
        kind = FUNCTIONS.get(str(given), given)
        if settings and kind is None:
            raise InputError(f"{next(iter(settings))} goes with method: ProductionFunction.")
        return {"kind": kind, **settings} if settings else kind
    if str(given.get("kind")) in FUNCTIONS:
        given = {**given, "kind": FUNCTIONS[given["kind"]]}
    return _joined(given, settings, "method")


def _joined(first: Mapping[Any, Any], second: Mapping[Any, Any], place: str) -> dict[Any, Any]:
    for key in first:
        if key in second:
            raise InputError(f"{key} is given twice: as a key of its own, and in {place}.")
    return {**first, **second}


def missing_covariates(method: AnyMethod, given: Collection[str]) -> list[str]:
    return [
        " or ".join(each)
        for each in sorted(method.traits.required_covariates)
        if not {*each} & {*given}
    ]


def check_covariates(method: AnyMethod, given: Collection[str]) -> None:
    if missing := missing_covariates(method, given):
        raise InputError(
            f"{type(method).__name__} needs {in_words(missing)}. Give each its series under that "
            "key, as in employment: jobs."
        )
