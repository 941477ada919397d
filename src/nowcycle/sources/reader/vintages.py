"""Tables of vintages: a column for each release, or a row for each revision."""

import re

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, counted, listed
from nowcycle.notices import notify
from nowcycle.series.calendars import Array
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.grid import read_grid
from nowcycle.sources.reader.layouts import tables_in
from nowcycle.sources.reader.limits import Budget, out_of_memory
from nowcycle.sources.reader.numbers import Numbers, is_missing, is_number
from nowcycle.sources.reader.options import Options, either
from nowcycle.sources.reader.periods import (
    HALF_YEARLY,
    Stamps,
    are_halves,
    calendar_of,
    stamps_of,
)
from nowcycle.sources.reader.ranges import find_column
from nowcycle.sources.reader.releases import EDITION, KNOWN_FROM, Release, families, release_days
from nowcycle.sources.reader.sheets import Cell, Sheet, as_text, columns_of, quoted
from nowcycle.sources.reader.spellings import parse_label
from nowcycle.sources.reader.survey import Survey
from nowcycle.sources.reader.tables import Found

_KNOWN_UNTIL = re.compile(r"real[ _-]?time[ _]?end(?:[ _]date)?", re.I)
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
    sheets = read_grid(path, sheet=sheet, encoding=encoding, cells=cells)
    try:
        return _vintages(sheets, options, path)
    except MemoryError:
        raise out_of_memory(path) from None


def _vintages(sheets: list[Sheet], options: Options, path: PathLike) -> pd.DataFrame:
    held, tables = Survey(path, len(sheets) > 1), {}
    for sheet in sheets:
        try:
            if (table := _from_rows(sheet, options, held)) is not None:
                tables[sheet.name] = table
                continue
            for each in tables_in(sheet, options, vintages=True):
                if each.releases:
                    held.add(each, options)
        except InputError as error:
            held.faults.append(f"{held.place(sheet.name)}: {error}")
    tables |= _from_columns(held, options)
    if not tables:
        raise InputError(
            next(iter(held.faults), "")
            or f"{path} holds no vintages. It needs a column a vintage, named like GDPC1_20200130 "
            "or ROUTPUT65Q4, or the columns date and value with realtime_start or EDITION."
        )
    held.report()
    first, *rest = (sheet.name for sheet in sheets if sheet.name in tables)
    if rest:
        notify(
            "skipped",
            f"{path}: read the vintages in sheet {first!r}, and not those in {listed(rest)}. "
            f"Choose with {either('sheet', 'NAME')}.",
        )
    return tables[first]


def _from_columns(held: Survey, options: Options) -> dict[str, pd.DataFrame]:
    """Each series, by the sheet on which it starts."""
    dated = [(table.sheet.name, x, x.release) for table, x in held.found if x.release]
    if undated := [x.name.text for _, x in held.found if not x.release]:
        text = f"passed over {counted(len(undated), 'column')} with no date of release"
        held.remarks.append(("skipped", f"{held.path}: {text}: {listed(undated)}."))
    if guessed := [release.title for _, _, release in dated if release.guessed]:
        text = f"{len(guessed)} of the vintages have no day of release, and are dated by name"
        held.remarks.append(("dated", f"{held.path}: {text}: {listed(guessed)}."))
    series: dict[str, list[tuple[str, Found, Release]]] = {}
    for family, each in zip(families([(s, r) for s, _, r in dated]), dated, strict=True):
        series.setdefault(family, []).append(each)
    starts: dict[str, str] = {}
    for family, ((sheet, _, _), *_) in series.items():
        if starts.setdefault(sheet, family) != family:
            raise InputError(
                f"{held.place(sheet)}: it holds vintages of {starts[sheet]} and {family}. "
                "Keep one series a sheet, or give cells (--cells)."
            )
    tables = {}
    for sheet, family in starts.items():
        series[family] = [(s, _finite(x), release) for s, x, release in series[family]]
        sound = [(x, release) for _, x, release in series[family] if not x.problem]
        faults = [
            f"{held.place(s)}: {x.name.text}: {x.problem}"
            for s, x, _ in series[family]
            if x.problem
        ]
        if not sound:
            held.faults.append(faults[0])
            continue
        held.remarks += [("skipped", f"Skipped a vintage in {fault}") for fault in faults]
        try:
            tables[sheet] = _side_by_side(sound, options)
        except InputError as error:
            held.faults.append(f"{held.place(sheet)}: {error}")
    return tables


