"""The flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="A file of time series.")]
SeriesName = Annotated[str | None, typer.Option(metavar="NAME", help="Which series of the file.")]
Frequency = Annotated[
    str | None, typer.Option(metavar="A|Q|M", help="The frequency, where the dates do not show it.")
]
Log = Annotated[bool, typer.Option("--log", help="Use 100·ln, so that the cycle is in per cent.")]
Band = Annotated[
    tuple[str, str] | None,
    typer.Option(metavar="LOW HIGH", help="The cycle's periods, such as 6 32 or 18m 8y."),
]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="The decimal mark, if in doubt.")]
DateOrder = Annotated[
    str | None, typer.Option(metavar="DMY|MDY", help="The dates' order, if in doubt.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Which sheet of a workbook.")]
Encoding = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text's encoding, if in doubt.")
]
Cells = Annotated[str | None, typer.Option(metavar="B5:H200", help="Where the table is.")]
PeriodColumn = Annotated[
    str | None, typer.Option(metavar="NAME", help="The periods' column, by heading or letter.")
]
FiscalStart = Annotated[
    int | None, typer.Option(metavar="MONTH", help="The fiscal year's first month, 1 to 12.")
]
Exclude = Annotated[
    list[str] | None, typer.Option(metavar="A:B", help="Treat as missing. Repeatable.")
]
Shocks = Annotated[
    list[str] | None,
    typer.Option(metavar="A:B|auto|none", help="It happened, and passed. Repeatable."),
]
Breaks = Annotated[
    list[str] | None, typer.Option(metavar="PERIOD", help="The level moved for good. Repeatable.")
]
Assume = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Later values, named and measured as the data. Repeatable."),
]
Growth = Annotated[
    list[str] | None,
    typer.Option(metavar="2027=1.9|FILE", help="Assumed growth, in per cent. Repeatable."),
]
KeepHistory = Annotated[
    bool | None,
    typer.Option("--keep-history", help="What is assumed leaves the past estimates alone."),
]
Judgement = Annotated[
    list[str] | None,
    typer.Option(
        metavar="gap:2031=0[,SE]",
        help="A quantity's value in a period, year or span; or YAML, or a file of it. Repeatable.",
    ),
]
Table = Annotated[
    bool | None, typer.Option("--table", help="Give the table by year, in place of every period.")
]
TableStart = Annotated[
    int | None,
    typer.Option(metavar="MONTH", help="The first month of the table's years, if they are fiscal."),
]
Vintages = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Past vintages, for the band to count revisions."),
]
Horizon = Annotated[int, typer.Option(metavar="N", help="Periods to forecast.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a chart.")]
Output = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Save the table: .xlsx, .csv or .parquet.")
]


def _supply(help: str) -> Any:
    return Annotated[Path | None, typer.Option(metavar="FILE", help=help)]


# A command's parameter of one of these names stands for all of its flags, and gets their values.
_GROUPS: dict[str, dict[str, Any]] = {
    "reading": {
        "frequency": Frequency,
        "decimal": Decimal,
        "date_order": DateOrder,
        "sheet": Sheet,
        "encoding": Encoding,
        "cells": Cells,
        "period_column": PeriodColumn,
        "fiscal_start": FiscalStart,
    },
    "supply": {
        "employment": _supply("People in work, for a production function."),
        "population": _supply("Of working age; it may run on as a forecast."),
        "hours": _supply("Per worker."),
        "capital": _supply("The stock, at constant prices."),
        "investment": _supply("Gross fixed investment, at constant prices."),
        "labour_share": Annotated[float | None, typer.Option(metavar="α", help="By default 0.65.")],
    },
    "known": {
        "exclude": Exclude,
        "shocks": Shocks,
        "breaks": Breaks,
        "assume": Assume,
        "growth": Growth,
        "keep_history": KeepHistory,
        "judgement": Judgement,
        "vintages": Vintages,
        "table": Table,
        "table_start": TableStart,
    },
}
Group = dict[str, Any]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer knows only flat signatures."""
    own = inspect.signature(command).parameters
    groups = {name: flags for name, flags in _GROUPS.items() if name in own}
    parameters = [each for name, each in own.items() if name not in groups] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for flags in groups.values()
        for name, kind in flags.items()
    ]

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        grouped = {name: {flag: given.pop(flag) for flag in groups[name]} for name in groups}
        command(**given, **grouped)

    flat.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {each.name: each.annotation for each in parameters}
    return flat
