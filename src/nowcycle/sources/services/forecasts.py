"""Marking the last actual year in a reply whose forecasts would otherwise pass for data.

The mark is the column that the IMF gives its World Economic Outlook, which the reader knows.
"""

import csv
import io
import re
from collections.abc import Callable
from datetime import datetime

from nowcycle.sources.services.replies import Download, Failure

LAST_ACTUAL = "LATEST_ACTUAL_ANNUAL_DATA"
_SPRING = 4  # the month from which AMECO has data, not forecasts, for the year just ended
_OUTLOOK_YEARS = 7  # five years of forecasts, the edition's own year, and the one before

Rows = list[dict[str, str]]


def marked(table: Download, last_actual_years: Callable[[Rows], list[int]]) -> Download:
    """As it is, if the publisher has marked any row."""
    reader = csv.DictReader(io.StringIO(table.content.decode("utf-8-sig", "replace")), restval="")
    rows = list(reader)
    if any(re.search(r"\d{4}", row.get(LAST_ACTUAL, "")) for row in rows):
        return table
    out, columns = io.StringIO(), list(dict.fromkeys([*(reader.fieldnames or ()), LAST_ACTUAL]))
    writer = csv.DictWriter(out, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    for row, year in zip(rows, last_actual_years(rows), strict=True):
        writer.writerow(row | {LAST_ACTUAL: year})
    return Download(out.getvalue().encode(), table.suffix)


def by_last_update(rows: Rows) -> list[int]:
    """AMECO's forecasts start with the year of its edition."""
    try:
        days = [datetime.strptime(row["LAST UPDATE"].split()[0], "%d/%m/%y") for row in rows]
    except (KeyError, IndexError, ValueError):
        raise Failure(
            "the reply has no LAST UPDATE as dd/mm/yy, so its forecasts cannot be told from data"
        ) from None
    return [day.year - (1 if day.month >= _SPRING else 2) for day in days]


def in_outlook(rows: Rows) -> list[int]:
    """A guess on the safe side, from the last year of the forecasts."""
    years = [int(year) for row in rows if (year := row.get("TIME_PERIOD", "")[:4]).isdecimal()]
    return [max(years, default=_OUTLOOK_YEARS) - _OUTLOOK_YEARS] * len(rows)
