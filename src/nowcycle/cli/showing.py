"""Where a result goes: a summary to a terminal, and the whole table to a pipe or a file."""

import io
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TextIO

import pandas as pd

from nowcycle import plotting
from nowcycle.cli.notes import note
from nowcycle.engine.result import Result
from nowcycle.errors import InputError, check_choice
from nowcycle.series.tidy import with_periods
from nowcycle.series.units import per_cent
from nowcycle.sources.files import to_csv, write_atomically, write_parquet

_SHOWN_PERIODS, _SHOWN_YEARS, _MOST_YEARS_AHEAD = 8, 5, 12


class Places(NamedTuple):
    plot: Path | None
    output: Path | None

    @classmethod
    def of(
        cls, plot: Path | None, output: Path | None, read: Iterable[Any], known: Mapping[str, Any]
    ) -> "Places":
        """Checked before the work, and against the files that are `read`."""
        if plot:
            check_choice("The ending of --plot", _ending(plot), ["png", "svg", "pdf", "jpg"])
        if output:
            check_choice("The ending of --output", _ending(output), ["xlsx", "csv", "parquet"])
            typed = [
                Path(each[:250]) for key in ("growth", "judgement") for each in known[key] or ()
            ]
            inputs = filter(None, [*read, *(known["assume"] or ()), known["vintages"], *typed])
            if output.exists() and any(p.exists() and p.samefile(output) for p in inputs):
                raise InputError(f"--output would overwrite {output}, which holds your data.")
        return cls(plot, output)


def show(
    result: Result,
    table: pd.DataFrame,
    in_logs: bool,
    places: Places,
    years: pd.DataFrame | None = None,
) -> None:
    """`table` goes to a pipe or a file. The last `years` are printed, for a person to read."""
    note(result)
    traits, on_terminal = result.method.traits, sys.stdout.isatty()
    title = f"The {traits.cycle_name} of {result.observations.name}"
    unit = f"% of {traits.trend_name}" if in_logs or traits.is_output_gap else "units of the series"
    if table is not years and result.assumed.any():
        table = table.assign(assumed=result.assumed)
    if places.plot:
        _plot(result, unit, places.plot)
    if on_terminal and table is not years:
        _summarise(result, f"{title}, in {unit}")
    if years is not None:
        print_years(years, sys.stdout if on_terminal else sys.stderr)
    if places.output:
        _save(table, title, places.output)
    elif on_terminal:
        note(f"For all {len(table)} periods, add --output FILE (.xlsx, .csv or .parquet).")
    else:
        sys.stdout.write(to_csv(with_periods(table)))


def print_years(years: pd.DataFrame, file: TextIO) -> None:
    past = int((years["status"] == "data").sum())
    rows = years.iloc[max(past - _SHOWN_YEARS, 0) : past + _MOST_YEARS_AHEAD]
    rows = rows.dropna(axis=1, how="all").rename_axis(index=None)
    kind = "year" if years.index.freqstr == "Y-DEC" else "fiscal year"
    text = rows.to_string(float_format=lambda value: f"{value:z.1f}", na_rep="")
    band = f" The band is {years.attrs['band']}." if "band" in years.attrs else ""
    print(f"\nBy {kind}, in per cent, with a 90% band.{band}\n{text}\n", file=file)


def _ending(path: Path) -> str:
    return path.suffix.lower().lstrip(".")


def _summarise(result: Result, title: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table, latest, traits = result.to_frame(), result.latest, result.method.traits
    shown_as = per_cent if traits.is_output_gap else float
    end = table.index.get_loc(latest) + 1
    rows = table.iloc[max(end - _SHOWN_PERIODS, 0) : end + _SHOWN_PERIODS]
    spec = "+.2f" if 0.05 < rows["cycle"].abs().max() < 1e5 else "+.3g"
    shown = Table(box=box.SIMPLE_HEAD)
    for heading in ("Period", traits.cycle_name.capitalize(), "90% band", ""):
        shown.add_column(heading, justify="right")
    for period, cycle, se in rows[["cycle", "se"]].itertuples():
        low, high = shown_as(cycle - plotting.Z90 * se), shown_as(cycle + plotting.Z90 * se)
        band = f"{low:{spec}} to {high:{spec}}" if se > 0 else "none"
        mark = "latest" if period == latest else "forecast" if period > latest else ""
        marks = filter(None, [mark, "judged" if result.judged[period] else ""])
        shown.add_row(str(period), f"{shown_as(cycle):{spec}}", band, ", ".join(marks))
    print(f"\n{title}")
    Console(highlight=False).print(shown)


def _save(table: pd.DataFrame, title: str, path: Path) -> None:
    if _ending(path) == "xlsx":
        from nowcycle.report.workbook import table_workbook

        write_atomically(path, table_workbook(table, title))
    elif _ending(path) == "csv":
        write_atomically(path, to_csv(with_periods(table)))
    else:
        write_parquet(path, with_periods(table), {"title": title})
    note(f"Wrote {path}.")


def _plot(result: Result, unit: str, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(plotting.STYLE):
        figure, out = Figure((9, 4), layout="constrained"), io.BytesIO()
        result.plot(figure.subplots()).set_ylabel(unit)
        figure.savefig(out, format=_ending(path), dpi=150)
    write_atomically(path, out.getvalue())
    note(f"Wrote {path}.")
