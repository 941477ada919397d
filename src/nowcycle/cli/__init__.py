"""The command line. Results go to standard output as CSV, and notes to standard error.

Each command imports what it needs when it runs, so that `--help` answers at once.
"""

import atexit
import gc
import os
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from nowcycle import __version__
from nowcycle.cli.notes import note
from nowcycle.cli.options import (
    Band,
    Breaks,
    Exclude,
    File,
    Group,
    Horizon,
    Log,
    Output,
    Plot,
    SeriesName,
    Shocks,
    with_groups,
)
from nowcycle.errors import InputError, NowcycleWarning

app = typer.Typer(
    help="Where the economy is in its cycle now, how sure that is, and how it will be revised.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_FOR_SNAKEMAKE = {"allow_extra_args": True, "ignore_unknown_options": True}
RunCode = Annotated[
    bool,
    typer.Option("--run-code", help="Run the study's own archived code. Only if you trust it."),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"nowcycle {__version__}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Typer needs a function on which to hang this flag."""


@app.command()
@with_groups
def read(
    file: File,
    series: SeriesName = None,
    *,
    reading: Group,
) -> None:
    """Show what was understood of a file: series,period,value."""
    from nowcycle.cli.reading import Reading, show

    show(Reading(file, series, **reading))


@app.command("filter")
@with_groups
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
    horizon: Horizon = 0,
    plot: Plot = None,
    output: Output = None,
    *,
    known: Group,
    reading: Group,
) -> None:
    """Split one series into trend and cycle.

    Gives period,value,trend,cycle,se,noise, where value = trend + cycle + noise.
    """
    from nowcycle.cli.estimating import Known
    from nowcycle.cli.filtering import Request, run
    from nowcycle.cli.reading import Reading
    from nowcycle.cli.showing import Places

    places = Places.of(plot, output, [file, *(with_ or ())], known)
    x = Reading(file, series, **reading).one_series()
    request = Request(method, band, lamb, with_ or [])
    run(x, log, request, Known.of(horizon, known, reading["fiscal_start"]), places)


@app.command()
@with_groups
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
    horizon: Horizon = 0,
    plot: Plot = None,
    output: Output = None,
    *,
    supply: Group,
    known: Group,
    reading: Group,
) -> None:
    """Estimate the output gap and potential output, by year.

    Gives period,value,trend,cycle,se, and then the other estimates; or with --table, the years.
    """
    from nowcycle.cli.estimating import Known
    from nowcycle.cli.gap import method_for, run
    from nowcycle.cli.reading import Reading
    from nowcycle.cli.showing import Places

    method = method_for(supply)
    named = {"unemployment": unemployment, "inflation": inflation, "utilisation": utilisation}
    named |= {name: file for name, file in supply.items() if isinstance(file, Path)}
    places = Places.of(plot, output, [file, *named.values(), *(with_ or ())], known)
    run(
        Reading(file, series, **reading),
        log,
        method,
        named,
        with_ or [],
        Known.of(horizon, known, reading["fiscal_start"]),
        places,
    )


@app.command()
def methods() -> None:
    """List the methods: name,method,settings."""
    from nowcycle.cli.filtering import list_methods

    list_methods()


@app.command()
@with_groups
def compare(
    file: File,
    series: SeriesName = None,
    log: Log = False,
    band: Band = None,
    *,
    reading: Group,
) -> None:
    """Say which filter suits a series, and why."""
    from nowcycle.cli.comparing import run
    from nowcycle.cli.reading import Reading

    x = Reading(file, series, **reading).one_series(log)
    run(x, band)


@app.command()
@with_groups
def league(
    file: File,
    series: SeriesName = None,
    log: Log = False,
    method: Annotated[str, typer.Option(metavar="NAME", help="As for `filter`.")] = "auto",
    with_: Annotated[
        list[str] | None,
        typer.Option("--with", metavar="[NAME=]FILE", help="The method's covariates. Repeatable."),
    ] = None,
    peer: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]METHOD", help="By default cf and hp. Repeatable."),
    ] = None,
    peer_with: Annotated[
        list[str] | None,
        typer.Option(metavar="PEER=[NAME=]FILE", help="A peer's covariates. Repeatable."),
    ] = None,
    reference: Annotated[
        str | None, typer.Option(metavar="FILE|final|PEER", help="The cycle to score against.")
    ] = None,
    potential: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Score against the series less this trend.")
    ] = None,
    benchmark: Annotated[
        str | None, typer.Option(metavar="PEER", help="By default the first peer.")
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="PERIOD", help="The first date.")] = None,
    end: Annotated[str | None, typer.Option(metavar="PERIOD", help="The last date.")] = None,
    every: Annotated[str, typer.Option(metavar="N|1y", help="The step between dates.")] = "1",
    vintages: Annotated[
        bool, typer.Option("--vintages", help="FILE is a table of vintages: use each in its turn.")
    ] = False,
    exclude: Exclude = None,
    shocks: Shocks = None,
    breaks: Breaks = None,
    plot: Plot = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the table: .csv or .tex.")
    ] = None,
    *,
    reading: Group,
) -> None:
    """Backtest a method and its peers, and score them against one reference."""
    from nowcycle.cli.league import Request, run
    from nowcycle.cli.reading import Reading

    entrants = (method, with_ or [], peer or [], peer_with or [])
    request = Request(*entrants, reference, potential, vintages, plot, output)
    dates = {"start": start, "end": end, "every": every, "benchmark": benchmark}
    known = {"exclude": exclude, "shocks": shocks, "breaks": breaks}
    run(Reading(file, series, **reading), log, request, {**dates, **known})


