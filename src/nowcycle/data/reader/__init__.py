"""Plain CSV: a header, periods in the first column, and one series in each of the others."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd

from nowcycle.data.calendars import Calendar, infer_calendar
from nowcycle.data.dated import to_dated
from nowcycle.data.files import PathLike
from nowcycle.data.reader.vintages import read_vintages as read_vintages
from nowcycle.errors import InputError, suggest

MAX_FILE_BYTES = 200_000_000
_MISSING = {"", ".", "na", "nan", "n/a", "#n/a"}


def read(
    path: PathLike, series: str | None = None, frequency: str | None = None
) -> dict[str, pd.Series]:
    """Every series in the file by name, or just `series`, each on a PeriodIndex."""
    path = Path(path)
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB.")
        text = path.read_text(encoding="utf-8-sig")
        rows = [[c.strip() for c in row] for row in csv.reader(io.StringIO(text)) if any(row)]
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(rows) < 2 or len(rows[0]) < 2 or any(len(row) != len(rows[0]) for row in rows):
        raise InputError(f"{path} needs a header, and a period and a value a series in every row.")
    (_, *names), *body = rows
    if series is not None and series not in names:
        raise InputError(f"{path} has no series {series!r}. {suggest(series, names)}")
    index = _periods([row[0] for row in body], frequency, path)
    return {
        name: to_dated(pd.Series([_number(row[i], path) for row in body], index), name)
        .trimmed()
        .to_series()
        for i, name in enumerate(names, start=1)
        if series in (None, name)
    }


def _number(text: str, path: Path) -> float:
    try:
        return np.nan if text.lower() in _MISSING else float(text)
    except ValueError:
        raise InputError(f"{path}: {text!r} is not a number.") from None


def _periods(labels: list[str], frequency: str | None, path: Path) -> pd.PeriodIndex:
    shapes = {r"\d{4}": "Y", r"\d{4}-?Q[1-4]": "Q", r"\d{4}-\d\d": "M", r"\d{4}-\d\d-\d\d": "D"}
    code = next((c for s, c in shapes.items() if all(re.fullmatch(s, t) for t in labels)), None)
    if code is None:
        raise InputError(f"{path}: write every period as 1990, 1990Q1, 1990-01 or 1990-01-31.")
    try:
        index = pd.PeriodIndex(labels, freq=code)
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    if code != "D" and frequency is None:
        return index
    days = index.asfreq("D", "start").asi8.astype("M8[D]")
    calendar = (
        Calendar.named(frequency) if frequency else infer_calendar(np.unique(days), path.name)
    )
    return calendar.periods(calendar.containing(days))


def pick(series: dict[str, pd.Series], name: str | None, source: object, how: str) -> pd.Series:
    """The series called `name`, or the only one. `how` says how the user can choose."""
    if name is None and len(series) > 1:
        raise InputError(f"{source} holds {len(series)} series. {how} {suggest('', series)}")
    if name is not None and name not in series:
        raise InputError(f"{source} has no series {name!r}. {suggest(name, series)}")
    return series[name or next(iter(series))]
