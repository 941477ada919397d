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


def note(message: object) -> None:
    print(message, file=sys.stderr)


@app.command()
def read(file: File, series: SeriesName = None, frequency: Frequency = None) -> None:
    """Show what was understood of a file: series,period,value."""
    from nowcycle.cli.reading import show

    show(file, series, frequency)


@app.command("filter")
def filter_(
    file: File,
    series: SeriesName = None,
    log: Log = False,
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="auto; a model: random-walk, arima, kernel; or a classic filter: hp, "
            "hp-one-sided, cf, bk, es, fd, hamilton.",
        ),
    ] = "auto",
    band: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LOW HIGH", help="The cycle's periods, such as 6 32 or 18m 8y."),
    ] = None,
    lamb: Annotated[float | None, typer.Option("--lambda", help="λ, for hp and es.")] = None,
    with_: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="FILE", help="Covariates, made stationary. Repeatable."),
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="A:B", help="Treat as missing. Repeatable.")
    ] = None,
    horizon: Annotated[int, typer.Option(metavar="N", help="Periods to forecast.")] = 0,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Save a chart.")] = None,
    frequency: Frequency = None,
) -> None:
    """Split one series into trend and cycle: period,value,trend,cycle,se."""
    from nowcycle.cli.filtering import Request, run
    from nowcycle.cli.reading import one_series

    x = one_series(file, series, frequency, log)
    run(x, Request(method, band, lamb, with_ or [], exclude, horizon), plot, log)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    warnings.simplefilter("default", NowcycleWarning)
    warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
    try:
        app()
    except InputError as error:
        note(f"Error: {error}")
        sys.exit(2)
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
