"""The command line. Results go to standard output as CSV, and notes to standard error.

Each command imports what it needs when it runs, so that `--help` answers at once.
"""

import os
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from nowcycle.errors import InputError, NowcycleWarning

app = typer.Typer(
    help="Where the economy is in its cycle now, how sure that is, and how it will be revised.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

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
Vintages = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Past vintages, for the band to count revisions."),
]
Horizon = Annotated[int, typer.Option(metavar="N", help="Periods to forecast.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save a chart.")]
_FOR_SNAKEMAKE = {"allow_extra_args": True, "ignore_unknown_options": True}


def note(message: object) -> None:
    print(message, file=sys.stderr)


@app.command()
def read(
    file: File,
    series: SeriesName = None,
    frequency: Frequency = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    cells: Cells = None,
    period_column: PeriodColumn = None,
    fiscal_start: FiscalStart = None,
) -> None:
    """Show what was understood of a file: series,period,value."""
    from nowcycle.cli.reading import Reading, show

    show(
        Reading(
            file,
            series,
            frequency,
            decimal,
            date_order,
            sheet,
            encoding,
            cells,
            period_column,
            fiscal_start,
        )
    )


@app.command("filter")
def filter_(
    file: File,
    series: SeriesName = None,
    log: Log = False,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="A name that `nowcycle methods` lists, or '{kind: NAME, setting: value}'.",
        ),
    ] = "auto",
    band: Band = None,
    lamb: Annotated[float | None, typer.Option("--lambda", help="λ, for hp and es.")] = None,
    with_: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="FILE", help="Covariates, transformed to suit. Repeatable."),
    ] = None,
    exclude: Exclude = None,
    shocks: Shocks = None,
    breaks: Breaks = None,
    assume: Assume = None,
    vintages: Vintages = None,
    horizon: Horizon = 0,
    plot: Plot = None,
    frequency: Frequency = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    cells: Cells = None,
    period_column: PeriodColumn = None,
    fiscal_start: FiscalStart = None,
) -> None:
    """Split one series into trend and cycle.

    Prints period,value,trend,cycle,se.
    """
    from nowcycle.cli.estimating import Known
    from nowcycle.cli.filtering import Request, run
    from nowcycle.cli.reading import Reading

    x = Reading(
        file,
        series,
        frequency,
        decimal,
        date_order,
        sheet,
        encoding,
        cells,
        period_column,
        fiscal_start,
    ).one_series()
    known = Known(exclude, shocks, breaks, assume, vintages, horizon)
    run(x, log, Request(method, band, lamb, with_ or []), known, plot)


@app.command()
def gap(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Real GDP, seasonally adjusted.")],
    series: SeriesName = None,
    unemployment: Annotated[Path | None, typer.Option(metavar="FILE", help="In per cent.")] = None,
    inflation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="In per cent, or a price index.")
    ] = None,
    utilisation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Of capacity, in per cent.")
    ] = None,
    with_: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="FILE", help="Other series, in levels. Repeatable."),
    ] = None,
    log: Annotated[bool, typer.Option(help="--no-log if GDP is 100·ln already.")] = True,
    exclude: Exclude = None,
    shocks: Shocks = None,
    breaks: Breaks = None,
    assume: Assume = None,
    vintages: Vintages = None,
    horizon: Horizon = 0,
    plot: Plot = None,
    frequency: Frequency = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    cells: Cells = None,
    period_column: PeriodColumn = None,
    fiscal_start: FiscalStart = None,
) -> None:
    """Estimate the output gap and potential output.

    Prints period,value,trend,cycle,se, and then each member's gap and the other estimates.
    """
    from nowcycle.cli.estimating import Known
    from nowcycle.cli.gap import run
    from nowcycle.cli.reading import Reading

    reading = Reading(
        file,
        series,
        frequency,
        decimal,
        date_order,
        sheet,
        encoding,
        cells,
        period_column,
        fiscal_start,
    )
    named = {"unemployment": unemployment, "inflation": inflation, "utilisation": utilisation}
    known = Known(exclude, shocks, breaks, assume, vintages, horizon)
    run(reading, log, named, with_ or [], known, plot)


