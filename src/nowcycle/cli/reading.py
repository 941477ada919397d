"""`nowcycle read`, and the one series that other commands work on."""

import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from nowcycle.cli.notes import note
from nowcycle.series.alignment import ragged_edge
from nowcycle.series.tidy import to_tidy
from nowcycle.series.transforms import transform
from nowcycle.sources.files import to_csv
from nowcycle.sources.reader import pick, read

_MOST_NOTES = 20


def describe(series: dict[str, pd.Series]) -> None:
    for name in list(series)[:_MOST_NOTES]:
        facts = ragged_edge({name: series[name]}).iloc[0]
        gaps = f", with {facts['gaps']} missing" if facts["gaps"] else ""
        note(f"{name}: one value a {facts['unit']}, {facts['first']} to {facts['last']}{gaps}.")
        if others := series[name].attrs.get("other_frequencies"):
            note(f"{name} is also given at --frequency {' and '.join(others)}.")
    if len(series) > _MOST_NOTES:
        note(f"… and {len(series) - _MOST_NOTES} more series.")


class Reading(NamedTuple):
    """A file, and the flags that say how to read it."""

    file: Path
    series: str | None = None
    frequency: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    cells: str | None = None
    period_column: str | None = None
    fiscal_start: int | None = None

    def all_series(self) -> dict[str, pd.Series]:
        file, series, frequency, *_ = self
        return read(file, series, frequency, **dict(list(self._asdict().items())[3:]))

    def one_series(self, log: bool = False) -> pd.Series:
        x = pick(self.all_series(), None, self.file, "Choose one with --series.")
        describe({x.name: x})
        return transform(x, "log") if log else x


def show(reading: Reading) -> None:
    series = reading.all_series()
    describe(series)
    sys.stdout.write(to_csv(to_tidy(series)[["series", "period", "value"]]))