def _finite(x: Found) -> Found:
    if x.problem or not (infinite := np.isinf(x.values)).any():
        return x
    return x._replace(problem=f"the value for {x.stamps.days[infinite][0]} is infinite.")


def _side_by_side(vintages: list[tuple[Found, Release]], options: Options) -> pd.DataFrame:
    stamps = Stamps(*map(np.concatenate, zip(*(x.stamps for x, _ in vintages), strict=True)))
    _, firsts, rows = np.unique(stamps.codes(), return_index=True, return_inverse=True)
    Budget().spend(len(firsts) * len(vintages))
    table, start = np.full((len(firsts), len(vintages)), np.nan), 0
    for column, (x, _) in enumerate(vintages):
        own, start = rows[start : start + len(x.values)], start + len(x.values)
        if (counts := np.bincount(own)).max() > 1:
            kind, day = (part[firsts[counts.argmax()]] for part in stamps)
            period = day.astype(f"M8[{'M' if kind == 'Q' else kind if kind in 'YM' else 'D'}]")
            raise InputError(f"{period} appears more than once.")
        table[own, column] = x.values
    dates = np.array([release.day for _, release in vintages])
    return _frame(stamps.take(firsts), dates, table, options)


def _from_rows(sheet: Sheet, options: Options, held: Survey) -> pd.DataFrame | None:
    """None unless the sheet has a row for each revision."""
    at = None if options.period_column is None else find_column(sheet, options.period_column)
    for top, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        header = list(map(as_text, row))
        starts = [i for i, title in enumerate(header) if KNOWN_FROM.fullmatch(title)]
        dated = sum(parse_label(title) is not None for title in header)
        if not starts or len(header) < 3 or dated > 1:
            continue
        below = sheet.rows[top + 1 :]
        body = [row for row in below if any(map(parse_label, row[starts[0] :][:1]))]
        if not any(is_number(cell) for row in body for cell in row):
            continue
        if lost := sum(any(map(is_number, row)) for row in below) - sum(
            any(map(is_number, row)) for row in body
        ):
            text = f"passed over {counted(lost, 'row')} of numbers with no date of release."
            held.remarks.append(("skipped", f"{held.place(sheet.name)}: {text}"))
        if at is None and options.period_column is not None:
            raise InputError(f"it has no column {options.period_column!r}.")
        columns = [column[1:] for column in columns_of([row, *body])]
        return _from_revisions(header, columns, at, sheet, options, held)
    return None


def _from_revisions(
    header: list[str],
    columns: list[list[Cell]],
    at: int | None,
    sheet: Sheet,
    options: Options,
    held: Survey,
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
    values = _values(roles["value"][0], sheet, options, held)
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
    Budget().spend(len(firsts) * len(dates))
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


def _values(cells: list[Cell], sheet: Sheet, options: Options, held: Survey) -> Array:
    numbers = Numbers(cells)
    if numbers.strays:
        fault = f"{quoted(cells[numbers.strays[0]])} is not a number"
        if len(numbers.strays) >= numbers.count:
            raise InputError(f"{fault}.")
        text = f"took {counted(len(numbers.strays), 'value')} for missing: {fault}."
        held.remarks.append(("skipped", f"{held.place(sheet.name)}: {text}"))
    return numbers.values(options.decimal, None, sheet.separator)


def _frame(stamps: Stamps, dates: Array, values: Array, options: Options) -> pd.DataFrame:
    if stamps.kinds[0] == "H" or (
        are_halves(stamps.kinds[0], stamps.days) and not options.frequency
    ):
        raise InputError(HALF_YEARLY)
    if len(set(stamps.kinds)) > 1:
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
    Budget().spend(int(np.ptp(known)) * len(dates))
    periods = calendar.periods(np.arange(known.min(), known.max() + 1))
    return table.dropna(axis=1, how="all").reindex(periods).sort_index(axis=1)
