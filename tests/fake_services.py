"""A server on 127.0.0.1 that stands in for FRED, ALFRED, the SDMX services and plain URLs.

with FakeServices() as server, Client(Settings(**server.settings)) as client:
    server.series["GDP"] = {"2020-01-01": 100.0, "2020-04-01": None}
    server.script(Answer(503))
    client.fetch("fred", "GDP")
"""

import contextlib
import json
import threading
from collections import deque
from dataclasses import dataclass, field
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

KEY = "0123456789abcdefghijklmnopqrstuv"
OPEN_END = "9999-12-31"


@dataclass
class Answer:
    """A reply. `raw` replaces all of it, status line included. After the reply, `drip` is sent
    again and again until the client leaves; `b""` just holds the connection open."""

    status: int = 200
    body: bytes | str = b""
    headers: dict[str, str] = field(default_factory=dict)
    raw: bytes | None = None
    drip: bytes | None = None

    def encoded(self):
        if self.raw is not None:
            return self.raw
        body = self.body.encode() if isinstance(self.body, str) else self.body
        headers = {"Content-Length": len(body), "Connection": "close", **self.headers}
        lines = [f"HTTP/1.1 {self.status} Status", *(f"{k}: {v}" for k, v in headers.items())]
        return "\r\n".join([*lines, "", ""]).encode() + body


SILENCE = Answer(raw=b"", drip=b"")
HTML_PAGE = Answer(body="<!DOCTYPE html><html><title>Down for maintenance</title></html>")


class Request(NamedTuple):
    path: str
    query: dict[str, str]
    headers: dict[str, str]


