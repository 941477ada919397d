"""What the user can state where a file does not show it."""

import codecs
import json
from dataclasses import dataclass

from nowcycle.errors import InputError, check_choice
from nowcycle.series.calendars import Calendar, check_fiscal_start
from nowcycle.sources.reader.ranges import parse_range

DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    frequency: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    cells: str | None = None
    period_column: str | None = None
    fiscal_start: int | None = None

    def __post_init__(self) -> None:
        if self.frequency is not None:
            Calendar.named(self.frequency)
        if self.decimal is not None:
            check_choice("decimal (--decimal)", self.decimal, (".", ","))
        if self.date_order is not None:
            check_choice("date_order (--date-order)", self.date_order, DATE_ORDERS)
        if self.cells is not None:
            parse_range(self.cells)
        if self.period_column is not None and not (
            isinstance(self.period_column, str) and self.period_column.strip()
        ):
            raise InputError(
                f"period_column (--period-column) cannot be {self.period_column!r}. Give a "
                "heading, or a letter such as B."
            )
        if self.fiscal_start is not None:
            check_fiscal_start(self.fiscal_start)
        if self.encoding is not None:
            try:
                codecs.encode("", self.encoding).decode(self.encoding)
            except (LookupError, TypeError, ValueError, AttributeError):
                raise InputError(
                    f"There is no encoding {self.encoding!r}. Give one such as "
                    f"{either('encoding', 'cp1252')}."
                ) from None

    @property
    def calendar(self) -> Calendar | None:
        return None if self.frequency is None else Calendar.named(self.frequency)


def either(option: str, *values: object) -> str:
    """The option's values as Python and the command line spell them."""
    return " or ".join(
        f"{option}={json.dumps(v)} (--{option.replace('_', '-')} {v})" for v in values
    )
