"""SDMX-CSV from the ECB, Eurostat, the OECD, the IMF, the BIS and AMECO."""

from collections.abc import Callable

from nowcycle.sources.services import replies
from nowcycle.sources.services.addresses import join
from nowcycle.sources.services.forecasts import by_last_update, in_outlook, marked
from nowcycle.sources.services.keys import code_of
from nowcycle.sources.services.replies import Download, Failure, Reply
from nowcycle.sources.services.retries import Requester

# The IMF sends XML or JSON unless a header asks for CSV. The ECB refuses that same header.
IMF_FORMATS = {
    "/external/sdmx/2.1": "application/vnd.sdmx.data+csv;version=1.0.0",
    "/external/sdmx/3.0": "text/csv",
}


def from_oecd(requester: Requester, code: str) -> Download:
    url = join(requester.settings.oecd, "data", *_flow_and_key(code), format="csvfile")
    return requester.get(url, _table, blocks=True)


def from_imf(requester: Requester, code: str) -> Download:
    url = join(requester.settings.imf, "data", *_flow_and_key(code))
    table = requester.get(url, _table, accept=IMF_FORMATS["/external/sdmx/2.1"])
    return marked(table, in_outlook) if ",WEO" in code.partition("/")[0] else table


def from_bis(requester: Requester, code: str) -> Download:
    return requester.get(
        join(requester.settings.bis, "data", *_flow_and_key(code), format="csv"), _table
    )


def from_ecb(requester: Requester, code: str) -> Download:
    url = join(requester.settings.ecb, "data", *_flow_and_key(code), format="csvdata")
    return requester.get(url, _table)


def from_eurostat(requester: Requester, code: str) -> Download:
    return _from_commission(requester, requester.settings.eurostat, code, _is_absent_at_eurostat)


def from_ameco(requester: Requester, code: str) -> Download:
    """It runs on Eurostat's software."""
    table = _from_commission(requester, requester.settings.ameco, code, _is_absent_at_ameco)
    return marked(table, by_last_update)


def _is_absent_at_ameco(reply: Reply) -> bool:
    """It answers 400 for an economy that a chapter lacks. Fault 140 is a mistake of syntax."""
    return reply.status == 400 and _fault(reply) != "140"


def _fault(reply: Reply) -> str:
    return replies.element(replies.opening(reply.content), "faultcode")


def _is_absent_at_eurostat(reply: Reply) -> bool:
    """Fault 100 is an empty result, and 150 a code that the data set lacks."""
    is_unknown_code = b"INVALID_QUERY_DIMENSION_VALUE" in reply.content
    return reply.status == 400 and (_fault(reply) in ("100", "150") or is_unknown_code)


def _from_commission(
    requester: Requester, address: str, code: str, is_absent: Callable[[Reply], bool]
) -> Download:
    url = join(address, "sdmx", "2.1", "data", *_flow_and_key(code), format="SDMX-CSV")
    table_or_job = requester.get(url, _table_or_job, is_absent=is_absent)
    if isinstance(table_or_job, Download):
        return table_or_job
    status = join(address, "1.0", "async", "status", table_or_job)
    if not requester.poll(lambda: requester.get(status, _is_available)):
        raise Failure(
            "the request was queued, and was not ready within the timeout of "
            f"{requester.settings.timeout:g} s. Try later, or narrow the key"
        )
    return requester.get(join(address, "1.0", "async", "data", table_or_job), _table)


def _flow_and_key(code: str) -> tuple[str, str]:
    flow, _, key = code.strip("/").partition("/")
    if not key:
        raise Failure(
            "write the code as FLOW/KEY, with a slash after the data set's name, "
            "as in EXR/M.USD.EUR.SP00.A"
        )
    return flow, key


def _table(reply: Reply) -> Download:
    if not {"TIME_PERIOD", "OBS_VALUE"} <= set(map(code_of, replies.csv_header(reply))):
        raise Failure(replies.with_reason("the reply is not SDMX-CSV", reply.content))
    replies.check_rows(reply)
    return Download(reply.content, ".csv")


def _table_or_job(reply: Reply) -> Download | str:
    """The data or, if Eurostat queued the request, the name under which to ask for it."""
    text = replies.opening(reply.content)
    job = replies.element(text, "id") if text.startswith("<") and "queued" in text else ""
    return job or _table(reply)


def _is_available(reply: Reply) -> bool:
    status = replies.element(replies.opening(reply.content), "status")
    if status not in ("SUBMITTED", "PROCESSING", "AVAILABLE"):
        raise Failure(f"the queued request failed: {status or replies.reason(reply.content)}")
    return status == "AVAILABLE"