@app.command()
@with_groups
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the study.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="By default, the US data.")
    ] = None,
    country: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A name or code, 'euro area', or 'all' for the IMF's World Economic Outlook. "
            "Repeat it, or use commas.",
        ),
    ] = None,
    *,
    reading: Group,
) -> None:
    """Write a study to edit: config, data and Snakefile."""
    from nowcycle.study.config.scaffold import init as write

    for line in write(folder, files or [], country or [], **reading):
        note(line)
    step = "refresh" if country and not files else "run"
    note(
        f"Wrote a study to {folder}. Look over config/config.yaml; then, there, `nowcycle {step}`."
    )


def _before_a_run() -> None:
    """This process will mostly load libraries, in which a search for garbage finds nothing."""
    from nowcycle.study.workflow.workers import shared_workers

    shared_workers().start_early()
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


@app.command("run", context_settings=_FOR_SNAKEMAKE, options_metavar="[SNAKEMAKE OPTIONS]")
def run_(context: typer.Context) -> None:
    """Run the study in this folder; the report is reports/index.html."""
    _before_a_run()
    from nowcycle.cli.running import run

    raise typer.Exit(run(context.args))


@app.command(context_settings=_FOR_SNAKEMAKE, options_metavar="[OPTIONS] [SNAKEMAKE OPTIONS]")
def refresh(
    context: typer.Context,
    accept: Annotated[
        bool, typer.Option("--accept", "--accept-shorter", help="Take data that were held back.")
    ] = False,
    label: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Name this round, as 'Autumn 2026'.")
    ] = None,
) -> None:
    """Fetch, rerun what changed, archive, and say what moved."""
    _before_a_run()
    from nowcycle.cli.studies import run_refresh

    raise typer.Exit(run_refresh(accept, context.args, label))


@app.command()
def check() -> None:
    """Try each of this study's sources, and say what it gives.

    Nothing is stored.
    """
    from nowcycle.cli.studies import run_check

    raise typer.Exit(run_check())


@app.command()
def verify(
    archive: Annotated[
        Path, typer.Argument(metavar="ARCHIVE", help="The folder, or one manifest.")
    ],
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="How far a number may be off, relative to its column; by default 1e-6.",
        ),
    ] = None,
    run_code: RunCode = False,
) -> None:
    """Check an archive's files, and recompute its numbers.

    Every run's files are checked by their hashes, and the latest run is recomputed. Give one
    manifest of archive/runs/ to recompute that run. Any fault is listed, and the status is then 1.
    """
    from nowcycle.cli.rounds import run_verify

    raise typer.Exit(run_verify(archive, tolerance, run_code))


@app.command()
def rounds() -> None:
    """List this study's rounds and other archived runs.

    Gives round,created,data_to,release,run. `nowcycle refresh --label TEXT` names a round.
    """
    from nowcycle.cli.rounds import list_rounds

    list_rounds()


@app.command(context_settings={"ignore_unknown_options": True})  # a label may begin with a dash
def diff(
    before: Annotated[
        str,
        typer.Argument(metavar="BEFORE", help="The earlier round, as `nowcycle rounds` lists it."),
    ],
    after: Annotated[str, typer.Argument(metavar="AFTER", help="The later round.")],
    since: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Leave out the years before it.")
    ] = None,
    run_code: RunCode = False,
) -> None:
    """Show what moved between two rounds, and why.

    For each year it gives the gap, potential growth and any structural balance, before and after.
    The change is split into new data, revised data, assumptions, judgement, parameters and method.
    A terminal shows the latest years; a file or a pipe gets them all, as CSV.
    """
    from nowcycle.cli.rounds import run_diff

    run_diff(before, after, since, run_code)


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
    except OSError as error:  # such as a read-only folder, or a full disk
        note(f"Error: {error.filename or 'A file'}: {error.strerror or error}.")
        sys.exit(2)