class FakeServices:
    """Change any attribute between requests.

    series       FRED id or "FLOW/KEY" -> {period: value or None}
    vintages     FRED id -> {release date: {period: value or None}}, each release in full
    files        name -> content, served at `url(name)`
    broken       service, id, "FLOW/KEY" or file name -> the `Answer` it gets until it is removed
    flows        SDMX-CSV tables of text by "service/flow", whose rows are served by key
    oecd_limit   requests after which the OECD blocks us
    page_size    rows on a page of the FRED API
    requests     all that were received
    """

    key = KEY

    def __init__(self):
        self.series, self.vintages, self.files, self.broken = {}, {}, {}, {}
        self.page_size, self.flows, self.oecd_limit = 100_000, {}, 60
        self.requests = []
        self._script, self._closing = deque(), threading.Event()
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.services = self
        self.address = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.005], daemon=True).start()
        return self

    def __exit__(self, *exception):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    @property
    def settings(self):
        """The fields of `Settings`. The key's variable is its own, so no real key is picked up."""
        return {
            "fred_api": f"{self.address}/fred",
            "fred_csv": f"{self.address}/graph/fredgraph.csv",
            "ecb": f"{self.address}/ecb",
            "eurostat": f"{self.address}/eurostat",
            **{name: f"{self.address}/{name}" for name in ("oecd", "imf", "bis", "ameco")},
            "key_variable": "FAKE_FRED_KEY",
            "timeout": 20.0,
            "retries": 2,
            "backoff": 0.0,
        }

    def url(self, name):
        return f"{self.address}/files/{name}"

    def script(self, *answers):
        """Give these answers to the next requests, one each. `None` lets a request through."""
        self._script.extend(answers)

    def _answer(self, request):
        self.requests.append(request)
        if self._script and (scripted := self._script.popleft()):
            return scripted
        path, query = request.path, request.query
        service, *_, flow, key = ["", "", *unquote(path).split("/")[1:]][2 * ("/data/" in path) :]
        if service in self.broken:
            return self.broken[service]
        asked = sum(each.path.startswith("/oecd/") for each in self.requests)
        if service == "oecd" and asked > self.oecd_limit:
            return Answer(429, "You have exceeded the number of requests", {"Retry-After": "0"})
        is_listed = f"{flow}/{key}" in self.series or f"{flow}/{key}" in self.broken
        is_by_key = service in ("oecd", "imf", "bis", "ameco", "eurostat") and "/data/" in path
        if (is_by_key and not is_listed) or f"{service}/{flow}" in self.flows:
            return self._by_key(self.flows.get(f"{service}/{flow}"), key, service, request)
        routes = {
            "/graph/fredgraph.csv": self._keyless,
            "/fred/series/observations": self._observations,
            "/fred/series/vintagedates": self._vintage_dates,
            "/ecb/data/": self._ecb,
            "/eurostat/sdmx/2.1/data/": self._eurostat,
            "/files/": self._file,
        }
        for prefix, serve in routes.items():
            if path.startswith(prefix):
                code = unquote(path.removeprefix(prefix)) or query.get("series_id", query.get("id"))
                return self.broken.get(code) or serve(code, query)
        return Answer(404, "No such path")

    def _by_key(self, table, key, service, request):
        if service == "imf" and "csv" not in request.headers.get("Accept", ""):
            return Answer(body='<?xml version="1.0"?><message/>')
        if table is not None:
            dimensions = table.drop(columns=["DATAFLOW", "LAST UPDATE"], errors="ignore")
            expected, given = dimensions.columns.get_loc("TIME_PERIOD"), key.count(".") + 1
            if service == "oecd" and given < expected:
                text = f"Not enough key values in query, expecting {expected} got {given}"
                return Answer(403, text)
            for part, column in zip(key.split("."), dimensions, strict=False):
                table = table[table[column].isin(part.split("+"))] if part else table
        if table is None or table.empty:
            return _no_such_series(service)
        shuffled = table.sample(frac=1, random_state=len(self.requests))
        return Answer(body=shuffled.to_csv(index=False))

    def _file(self, name, query):
        return Answer(body=self.files[name]) if name in self.files else Answer(404, "No such file")

    def _keyless(self, code, query):
        if code not in self.series:
            return Answer(404, "<html><head><title>Series not found</title></head></html>")
        return self._csv(f"observation_date,{code}", "{},{}", code)

    def _ecb(self, code, query):
        if code not in self.series or query.get("format") != "csvdata":
            return Answer(404, json.dumps({"title": "Not Found", "detail": "No series matches"}))
        row = code.replace("/", ".") + ",{},{},A"
        return self._csv("KEY,TIME_PERIOD,OBS_VALUE,OBS_STATUS", row, code)

    def _eurostat(self, code, query):
        if query.get("format") != "SDMX-CSV":
            return Answer(body='<?xml version="1.0"?><message/>')
        flow, key = code.split("/", 1)
        row = f"ESTAT:{flow.upper()}(1.0),01/01/24 11:00:00,{key}" + ",{},{},"
        return self._csv("DATAFLOW,LAST UPDATE,item,TIME_PERIOD,OBS_VALUE,OBS_FLAG", row, code)

    def _csv(self, header, row, code):
        rows = [row.format(period, _text(value, "")) for period, value in self.series[code].items()]
        return Answer(body="\n".join([header, *rows, ""]))

    def _vintage_dates(self, code, query):
        dates = sorted(self.vintages[code]) if code in self.vintages else None
        return self._page("vintage_dates", dates, query)

    def _observations(self, code, query):
        if "realtime_start" not in query:
            today, rows = date.today().isoformat(), None
            if code in self.series:
                rows = [_row(*each, today, today) for each in self.series[code].items()]
            return self._page("observations", rows, query)
        first, last = query["realtime_start"], query["realtime_end"]
        if sum(first <= day <= last for day in self.vintages[code]) > 2000:
            return _fred_error("Too many vintage dates.")
        rows = [
            _row(period, value, max(start, first), min(end, last))
            for period, value, start, end in _spells(self.vintages[code])
            if start <= last and end >= first
        ]
        return self._page("observations", rows, query)

    def _page(self, name, rows, query):
        if query.get("api_key") != self.key:
            return _fred_error(f"The key {query.get('api_key')} is not registered.")
        if rows is None or query.get("file_type") != "json":
            return _fred_error("The series does not exist.")
        offset = int(query.get("offset", 0))
        page = rows[offset : offset + self.page_size]
        return Answer(body=json.dumps({"count": len(rows), "offset": offset, name: page}))


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        services, parts = self.server.services, urlsplit(self.path)
        request = Request(parts.path, dict(parse_qsl(parts.query)), dict(self.headers))
        answer = services._answer(request)
        with contextlib.suppress(ConnectionError):
            self.wfile.write(answer.encoded())
            while answer.drip is not None and not services._closing.wait(0.01):
                self.wfile.write(answer.drip)

    def log_message(self, *arguments):
        pass


def _text(value, missing):
    return missing if value is None else str(value)


def _row(period, value, start, end):
    return {
        "date": period,
        "value": _text(value, "."),
        "realtime_start": start,
        "realtime_end": end,
    }


def soap_fault(status, code, text):
    fault = f"<faultcode>{code}</faultcode><faultstring>{text}</faultstring>"
    return Answer(status, f'<S:Fault xmlns:S="urn:soap">{fault}</S:Fault>')


def _no_such_series(service):
    if service in ("eurostat", "ameco"):
        return soap_fault(400, 150, "INVALID_QUERY_DIMENSION_VALUE: a value is not allowed")
    if service == "imf":
        return Answer(body="DATAFLOW,COUNTRY,INDICATOR,FREQUENCY,TIME_PERIOD,OBS_VALUE\n")
    return Answer(404, "NoRecordsFound")


def _fred_error(message):
    body = json.dumps({"error_code": 400, "error_message": message})
    return Answer(400, body, {"Content-Type": "text/xml"})


def _spells(releases):
    """[period, value, first day, last day] for each value that was ever the published one."""
    spells, current = [], {}
    for day, values in sorted(releases.items()):
        for period in list(current):
            if period not in values or values[period] != current[period][1]:
                current.pop(period)[3] = str(date.fromisoformat(day) - timedelta(days=1))
        for period in values.keys() - current.keys():
            current[period] = [period, values[period], day, OPEN_END]
            spells.append(current[period])
    return sorted(spells, key=lambda spell: (spell[0], spell[2]))
