"""Where a result goes: a summary to a terminal, and the whole table to a pipe or a file."""

import io
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nowcycle import plotting
from nowcycle.cli import note
from nowcycle.engine.result import Result
from nowcycle.errors import InputError, check_choice
from nowcycle.series.tidy import with_periods
from nowcycle.sources.files import to_csv, write_atomically, write_parquet

_SHOWN_PERIODS = 8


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
            inputs = filter(None, [*read, *(known["assume"] or ()), known["vintages"]])
            if output.exists() and any(p.exists() and p.samefile(output) for p in inputs):
                raise InputError(f"--output would overwrite {output}, which holds your data.")
        return cls(plot, output)


def show(result: Result, table: pd.DataFrame, in_logs: bool, places: Places) -> None:
    note(result)
    topic = "output gap" if result.method.trend_name != "trend" else "cycle"
    title = f"The {topic} of {result.observations.name}"
    unit = f"% of {result.method.trend_name}" if in_logs else "units of the series"
    if places.plot:
        _plot(table, title, topic.capitalize(), unit, places.plot)
    if sys.stdout.isatty():
        _summarise(table, result.latest, f"{title}, in {unit}", topic)
    elif not places.output:
        sys.stdout.write(to_csv(with_periods(table)))
    if places.output:
        _save(table, title, places.output)
    elif sys.stdout.isatty():
        note(f"For all {len(table)} periods, add --output FILE (.xlsx, .csv or .parquet).")


def _ending(path: Path) -> str:
    return path.suffix.lower().lstrip(".")


def _summarise(table: pd.DataFrame, latest: Any, title: str, topic: str) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    end = table.index.get_loc(latest) + 1
    rows = table.iloc[max(end - _SHOWN_PERIODS, 0) : end + _SHOWN_PERIODS]
    spec = "+.2f" if 0.05 < rows["cycle"].abs().max() < 1e5 else "+.3g"
    shown = Table(box=box.SIMPLE_HEAD)
    for heading in ("Period", topic.capitalize(), "90% band", ""):
        shown.add_column(heading, justify="right")
    for period, cycle, se in rows[["cycle", "se"]].itertuples():
        low, high = cycle - plotting.Z90 * se, cycle + plotting.Z90 * se
        band = f"{low:{spec}} to {high:{spec}}" if se > 0 else "none"
        mark = "latest" if period == latest else "forecast" if period > latest else ""
        shown.add_row(str(period), f"{cycle:{spec}}", band, mark)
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


def _plot(table: pd.DataFrame, title: str, label: str, unit: str, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(plotting.STYLE):
        figure, out = Figure((9, 4), layout="constrained"), io.BytesIO()
        ax = figure.subplots()
        plotting.draw_zero(ax)
        plotting.draw_band(ax, table["cycle"], table["se"], label)
        ax.set(title=title, ylabel=unit)
        plotting.legend_below(ax)
        figure.savefig(out, format=_ending(path), dpi=150)
    write_atomically(path, out.getvalue())
    note(f"Wrote {path}.")