@app.command()
def methods() -> None:
    """List the methods: name,method,settings."""
    from nowcycle.cli.filtering import list_methods

    list_methods()


@app.command()
def compare(
    file: File,
    series: SeriesName = None,
    log: Log = False,
    band: Band = None,
    frequency: Frequency = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    cells: Cells = None,
    period_column: PeriodColumn = None,
    fiscal_start: FiscalStart = None,
) -> None:
    """Say which filter suits a series, and why."""
    from nowcycle.cli.comparing import run
    from nowcycle.cli.reading import Reading

    x = Reading(
        file,
        series,
        frequency,
        decimal,
        date_order,
        sheet,
        encoding,
        cells,
        period_column,
        fiscal_start,
    ).one_series(log)
    run(x, band)


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the study.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="By default, the US data.")
    ] = None,
    country: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="A name or code, or 'euro area'. Repeat it, or use commas."
        ),
    ] = None,
    frequency: Frequency = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
    cells: Cells = None,
    period_column: PeriodColumn = None,
    fiscal_start: FiscalStart = None,
) -> None:
    """Write a study to edit: config, data and Snakefile."""
    from nowcycle.study.scaffold import init as write

    options = {"decimal": decimal, "date_order": date_order, "sheet": sheet, "encoding": encoding}
    options |= {"cells": cells, "period_column": period_column}
    for line in write(
        folder,
        files or [],
        country or [],
        frequency=frequency,
        fiscal_start=fiscal_start,
        **options,
    ):
        note(line)
    step = "refresh" if country else "run"
    note(
        f"Wrote a study to {folder}. Look over config/config.yaml; then, there, `nowcycle {step}`."
    )


@app.command("run", context_settings=_FOR_SNAKEMAKE, options_metavar="[SNAKEMAKE OPTIONS]")
def run_(context: typer.Context) -> None:
    """Run the study in this folder; the report is reports/index.html."""
    from nowcycle.study.running import run_workflow

    raise typer.Exit(run_workflow(context.args).returncode)


@app.command(context_settings=_FOR_SNAKEMAKE, options_metavar="[OPTIONS] [SNAKEMAKE OPTIONS]")
def refresh(
    context: typer.Context,
    accept: Annotated[
        bool, typer.Option("--accept", "--accept-shorter", help="Take data that were held back.")
    ] = False,
) -> None:
    """Fetch, rerun what changed, archive, and say what moved."""
    from nowcycle.cli.studies import run_refresh

    raise typer.Exit(run_refresh(accept, context.args))


@app.command()
def check() -> None:
    """Try each source of the study in this folder, and say what it gives. Nothing is stored."""
    from nowcycle.cli.studies import run_check

    raise typer.Exit(run_check())


@app.command()
def verify(
    archive: Annotated[
        Path, typer.Argument(metavar="ARCHIVE", help="The folder, or one manifest.")
    ],
    tolerance: Annotated[
        float | None, typer.Option(help="Relative to each column's size; by default 1e-6.")
    ] = None,
) -> None:
    """Check an archived run's hashes, and recompute it."""
    from nowcycle.cli.studies import run_verify

    raise typer.Exit(run_verify(archive, tolerance))


@app.command()
def replicate(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="By default, all five.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A paper's original data.")
    ] = None,
    output: Annotated[Path, typer.Option(metavar="FILE")] = Path("reports/replication.html"),
    quick: Annotated[bool, typer.Option("--quick", help="Use fewer simulation draws.")] = False,
) -> None:
    """Write the papers' tables, printed beside ours."""
    from nowcycle.cli.replicating import run

    run(paper, data, output, quick)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    warnings.simplefilter("default", NowcycleWarning)  # noqa: TID251 (the process is ours)
    warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
    try:
        app()
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
