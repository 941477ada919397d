"""Tables of vintages: a column for each release, or a row for each revision."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.calendars import Array
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.grid import read_grid
from nowcycle.sources.reader.numbers import Numbers, is_missing, is_number, shared_mark
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.periods import Stamps, calendar_of, resolve
from nowcycle.sources.reader.ranges import find_column
from nowcycle.sources.reader.sheets import Cell, Sheet, as_text, check_cells, columns_of
from nowcycle.sources.reader.spellings import Label, parse_label

EDITION = re.compile(r"edition(?::.*)?", re.I)
KNOWN_FROM = re.compile(
    rf"real[ _]?time[ _]?start(?:[ _]date)?|vintage(?:[ _]date)?|{EDITION.pattern}", re.I
)
_KNOWN_UNTIL = re.compile(r"real[ _]?time[ _]?end(?:[ _]date)?", re.I)
_DAY_NAME = re.compile(r"(?:(.*)_)?(\d{4})-?(\d\d)-?(\d\d)")
_PERIOD_NAME = re.compile(r"(.*?)(\d\d)(Q[1-4]|M(?:0?[1-9]|1[0-2]))", re.I)
_HEADER_ROWS = 50


def read_vintages(
    path: PathLike,
    frequency: str | None = None,
    *,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    cells: str | None = None,
    period_column: str | None = None,
    fiscal_start: int | None = None,
) -> pd.DataFrame:
    """One series as it was known on each date: rows are periods, columns are vintage dates.

    >>> import nowcycle as nc
    >>> import pathlib, tempfile
    >>> folder = tempfile.TemporaryDirectory()
    >>> path = pathlib.Path(folder.name, "vintages.csv")
    >>> rows = ["date,X_20200130,X_20200429", "2019Q3,1,1", "2019Q4,2,3", "2020Q1,,4"]
    >>> _ = path.write_text(chr(10).join(rows))
    >>> nc.read_vintages(path).loc["2019Q4"].tolist()
    [2.0, 3.0]
    >>> folder.cleanup()
    """
    options = Options(
        frequency, decimal, date_order, sheet, encoding, cells, period_column, fiscal_start
    )
    for each in read_grid(path, sheet=sheet, encoding=encoding, cells=cells):
        try:
            if (table := _from_sheet(each, options)) is not None:
                return table
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    raise InputError(
        f"{path} holds no vintages. It needs a column a vintage, named like GDPC1_20200130 or "
        "ROUTPUT65Q4, or the columns date, value, realtime_start and realtime_end."
    )


def _from_sheet(sheet: Sheet, options: Options) -> pd.DataFrame | None:
    at = None if options.period_column is None else find_column(sheet, options.period_column)
    if at is None and options.period_column is not None:
        return None
    for top, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        header = list(map(as_text, row))
        long = any(map(KNOWN_FROM.fullmatch, header)) and len(header) > 2
        titles = {i: text for i, text in enumerate(header) if i > (at or 0) and text}
        named = {i: v for i, text in titles.items() if (v := _vintage_named(text))}
        if not long and not (named and len(named) == len(titles)):
            continue
        body = [
            row
            for row in sheet.rows[top + 1 :]
            if any(map(is_number, row[1:])) or (row and parse_label(row[0]))
        ]
        columns = [column[1:] for column in columns_of([row, *body])]
        if body and long:
            return _from_revisions(header, columns, at, sheet.separator, options)
        if body and parse_label(columns[at or 0][0]):
            return _from_releases(named, columns, at or 0, sheet.separator, options)
    return None


def _vintage_named(text: str) -> tuple[str, Label] | None:
    """The series and the date in a column's name."""
    if match := _DAY_NAME.fullmatch(text):
        return match[1], Label("D", int(match[2]), int(match[3]), int(match[4]))
    if match := _PERIOD_NAME.fullmatch(text):
        number = int(match[3][1:])
        month = 3 * number - 1 if match[3][0] in "Qq" else number
        return match[1], Label("D", int(match[2]), month, 15)
    return None


def _from_releases(
    named: dict[int, tuple[str, Label]],
    columns: list[list[Cell]],
    at: int,
    separator: str,
    options: Options,
) -> pd.DataFrame:
    if len(names := sorted({str(name) for name, _ in named.values()})) > 1:
        raise InputError(f"it holds vintages of {' and '.join(names[:2])}. Keep one series a file.")
    dates = resolve([label for _, label in named.values()], options).days
    values = np.column_stack(_values([columns[i] for i in named], separator, options))
    return _frame(stamps_of(columns[at], options), dates, values, options)


