"""SDMX keys: one request for many series, and each one's rows from the reply.

A key has a part for each dimension. "+" joins codes, and an empty part matches all.
"""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Collection, Sequence

_BEFORE_THE_KEY = {
    "DATAFLOW",
    "STRUCTURE",
    "STRUCTURE[;]",
    "STRUCTURE_ID",
    "ACTION",
    "LAST UPDATE",
    "KEY",
}
_MONTHS_BEHIND = 12  # a series that is further behind another of its key is no longer updated


def code_of(cell: str) -> str:
    """With labels, a cell reads "USA: United States"."""
    return cell.partition(": ")[0].strip()


def merged(keys: Sequence[str]) -> str:
    """The narrowest key that matches all that these do. They must have as many parts."""
    dimensions = zip(*(key.split(".") for key in keys), strict=True)
    return ".".join(
        "+".join(dict.fromkeys("+".join(parts).split("+"))) if all(parts) else ""
        for parts in dimensions
    )


def is_annual(code: str) -> bool:
    """Of FLOW/KEY. Other dimensions than the frequency may have a code "A" too."""
    parts = set(re.split(r"[.+]", code.partition("/")[2]))
    return "A" in parts and not parts & {"Q", "M"}


def _last_month(period: str) -> int:
    """Counted from the year 0, for 2026, 2026-Q1, 2026-S1, 2026-03, 2026-M03 or a day."""
    found = re.match(r"(\d{4})(?:-?([QSM]?)(\d\d?))?", period.strip())
    if not found:
        return 0
    year, kind, number = found.groups()
    return 12 * int(year) + (int(number) * {"Q": 3, "S": 6}.get(kind, 1) if number else 12)


class Table:
    """A reply's rows by series. Rows come in no order, so they are sorted."""

    def __init__(self, content: bytes, dimensions: int) -> None:
        self._header, *rows = csv.reader(io.StringIO(content.decode("utf-8-sig", "replace")))
        names = list(map(code_of, self._header))
        own = [i for i, name in enumerate(names) if name not in _BEFORE_THE_KEY][:dimensions]
        self._time, value = names.index("TIME_PERIOD"), names.index("OBS_VALUE")
        self._series: dict[tuple[str, ...], list[list[str]]] = defaultdict(list)
        for row in rows:
            if len(row) == len(names) and row[value].strip() not in ("", "NaN"):
                self._series[tuple(code_of(row[i]) for i in own)].append(row)

    def codes(self, key: str) -> list[tuple[str, ...]]:
        """Of each series that the key matches."""
        wanted = [part.split("+") if part else None for part in key.split(".")]
        return [
            codes
            for codes in sorted(self._series)
            if all(any_of is None or c in any_of for c, any_of in zip(codes, wanted, strict=False))
        ]

    def matching(
        self, key: str, longest: bool = False, in_use: Collection[tuple[str, ...]] = ()
    ) -> bytes | None:
        """As CSV; None if there is nothing. `longest` keeps one series."""
        if not (found := self.codes(key)):
            return None
        if longest:
            found = [self._longest(found, in_use)]
        rows = [
            row
            for codes in found
            for row in sorted(self._series[codes], key=lambda row: row[self._time])
        ]
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows([self._header, *rows])
        return out.getvalue().encode()

    def _longest(
        self, found: list[tuple[str, ...]], in_use: Collection[tuple[str, ...]]
    ) -> tuple[str, ...]:
        """Of the series that are still updated, the one with the most values. The one in use
        counts double, so that the choice does not change as another catches up."""
        ends = {c: max(_last_month(row[self._time]) for row in self._series[c]) for c in found}
        live = [codes for codes in found if ends[codes] > max(ends.values()) - _MONTHS_BEHIND]
        return max(live, key=lambda c: len(self._series[c]) * (2 if c in in_use else 1))
