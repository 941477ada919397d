"""All that the sheets of a file hold: series, tables that cannot be read, and other numbers."""

from dataclasses import dataclass, field

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader.layouts import tables_in
from nowcycle.sources.reader.omissions import has_table, why_no_periods
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.sheets import Sheet
from nowcycle.sources.reader.tables import Found, Table


@dataclass
class Survey:
    path: PathLike
    several: bool  # sheets
    found: list[tuple[Table, Found]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    remarks: list[tuple[str, str]] = field(default_factory=list)  # the kind of notice, and its text

    def place(self, sheet: str) -> str:
        return f"{self.path}, sheet {sheet!r}" if self.several else str(self.path)

    def add(self, table: Table, options: Options) -> None:
        place = self.place(table.sheet.name)
        try:
            series, remarks = table.read(options)
        except InputError as error:
            self.faults.append(f"{place}: {error}")
        else:
            self.found += [(table, each) for each in series]
            self.remarks += [(kind, f"{place}: {text}") for kind, text in remarks]

    def report(self) -> None:
        for fault in self.faults:
            notify("skipped", f"Skipped a table in {fault}")
        for kind, text in dict.fromkeys(self.remarks):
            notify(kind, text)


def survey(sheets: list[Sheet], options: Options, path: PathLike) -> Survey:
    """Raises InputError, with the likeliest cause, if there is no series at all."""
    held, unread, blank = Survey(path, len(sheets) > 1), [], []
    for sheet in sheets:
        place = held.place(sheet.name)
        try:
            tables = [] if sheet.problem else tables_in(sheet, options)
        except InputError as error:
            tables, sheet = [], sheet._replace(problem=str(error))
        if sheet.problem:
            held.faults.append(f"{place}: {sheet.problem}")
        for table in tables:
            axis = table.axis
            if held.several and axis.doubtful and axis.distinct < len(axis.rows):
                continue  # a list of contents, with the dates on which its entries start
            if table.has_values:
                held.add(table, options)
            elif has_table(sheet) and len(tables) == 1:
                unread.append(f"{place}: {table.why_no_values()}")
            else:
                blank.append(f"{place}: {table.why_no_values()}")
        if not tables and not sheet.problem:
            (unread if has_table(sheet) else blank).append(_undated(sheet, options, place))
    held.faults += unread
    if not held.found:
        raise InputError([*held.faults, *blank, f"{path} has no table of periods and values."][0])
    return held


def _undated(sheet: Sheet, options: Options, place: str) -> str:
    if options.cells is not None and not any(cell != "" for row in sheet.rows for cell in row):
        return f"{place} has nothing in the cells {options.cells}."
    if options.period_column is not None:
        return (
            f"{place} has no periods in a column {options.period_column!r}. Give period_column "
            "(--period-column) the heading or the letter of the column that holds them."
        )
    return f"{place} has no column or row of periods: {why_no_periods(sheet)}"
