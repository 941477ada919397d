"""`nowcycle gap`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nowcycle.cli.estimating import Given, Known, covariates_in, estimate
from nowcycle.cli.notes import note
from nowcycle.cli.reading import Reading, describe
from nowcycle.cli.showing import Places, show
from nowcycle.diagnostics.covariates import stationary_transform
from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod
from nowcycle.methods.registry import build_method
from nowcycle.sources.reader import pick, read


def method_for(supply: Mapping[str, Any]) -> AnyMethod:
    """Any flag of the supply side asks for the production function."""
    if all(value is None for value in supply.values()):
        return build_method("output-gap")
    share = {} if supply["labour_share"] is None else {"labour_share": supply["labour_share"]}
    return build_method({"kind": "production-function", **share})


def run(
    reading: Reading,
    log: bool,
    method: AnyMethod,
    named: Mapping[str, Path | None],
    others: list[Path],
    known: Known,
    places: Places,
) -> None:
    gdp = reading.one_series()
    given = {str(gdp.name): Given(gdp, "log" if log else "none")}
    for name, file in named.items():
        if name in given and file is not None:
            raise InputError(f"GDP is headed {name!r} in {reading.file}. Choose it with --series.")
        if file is not None:
            given[name] = _covariate(name, file, reading)
    given |= covariates_in(others, given, levels=True)
    result = estimate(given, method, known)
    periods = result.to_frame().drop(columns=["trend_se", "noise"])
    periods = periods.join(result.details)
    if method.traits.required_covariates:
        periods = periods.join(result.growth_contributions().add_prefix("growth_from_"))
    try:
        years = result.table(known.table_start)
    except InputError as error:
        if known.table:
            raise
        note(f"There is no table by year. {error}")
        return show(result, periods, log, places)
    show(result, years if known.table else periods, log, places, years)


def _covariate(name: str, file: Path, reading: Reading) -> Given:
    held = (
        reading._replace(file=file, series=None).all_series()
        if file == reading.file
        else read(file)
    )
    x = pick(held, name if len(held) > 1 else None, file, f"Head its column {name!r}.")
    describe({str(x.name): x})
    if name == "inflation" and stationary_transform(x) == "growth":
        note(f"{x.name} looks like a price index, so inflation is its growth at an annual rate.")
        return Given(x, "annualised_growth")
    return Given(x, "none")
