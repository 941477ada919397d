"""SDMX keys: one request for many series, and each one's rows from the reply.

A key has a part for each dimension. "+" joins codes, and an empty part matches all.
"""

import csv
import io
from collections import defaultdict
from collections.abc import Sequence

_BEFORE_THE_KEY = {
    "DATAFLOW",
    "STRUCTURE",
    "STRUCTURE[;]",
    "STRUCTURE_ID",
    "ACTION",
    "LAST UPDATE",
    "KEY",
}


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

    def matching(self, key: str, longest: bool = False) -> bytes | None:
        """As CSV; None if there is nothing. `longest` keeps one series: of those that reach the
        latest year, the one with the most values."""
        wanted = [part.split("+") if part else None for part in key.split(".")]
        found = [
            sorted(rows, key=lambda row: row[self._time])
            for codes, rows in sorted(self._series.items())
            if all(any_of is None or c in any_of for c, any_of in zip(codes, wanted, strict=False))
        ]
        if not found:
            return None
        if longest:
            found = [max(found, key=lambda rows: (rows[-1][self._time][:4], len(rows)))]
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            [self._header, *(r for s in found for r in s)]
        )
        return out.getvalue().encode()
