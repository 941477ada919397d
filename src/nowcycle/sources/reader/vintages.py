"""Tables of vintages: a column for each release, or a row for each revision."""

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, counted, listed
from nowcycle.notices import notify
from nowcycle.series.calendars import Array
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.grid import read_grid
from nowcycle.sources.reader.keys import Field
from nowcycle.sources.reader.layouts import tables_in
from nowcycle.sources.reader.limits import Budget, in_memory
from nowcycle.sources.reader.numbers import is_missing, is_number
from nowcycle.sources.reader.options import Options, either
from nowcycle.sources.reader.periods import HALF_YEARLY, Stamps, are_halves, calendar_of
from nowcycle.sources.reader.releases import Release, families, release_days
from nowcycle.sources.reader.sheets import Sheet
from nowcycle.sources.reader.spellings import parse_label
from nowcycle.sources.reader.survey import Survey
from nowcycle.sources.reader.tables import Found, Table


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
    with in_memory(path):
        sheets = read_grid(path, sheet=sheet, encoding=encoding, cells=cells)
        return _vintages(sheets, options, path)


def _vintages(sheets: list[Sheet], options: Options, path: PathLike) -> pd.DataFrame:
    held, tables = Survey(path, len(sheets) > 1), {}
    for sheet in sheets:
        try:
            for table in tables_in(sheet, options, vintages=True):
                if table.releases:
                    held.add(table, options)
                elif table.numeric and (released := table.known_from(expected=True)):
                    tables[sheet.name] = _from_rows(table, released, options, held)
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


def _side_by_side(vintages: list[tuple[Found, Release]], options: Options) -> pd.DataFrame:
    stamps = Stamps(*map(np.concatenate, zip(*(x.stamps for x, _ in vintages), strict=True)))
    days = np.concatenate([np.full(len(x.values), release.day) for x, release in vintages])
    return _frame(stamps, np.concatenate([x.values for x, _ in vintages]), days, days, options)


def _from_rows(table: Table, released: Field, options: Options, held: Survey) -> pd.DataFrame:
    fields, whole = table.fields, released.heading in headings.EDITION
    lines = [i for i in table.numeric if fields[i].heading not in headings.OTHER_DATE]
    lines = [i for i in lines if fields[i].heading in headings.VALUE] or lines
    lines = [i for i in lines if fields[i].heading]
    if len(lines) != 1 or table.axis.problem:
        raise InputError(table.axis.problem or "a table of revisions needs one column of values.")
    values, problems = table.column(lines[0], options.decimal, None)
    values[list(problems)] = np.nan
    rows = np.flatnonzero([parse_label(cell) is not None for cell in released.cells])
    if problems and np.isnan(values).all():
        raise InputError(next(iter(problems.values())))
    lost = sum(map(is_number, table.lines[lines[0]])) - np.isfinite(values[rows]).sum()
    if lost or problems:
        cause = next(iter(problems.values()), "a period or a date of release is missing.")
        text = f"passed over {counted(max(lost, len(problems)), 'value')}: {cause}"
        held.remarks.append(("skipped", f"{held.place(table.sheet.name)}: {text}"))
    starts = release_days(released.part(rows).cells, whole, options)
    ends = starts.copy() if whole else np.full(len(starts), starts.max())
    for cells in (f.part(rows).cells for f in fields.values() if f.heading in headings.KNOWN_UNTIL):
        closed = [i for i, c in enumerate(cells) if not is_missing(c) and "9999" not in str(c)]
        if closed:
            ends[closed] = release_days([cells[i] for i in closed], False, options)
    frame = _frame(table.axis.stamps.take(rows), values[rows], starts, ends, options)
    # A date on which nothing changed is the edge of a fetch window, not a release.
    known = frame.fillna(np.inf)
    return frame.loc[:, (known != known.shift(axis=1)).any() | whole]


def _frame(
    stamps: Stamps, values: Array, starts: Array, ends: Array, options: Options
) -> pd.DataFrame:
    """Each value holds from its start until its end, or until a later one replaces it."""
    kind = stamps.kinds[0]
    if kind == "H" or (are_halves(kind, stamps.days) and not options.frequency):
        raise InputError(HALF_YEARLY)
    if (stamps.kinds != kind).any():
        raise InputError("its periods must be all years, quarters, months, weeks or days.")
    calendar = options.calendar or calendar_of(kind, stamps.days)
    numbers = calendar.containing(stamps.days)
    if np.isnan(values).all():
        raise InputError("every value is missing.")
    dates, columns = np.unique(starts, return_inverse=True)
    rows = numbers - numbers.min()
    Budget().spend(int(rows.max() + 1) * len(dates))
    # Which of the values each cell shows, if any.
    shown = np.full((rows.max() + 1, len(dates)), np.nan)
    shown[rows, columns] = np.arange(len(values))
    rivals = values[shown[rows, columns].astype(int)]
    if (clashes := np.flatnonzero(~np.isclose(rivals, values, 0, 0, equal_nan=True))).size:
        raise InputError(
            f"{calendar.label(numbers[clashes[0]])} appears more than once, with two values on "
            f"{starts[clashes[0]]}. Keep one series a file."
        )
    latest = pd.DataFrame(shown).ffill(axis=1).fillna(-1).to_numpy(int)
    cells = np.where((latest >= 0) & (ends[latest] >= dates), values[latest], np.nan)
    periods = calendar.periods(np.arange(numbers.min(), numbers.max() + 1))
    table = pd.DataFrame(cells, periods, pd.DatetimeIndex(dates.astype("M8[s]")))
    return table.loc[table.first_valid_index() : table.last_valid_index()].dropna(axis=1, how="all")
