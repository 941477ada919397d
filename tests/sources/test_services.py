import gzip
import io
import json
import logging
import subprocess
import sys
import zipfile
from datetime import date, timedelta

import httpx
import pandas as pd
import pytest
from fake_services import HTML_PAGE, KEY, SILENCE, Answer, FakeServices

from nowcycle.errors import InputError
from nowcycle.sources.services import Client, Settings, SourceError, describe, replies, retries
from nowcycle.sources.services.transport import check_redirect

GDP = {"2020-01-01": 100.5, "2020-04-01": None, "2020-07-01": -3}
GDP_CSV = b"observation_date,GDP\n2020-01-01,100.5\n2020-04-01,\n2020-07-01,-3\n"
SDMX_CSV = b"KEY,TIME_PERIOD,OBS_VALUE\nA,2020-Q1,1.5\n"
OK = b"HTTP/1.1 200 OK\r\n"
QUEUED = Answer(
    body='<e:Envelope xmlns:e="urn:soap"><e:Body><n:syncResponse><queued><id>job-1</id>'
    "<status>SUBMITTED</status></queued></n:syncResponse></e:Body></e:Envelope>"
)


@pytest.fixture
def server():
    with FakeServices() as server:
        server.series = {"GDP": dict(GDP), "EXR/Q.USD": {"2020-Q1": 1.5}}
        server.files["gdp.csv"] = GDP_CSV
        yield server


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The waits that were asked for, on a clock that only they move."""
    waits = []
    monkeypatch.setattr(retries, "sleep", waits.append)
    monkeypatch.setattr(retries, "monotonic", lambda: sum(waits))
    return waits


@pytest.fixture
def keyed(server, monkeypatch):
    monkeypatch.setenv(server.settings["key_variable"], KEY)


@pytest.fixture
def fetch(server):
    def fetch(service="fred", code="GDP", **settings):
        with Client(Settings(**server.settings | settings)) as client:
            return client.fetch(service, code)

    return fetch


@pytest.fixture
def refusal(fetch):
    def refusal(*source, **settings):
        with pytest.raises(SourceError) as caught:
            fetch(*source, **settings)
        assert caught.value.__cause__ is None
        assert caught.value.__context__ is None
        return str(caught.value)

    return refusal


def job_status(status):
    return Answer(body=f"<n:status><n:key>job-1</n:key><n:status>{status}</n:status></n:status>")


def page(count, values, offset=0):
    days = dict.fromkeys(("date", "realtime_start", "realtime_end"), "2020-01-01")
    rows = [{**days, "value": value} for value in values]
    return Answer(body=json.dumps({"count": count, "offset": offset, "observations": rows}))


def zipped(member):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr(member, "text")
    return out.getvalue()


def test_settings_and_a_client_come_without_httpx():
    code = "import sys, nowcycle.sources.services as s; s.Client(s.Settings()); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "nowcycle.sources.services" in modules
    assert "httpx" not in modules


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ecb", "ftp://127.0.0.1/x"),
        ("fred_api", f"http://127.0.0.1/fred?api_key={KEY}"),
        ("key_variable", KEY),
        ("key_variable", "a" * 32),
        ("timeout", 0),
        ("timeout", 1e30),
        ("retries", -1),
        ("backoff", float("nan")),
    ],
)
def test_a_wrong_setting_is_named(name, value):
    with pytest.raises(InputError, match=name) as caught:
        Settings(**{name: value})
    assert KEY not in str(caught.value)


def test_an_unknown_service_gets_a_suggestion(fetch):
    with pytest.raises(InputError, match="Did you mean 'eurostat'"):
        fetch("eurostats")


def test_fred_without_a_key_follows_the_series(server, fetch):
    assert fetch() == (GDP_CSV, ".csv")
    server.series["GDP"]["2020-10-01"] = 7
    assert fetch().content == GDP_CSV + b"2020-10-01,7\n"


def test_fred_with_a_key_pages_into_the_same_file(server, fetch, keyed):
    server.page_size = 2
    server.script(None, Answer(503))
    assert fetch() == (GDP_CSV, ".csv")
    assert [request.query["offset"] for request in server.requests] == ["0", "2", "2"]


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([page(3, ["1"]), page(3, [], 1)], "cut off at 1 of its 3 rows"),
        ([page(2, ["1"]), page(3, ["2"], 1)], "changed between two pages"),
        ([page(2, ["1"]), page(2, ["1"])], "do not fit together"),
        ([page(1, ["1", "2"])], "do not fit together"),
        ([page(0, [])], "no observations"),
        ([page(10**9, ["1"])], "limit of 4,000,000 rows"),
        ([page(1, [KEY])], "malformed"),
        ([page(1, [None])], "malformed"),
        ([Answer(body='{"count": 3, "observations": [{"da')], "JSON reply is cut off"),
        ([Answer(body='{"error_message": "Closed today"}')], "Closed today"),
        ([HTML_PAGE], "HTML page"),
    ],
)
def test_faulty_pages_are_refused(server, refusal, keyed, answers, message):
    server.script(*answers)
    assert message in refusal(retries=0)


def test_alfred_needs_a_key(server, refusal):
    assert "environment variable FAKE_FRED_KEY" in refusal("alfred")
    assert not server.requests


def test_alfred_gives_each_value_with_its_days(server, fetch, keyed):
    server.vintages["GDP"] = {
        "2020-04-29": {"2020-01-01": 1.0},
        "2020-07-30": {"2020-01-01": 1.5, "2020-04-01": None},
    }
    assert fetch("alfred").content.decode().splitlines() == [
        "observation_date,GDP,realtime_start,realtime_end",
        "2020-01-01,1.0,2020-04-29,2020-07-29",
        "2020-01-01,1.5,2020-07-30,9999-12-31",
        "2020-04-01,,2020-07-30,9999-12-31",
    ]


def test_a_windows_edge_is_not_a_release(server, fetch, keyed):
    days = [str(date(2000, 1, 1) + timedelta(days=2 * i)) for i in range(4100)]
    server.page_size = 1500
    server.vintages["GDP"] = {
        day: {"1999-01-01": 5, "1999-04-01": i, "1999-07-01": int(100 <= i < 3000)}
        for i, day in enumerate(days)
    }
    table = pd.read_csv(io.BytesIO(fetch("alfred").content), index_col=0)
    assert table.loc["1999-01-01"].tolist() == [5, days[0], "9999-12-31"]
    assert table.loc["1999-04-01", "realtime_start"].tolist() == days
    assert table.loc["1999-07-01", "realtime_start"].tolist() == [days[0], days[100], days[3000]]
    assert len({request.query["realtime_start"] for request in server.requests}) == 3


def test_fred_gets_at_most_two_requests_a_second(server, waits):
    with Client(Settings(**server.settings)) as client:
        for _ in range(2):
            client.fetch("fred", "GDP")
        client.fetch("ecb", "EXR/Q.USD")
        assert waits == []
        client.fetch("fred", "GDP")
    assert waits == [1]


@pytest.mark.parametrize("service", ["ecb", "eurostat"])
def test_sdmx_urls_end_in_no_slash(server, fetch, service):
    download = fetch(service, "EXR/Q.USD/", **{service: server.settings[service] + "/"})
    table = pd.read_csv(io.BytesIO(download.content))
    assert table[["TIME_PERIOD", "OBS_VALUE"]].to_numpy().tolist() == [["2020-Q1", 1.5]]
    assert server.requests[0].path.endswith("/data/EXR/Q.USD")


@pytest.mark.parametrize(
    ("service", "code", "message"),
    [
        ("ecb", "EXR/Q.X", "ECB EXR/Q.X: the server answered HTTP 404: No series matches."),
        (
            "eurostat",
            "a/B",
            "Eurostat a/B: the server answered HTTP 400: INVALID_QUERY_DIMENSION_VALUE: a value is "
            "not allowed.",
        ),
        ("fred", "X", "FRED X: the server answered HTTP 404: Series not found."),
    ],
)
def test_a_missing_series_gives_its_code_and_the_reason(server, refusal, service, code, message):
    assert refusal(service, code) == f"Cannot fetch {message}"
    assert len(server.requests) == 1


@pytest.mark.parametrize(
    "body",
    [
        '{"errors": [{"code": 1, "message": "Not & never"}]}',
        '<?xml version="1.0"?><error code="400" message="Not &amp; never"/>',
        '<m:Error><m:ErrorMessage><c:Text lang="en">Not &amp; never</c:Text></m:ErrorMessage>',
        "Not\x1b &\r\n never",
        gzip.compress(b"Not & never", mtime=0),
    ],
)
def test_the_reason_is_found_in_any_format(server, refusal, body):
    server.script(Answer(400, body))
    assert refusal().endswith("HTTP 400: Not & never.")


def test_eurostats_queue_is_polled(server, fetch, waits):
    statuses = map(job_status, ["SUBMITTED", "PROCESSING", "AVAILABLE"])
    server.script(QUEUED, *statuses, Answer(body=gzip.compress(SDMX_CSV)))
    assert fetch("eurostat", "a/B", backoff=1).content == SDMX_CSV
    assert waits == [1, 2]
    assert [request.path for request in server.requests[-2:]] == [
        "/eurostat/1.0/async/status/job-1",
        "/eurostat/1.0/async/data/job-1",
    ]


@pytest.mark.parametrize(
    ("status", "message"), [("PROCESSING", "not ready within"), ("EXPIRED", "failed: EXPIRED")]
)
def test_eurostats_queue_is_given_up(server, refusal, status, message):
    server.script(QUEUED, *[job_status(status)] * 10)
    assert message in refusal("eurostat", "a/B", backoff=4)


def test_codes_stay_text(server, refusal):
    refusal("fred", "A&id=GDP#é")
    refusal("ecb", "EXR/../Q+M?x=1#y z")
    refusal("ecb", "../..")
    fred, odd, dots = server.requests
    assert fred.query == {"id": "A&id=GDP#é"}
    assert odd.path == "/ecb/data/EXR/..%2FQ+M%3Fx%3D1%23y%20z"
    assert dots.path == "/ecb/data/%2E%2E/%2E%2E"


@pytest.mark.parametrize(
    ("service", "code", "message"),
    [
        ("ecb", "EXR.Q.USD", "FLOW/KEY"),
        ("fred", " ", "empty"),
        ("url", "file:///gdp.csv", "http:// or https://"),
        ("url", "gdp.csv", "http:// or https://"),
        ("url", "http://[127.0.0.1/gdp.csv", "http:// or https://"),
    ],
)
def test_a_malformed_code_is_not_sent(server, refusal, service, code, message):
    assert message in refusal(service, code)
    assert not server.requests


def test_waits_double_until_the_retries_run_out(server, refusal, waits):
    server.broken["GDP"] = Answer(503, "Busy")
    assert "after 4 attempts, the server answered HTTP 503: Busy" in refusal(retries=3, backoff=1.5)
    assert waits == [1.5, 3, 6]


@pytest.mark.parametrize(
    ("retry_after", "wait"),
    [
        ("7", 7),
        ("86400", 120),
        ("Fri, 31 Dec 2999 23:59:59 GMT", 120),
        ("Sat, 01 Jan 2000 00:00:00 GMT", 2),
        ("soon", 20),
        (None, 20),
    ],
)
def test_a_rate_limit_is_waited_out(server, fetch, waits, retry_after, wait):
    server.script(Answer(429, headers={"Retry-After": retry_after} if retry_after else {}))
    assert fetch(backoff=2).content == GDP_CSV
    assert waits == [wait]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (Answer(body=" \n"), "empty"),
        (Answer(204), "empty"),
        (Answer(raw=b""), "cut off"),
        (Answer(body=GDP_CSV, headers={"Content-Length": "999"}), "cut off"),
        (Answer(raw=OK + b"Transfer-Encoding: chunked\r\n\r\n2\r\nab\r\n"), "cut off"),
        (Answer(raw=OK + b"Transfer-Encoding: chunked\r\n\r\nzz\r\nab\r\n"), "malformed"),
        (Answer(raw=OK + b"\r\n" + GDP_CSV[:-1]), "within its last row"),
        (Answer(body=GDP_CSV[:-6]), "within its last row"),
        (Answer(body=gzip.compress(GDP_CSV)[:-6]), "compressed reply is cut off"),
    ],
)
def test_a_broken_reply_is_asked_for_again(server, fetch, refusal, answer, message):
    server.script(answer, answer)
    assert message in refusal(retries=0)
    assert fetch(retries=1).content == GDP_CSV


@pytest.mark.parametrize(
    "answer",
    [
        SILENCE,
        Answer(raw=OK + b"X-Slow: ", drip=b"x"),
        Answer(raw=OK + b"\r\n" + GDP_CSV, drip=b"2021-01-01,1\n"),
    ],
    ids=["silent", "trickling headers", "trickling body"],
)
def test_a_slow_server_is_cut_off(server, refusal, answer):
    server.broken["GDP"] = answer
    assert "2 attempts, no complete reply came within the timeout" in refusal(
        timeout=0.1, retries=1
    )


def test_a_server_that_is_down(refusal):
    with FakeServices() as stopped:
        settings = stopped.settings
    assert "3 attempts, the server cannot be reached" in refusal(**settings)


@pytest.mark.parametrize("service", ["fred", "ecb", "eurostat", "url"])
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (HTML_PAGE, "HTML page in place of data: Down for maintenance"),
        (Answer(body='{"message": "Quota used"}'), "Quota used"),
        (Answer(body="Access denied"), "Access denied"),
    ],
)
def test_something_else_in_place_of_data(server, refusal, service, answer, message):
    server.script(answer)
    assert message in refusal(service, server.url("gdp.csv") if service == "url" else "a/B")
    assert len(server.requests) == 1


def test_a_header_alone_is_no_data(server, refusal):
    server.series["EXR/Q.USD"] = {}
    assert "no observations" in refusal("ecb", "EXR/Q.USD")


@pytest.mark.parametrize(
    "answer",
    [
        Answer(headers={"Content-Length": "1001"}),
        Answer(raw=OK + b"\r\n", drip=b"x" * 600),
        Answer(body=gzip.compress(b"x" * 5000)),
        Answer(body=gzip.compress(b"x" * 5000), headers={"Content-Encoding": "gzip"}),
        Answer(body=gzip.compress(gzip.compress(b"x" * 5000))),
    ],
)
def test_the_size_limit(server, refusal, monkeypatch, answer):
    monkeypatch.setattr(replies, "MAX_BYTES", 1000)
    server.script(answer)
    assert "over the limit" in refusal()


def test_redirects(server, fetch, refusal):
    server.script(Answer(302, headers={"Location": "/files/gdp.csv"}))
    assert fetch("url", server.url("old")).content == GDP_CSV
    server.broken["loop"] = Answer(301, headers={"Location": "loop"})
    assert "more than 10 times" in refusal("url", server.url("loop"))
    server.script(Answer(302, headers={"Location": "file:///gdp.csv"}))
    assert "from http to file is not followed" in refusal()
    with pytest.raises(replies.Failure, match="from https to http"):
        check_redirect("https", "http")


@pytest.mark.parametrize(
    ("name", "content", "suffix"),
    [
        ("download.php", zipped("xl/workbook.xml"), ".xlsx"),
        ("a.xls", zipped("content.xml"), ".ods"),
        ("a", b"\xd0\xcf\x11\xe0rest", ".xls"),
        ("a", b"PAR1 rest PAR1", ".parquet"),
        ("a", b"<stata_dta><header>", ".dta"),
        ("a", b"\x72\x02\x01\x00", ".dta"),
        ("a.TSV", b"date\tx\n2020\t1\n", ".tsv"),
        ("a.xls", b"<DATE>,<CLOSE>\n2020,1\n", ".csv"),
        ("a", "date,x\n2020,1\n".encode("utf-16"), ".csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_files_ending_comes_from_its_content(server, fetch, name, content, suffix):
    server.files[name] = content
    assert fetch("url", server.url(name)) == (content, suffix)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped("xl/workbook.xml")[:-30], "cut off"),
        (b"PAR1 rest", "cut off"),
        (zipped("a.csv"), "zip archive"),
        (b"%PDF-1.7", "PDF"),
        (b'<?xml version="1.0"?>\n<data/>', "XML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_refused(server, refusal, content, message):
    server.files["a.xlsx"] = content
    assert message in refusal("url", server.url("a.xlsx"))


@pytest.mark.parametrize(
    "answer",
    [
        Answer(400, json.dumps({"error_message": f"Bad key {KEY.upper()}"})),
        Answer(500, "x" * 350 + KEY, {"X-Echo": KEY}),
        Answer(body=f"<html><title>api_key={KEY}</title></html>"),
        Answer(raw=f"{KEY}\r\n\r\n".encode()),
        Answer(302, headers={"Location": f"http://127.0.0.1:{KEY}/"}),
    ],
)
def test_an_echoed_key_reaches_no_message_or_log(server, refusal, keyed, caplog, answer):
    caplog.set_level(logging.DEBUG)
    server.script(answer)
    message = refusal(retries=0)
    assert server.requests[0].query["api_key"] == KEY
    assert KEY[:8] not in message + caplog.text


def test_an_echoed_key_reaches_no_file(server, refusal, keyed):
    server.files["a.csv"] = f"# asked with {KEY}\n".encode() + GDP_CSV
    assert "contains the API key" in refusal("url", server.url("a.csv"))


def test_other_users_of_httpx_keep_their_log(server, fetch, caplog):
    caplog.set_level(logging.INFO)
    fetch()
    httpx.get(server.url("gdp.csv"), trust_env=False)
    assert len(caplog.records) == 1
    assert "gdp.csv" in caplog.text


def test_credentials_in_a_url_are_sent_and_not_shown(server, refusal, caplog):
    caplog.set_level(logging.DEBUG)
    url = server.url("a.csv?token=to%2Fken1&page=1").replace("//", "//reader:p%40ss@")
    server.script(Answer(401, "reader p@ss cmVhZGVyOnBAc3M= to/ken1 to%2Fken1 on page 1"))
    shown = f"URL {server.url('a.csv')}?…"
    assert refusal("url", url) == (
        f"Cannot fetch {shown}: the server answered HTTP 401: *** *** *** *** *** on page 1."
    )
    assert describe("url", url) == shown
    assert server.requests[0].headers["Authorization"] == "Basic cmVhZGVyOnBAc3M="
    assert server.requests[0].query["token"] == "to/ken1"
    assert "ken1" not in caplog.text


def test_unusable_proxy_settings_are_named(refusal, monkeypatch):
    monkeypatch.setenv("https_proxy", "unknown://127.0.0.1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert "HTTPS_PROXY" in refusal()
