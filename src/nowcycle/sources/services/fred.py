"""FRED's latest values and ALFRED's vintages, each as one CSV file."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any, NamedTuple, TypeVar

from nowcycle.sources.services import replies
from nowcycle.sources.services.addresses import join
from nowcycle.sources.services.replies import Download, Failure, PassingFailure, Reply
from nowcycle.sources.services.retries import Pace, Requester

REQUESTS_A_SECOND = 2  # which also keeps to 120 a minute
# FRED allows 2000; the margin is for releases that land while the download runs.
VINTAGES_A_WINDOW = 1990
MAX_ROWS = 4_000_000
MAX_PAGES = 500
EARLIEST, OPEN_END = date(1776, 7, 4), date(9999, 12, 31)
_DAY = timedelta(days=1)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")

Row = TypeVar("Row")


class Spell(NamedTuple):
    """A period's value, and the first and last day on which it was the published one."""

    period: date
    value: str
    start: date
    end: date


class Fred:
    def __init__(self, requester: Requester) -> None:
        self._requester, self._settings = requester, requester.settings
        self._pace = Pace(REQUESTS_A_SECOND)

    @property
    def key(self) -> str:
        return os.environ.get(self._settings.key_variable, "").strip()

    def latest(self, code: str) -> Download:
        if not self.key:
            url = join(self._settings.fred_csv, id=code)
            return self._requester.get(url, _keyless_file, self._pace)
        spells = self._all_pages("observations", "observations", _spell, code)
        return _table(["observation_date", code], [(each.period, each.value) for each in spells])

    def vintages(self, code: str) -> Download:
        if not self.key:
            raise Failure(
                "ALFRED's vintages need a FRED API key, which is free. "
                f"Put yours in the environment variable {self._settings.key_variable}"
            )
        releases = self._all_pages(
            "vintagedates", "vintage_dates", date.fromisoformat, code, **_window(EARLIEST, OPEN_END)
        )
        edges = sorted(set(releases))[VINTAGES_A_WINDOW::VINTAGES_A_WINDOW]
        ends = [*(edge - _DAY for edge in edges), OPEN_END]
        spells: list[Spell] = []
        for start, end in zip([EARLIEST, *edges], ends, strict=True):
            spells += self._all_pages(
                "observations", "observations", _spell, code, **_window(start, end)
            )
            _check_row_count(len(spells))
        header = ["observation_date", code, "realtime_start", "realtime_end"]
        return _table(header, _merged(spells, set(edges)))

    def _all_pages(
        self, endpoint: str, field: str, convert: Callable[[Any], Row], code: str, **window: str
    ) -> list[Row]:
        query = {"series_id": code, "api_key": self.key, "file_type": "json", **window}
        rows: list[Row] = []
        counts = set()
        for _ in range(MAX_PAGES):
            url = join(self._settings.fred_api, "series", endpoint, **query, offset=len(rows))
            parse = partial(_page, field=field, convert=convert, offset=len(rows))
            count, page = self._requester.get(url, parse, self._pace)
            rows += page
            counts.add(count)
            if len(counts) > 1:
                raise Failure("the series changed between two pages. Try again")
            if len(rows) == count:
                return rows
        raise Failure(f"the reply runs to more than {MAX_PAGES} pages")


def _window(start: date, end: date) -> dict[str, str]:
    return {"realtime_start": start.isoformat(), "realtime_end": end.isoformat()}


def _keyless_file(reply: Reply) -> Download:
    header = replies.csv_header(reply)
    if len(header) < 2 or header[0].lower() not in ("observation_date", "date"):
        raise Failure(replies.with_reason("the reply is not FRED's CSV", reply.content))
    replies.check_rows(reply)
    return Download(reply.content, ".csv")


def _page(
    reply: Reply, field: str, convert: Callable[[Any], Row], offset: int
) -> tuple[int, list[Row]]:
    """The number of rows on all pages, and the rows of this one."""
    replies.refuse_markup(reply.content)
    page = replies.parsed_json(reply.content)
    if page is None and replies.opening(reply.content).startswith("{"):
        raise PassingFailure("the JSON reply is cut off or damaged")
    if not isinstance(page, dict) or field not in page:
        raise Failure(replies.with_reason("the reply is not FRED's data", reply.content))
    try:
        count, rows = int(page["count"]), [convert(row) for row in page[field]]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise Failure("the reply has a missing or malformed count, date or value") from None
    _check_row_count(count)
    if page.get("offset", offset) != offset or offset + len(rows) > count:
        raise Failure("the pages of the reply do not fit together")
    if not rows and offset < count:
        raise PassingFailure(f"the reply is cut off at {offset:,} of its {count:,} rows")
    return count, rows


def _check_row_count(count: int) -> None:
    if count > MAX_ROWS:
        raise Failure(f"the series has more than the limit of {MAX_ROWS:,} rows")


def _spell(row: dict[str, str]) -> Spell:
    # Only dates and numbers pass, so nothing that the server echoes can reach the file.
    value = "" if row["value"] == "." else row["value"]
    if value != "" and not _NUMBER.fullmatch(value):
        raise ValueError
    period, start, end = (
        date.fromisoformat(row[name]) for name in ("date", "realtime_start", "realtime_end")
    )
    return Spell(period, value, start, end)


def _merged(spells: Iterable[Spell], edges: set[date]) -> list[Spell]:
    """Rejoin the spells that FRED clipped at the edge between two windows."""
    whole: list[Spell] = []
    for spell in sorted(spells, key=lambda each: (each.period, each.start)):
        if whole and spell.start in edges and _continues(whole[-1], spell):
            whole[-1] = whole[-1]._replace(end=spell.end)
        else:
            whole.append(spell)
    return whole


def _continues(earlier: Spell, later: Spell) -> bool:
    same = (earlier.period, earlier.value) == (later.period, later.value)
    return same and later.start - earlier.end == _DAY


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Download:
    if not rows:
        raise Failure("the reply holds no observations")
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([header, *rows])
    return Download(out.getvalue().encode(), ".csv")
