"""All that the sheets of a file hold: series, tables that cannot be read, and other numbers."""

from dataclasses import dataclass, field

import numpy as np

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader.layouts import stacked_parts, tables_in
from nowcycle.sources.reader.omissions import has_table, is_contents, why_no_periods
from nowcycle.sources.reader.options import Options
from nowcycle.sources.reader.sheets import Sheet
from nowcycle.sources.reader.tables import Found, Table

_MOST_PARTS = 200


@dataclass
class Survey:
    path: PathLike
    several: bool  # sheets
    found: list[tuple[Table, Found]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)  # sheets of numbers with no periods
    blank: list[str] = field(default_factory=list)  # why the other sheets gave nothing
    remarks: list[tuple[str, str]] = field(default_factory=list)  # the kind of notice, and its text

    @property
    def is_clean(self) -> bool:
        spoiled = any(each.problem for _, each in self.found)
        return not (spoiled or self.faults or self.unread or self.remarks or not self.found)

    @property
    def count(self) -> int:
        """Of the values in sound series."""
        sound = (x for _, x in self.found if not x.problem)
        codes = (x.stamps.codes()[~np.isnan(x.values)] for x in sound)
        return sum(len(own) for own in codes if len(set(own)) == len(own))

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
        for fault in self.faults + self.unread:
            notify("skipped", f"Skipped a table in {fault}")
        for kind, text in dict.fromkeys(self.remarks):
            notify(kind, text)


def survey(sheets: list[Sheet], options: Options, path: PathLike) -> Survey:
    """Raises InputError, with the likeliest cause, if there is no series at all."""
    held = Survey(path, len(sheets) > 1)
    for sheet in sheets:
        own = _of_sheets([sheet], options, held)
        # Tables that lie one under another need not share their column of periods, or its form.
        if not own.is_clean and 1 < len(parts := stacked_parts(sheet)) <= _MOST_PARTS:
            own = max(own, _of_sheets(parts, options, held), key=lambda each: each.count)
        held.found += own.found
        held.faults += own.faults
        held.unread += own.unread
        held.blank += own.blank
        held.remarks += own.remarks
    if not held.found:
        causes = [*held.faults, *held.unread, *held.blank]
        raise InputError(next(iter(causes), f"{path} has no table of periods and values."))
    return held


def _of_sheets(sheets: list[Sheet], options: Options, file: Survey) -> Survey:
    held = Survey(file.path, file.several)
    for sheet in sheets:
        place = held.place(sheet.name)
        try:
            tables = [] if sheet.problem else tables_in(sheet, options)
        except InputError as error:
            tables, sheet = [], sheet._replace(problem=str(error))
        # Any numbers count in a part of a sheet, since the whole was a table.
        numbered = has_table(sheet, least=1 if len(sheets) > 1 else 6)
        if sheet.problem:
            held.faults.append(f"{place}: {sheet.problem}")
        elif not tables:
            (held.unread if numbered else held.blank).append(_undated(sheet, options, place))
        for table in tables:
            axis = table.axis
            listed = (axis.doubtful and axis.distinct < len(axis.rows)) or not table.numeric
            if held.several and listed and is_contents(sheet):
                held.blank += [] if table.numeric else [f"{place}: {table.why_no_values()}"]
                continue
            if table.numeric:
                held.add(table, options)
            else:
                causes = held.unread if numbered and len(tables) == 1 else held.blank
                causes.append(f"{place}: {table.why_no_values()}")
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