def _from_revisions(
    header: list[str], columns: list[list[Cell]], at: int | None, separator: str, options: Options
) -> pd.DataFrame:
    roles: dict[str, list[list[Cell]]] = {"start": [], "end": [], "period": [], "value": []}
    titled = any(title in headings.VALUE for title in header)
    for i, (title, cells) in enumerate(zip(header, columns, strict=False)):
        if KNOWN_FROM.fullmatch(title) or _KNOWN_UNTIL.fullmatch(title):
            roles["start" if KNOWN_FROM.fullmatch(title) else "end"].append(cells)
        elif i == at or re.search("date|period|time|quarter|month|year", title, re.I):
            if i == at or (at is None and title not in headings.OTHER_DATE and any(cells)):
                roles["period"].append(cells)
        elif title and (title in headings.VALUE or not titled) and any(map(is_number, cells)):
            roles["value"].append(cells)
    if len(roles["period"]) != 1 or len(roles["value"]) != 1:
        raise InputError("a table of revisions needs one column of dates and one of values.")
    stamps = stamps_of(roles["period"][0], options)
    (values,) = _values(roles["value"], separator, options)
    exact = Options(date_order=options.date_order)
    whole = any(map(EDITION.fullmatch, header))
    starts = release_days(roles["start"][0], whole, options)
    ends = starts.copy() if whole else np.full(len(starts), starts.max())
    for cells in roles["end"]:
        closed = [i for i, c in enumerate(cells) if not is_missing(c) and "9999" not in str(c)]
        if closed:
            ends[closed] = stamps_of([cells[i] for i in closed], exact).days
    dates = np.unique(starts)
    _, firsts, rows = np.unique(stamps.codes(), return_index=True, return_inverse=True)
    check_cells(len(firsts) * len(dates))
    table = np.full((len(firsts), len(dates)), np.nan)
    since, until = dates.searchsorted(starts), dates.searchsorted(ends, "right")
    given: dict[tuple[int, int], float] = {}
    for i in np.argsort(starts, kind="stable"):
        earlier = given.setdefault((rows[i], since[i]), values[i])
        if earlier < values[i] or earlier > values[i]:
            raise InputError(
                f"{stamps.days[i]} has two values on {starts[i]}. Keep one series a file."
            )
        table[rows[i], since[i] : until[i]] = values[i]
    # A date on which nothing changed is the edge of a fetch window, not a release.
    same = (table[:, 1:] == table[:, :-1]) | (np.isnan(table[:, 1:]) & np.isnan(table[:, :-1]))
    released = np.r_[True, ~same.all(axis=0)] | whole
    return _frame(stamps.take(firsts), dates[released], table[:, released], options)


def release_days(cells: Sequence[Cell], editions: bool, options: Options) -> Array:
    """An edition that is named by its month is dated at the 15th."""
    kinds, days = stamps_of(cells, Options("M" if editions else None, None, options.date_order))
    return np.where(editions & (kinds == "M"), days + np.timedelta64(14, "D"), days)


def stamps_of(cells: Sequence[Cell], options: Options) -> Stamps:
    labels = []
    for cell in cells:
        if (label := parse_label(cell)) is None or label.year is None:
            raise InputError(f"{cell!r} is not a period. Write it as 1990Q1 or 1990-01-31.")
        labels.append(label)
    return resolve(labels, options)


def _values(columns: list[list[Cell]], separator: str, options: Options) -> list[Array]:
    numbers = [Numbers(cells) for cells in columns]
    for column in numbers:
        if column.strays:
            raise InputError(f"{column.cells[column.strays[0]]!r} is not a number.")
    habit = shared_mark(numbers)
    return [column.values(options.decimal, habit, separator) for column in numbers]


def _frame(stamps: Stamps, dates: Array, values: Array, options: Options) -> pd.DataFrame:
    if len(set(stamps.kinds)) > 1 or stamps.kinds[0] == "H":
        raise InputError("its periods must be all years, quarters, months, weeks or days.")
    calendar = options.calendar or calendar_of(stamps.kinds[0], stamps.days)
    numbers = calendar.containing(stamps.days)
    table = pd.DataFrame(values, calendar.periods(numbers), pd.DatetimeIndex(dates.astype("M8[s]")))
    for labels in (table.index, table.columns.strftime("the vintage of %Y-%m-%d")):
        if labels.has_duplicates:
            raise InputError(f"{labels[labels.duplicated()][0]} appears more than once.")
    if np.isinf(values).any():
        raise InputError(f"a value is infinite at {table.index[np.isinf(values).any(axis=1)][0]}.")
    known = numbers[~np.isnan(values).all(axis=1)]
    if not len(known):
        raise InputError("every value is missing.")
    periods = calendar.periods(np.arange(known.min(), known.max() + 1))
    return table.dropna(axis=1, how="all").reindex(periods).sort_index(axis=1)
