"""Telling data from what servers send in its place, and finding their reason in it."""

import codecs
import csv
import gzip
import html
import io
import json
import re
import zlib
from collections.abc import Mapping
from typing import NamedTuple

from nowcycle.sources.reader.limits import Budget

MAX_BYTES = 200_000_000
_EXAMINED_BYTES = 20_000
_REASON_FIELDS = ("error_message", "detail", "message", "error", "errors", "label", "title")
_REASON_TAGS = ("faultstring", "Text", "Message", "title", "h1")
_HTML = re.compile(r"<(!doctype\s+html|html|head|body|script|meta|div|h1|p|br|table)[\s>/]", re.I)


class Download(NamedTuple):
    """A file's bytes, and the ending under which the reader understands them."""

    content: bytes
    suffix: str


class Reply(NamedTuple):
    """`framed` says that HTTP itself marked the end, so that a cut would have been noticed."""

    status: int
    headers: Mapping[str, str]
    content: bytes
    framed: bool
    sent: int  # bytes, before they were unpacked


class Failure(Exception):
    """Why a download failed. The text may hold secrets until `Client.fetch` has cleaned it."""


class PassingFailure(Failure):
    """A failure that another attempt may not meet."""


class Absent(Failure):
    """The service answered, and has no such series."""


class Unreachable(Failure):
    """The host did not answer, or has blocked us, so other requests to it would fare no better."""


class Silence(PassingFailure):
    """No answer came."""


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise Failure(f"the reply is over the limit of {MAX_BYTES / 10**6:g} MB")


def unpacked(content: bytes) -> bytes:
    """Undo gzip, whether or not a header announced it. A .gz file may be gzipped again to send.

    A small reply may grow only as much as a small file may, or it could take a machine's memory.
    """
    sent = len(content)
    most = min(MAX_BYTES, Budget(sent).most_bytes)
    for _ in range(2):
        if content.startswith(b"\x1f\x8b"):
            try:
                with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
                    content = file.read(most + 1)
            except (EOFError, OSError, zlib.error):
                raise PassingFailure("the compressed reply is cut off or damaged") from None
            if len(content) > most:
                raise Failure(
                    f"unpacked, the reply is over the limit of {most / 10**6:g} MB for its size"
                )
            rows = max(content.count(b"\n"), content.count(b"\r"))
            check_cells(2 * rows, sent)  # a period and a value
    return content


def check_cells(cells: int, sent: int) -> None:
    if cells > (most := Budget(sent).most_cells):
        raise Failure(f"unpacked, the reply is over the limit of {most:,} cells for its size")


def opening(content: bytes) -> str:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content[:_EXAMINED_BYTES].decode("utf-16" if is_wide else "utf-8-sig", "replace").strip()


def element(markup: str, tag: str) -> str:
    """The text of the first such element. No XML parser is used, so no entity can expand."""
    found = re.search(rf"<(?:\w+:)?{tag}(?:\s[^<>]*)?>([^<]+)", markup, re.IGNORECASE)
    return html.unescape(found[1]).strip() if found else ""


def parsed_json(content: bytes | str) -> object:
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        return None


def reason(content: bytes) -> str:
    """The server's own words, from JSON, an XML fault, an HTML page or plain text."""
    text = opening(content)
    if not text.startswith("<"):
        return _stated_in(parsed_json(text)) or text
    attribute = re.search(r'\smessage="([^"]+)"', text)
    stated = [element(text, tag) for tag in _REASON_TAGS]
    stated.append(html.unescape(attribute[1] if attribute else re.sub(r"<[^<>]*>", " ", text)))
    return next(filter(None, stated), "").strip()


def _stated_in(value: object, depth: int = 0) -> str:
    if isinstance(value, dict):
        value = [value.get(field) for field in _REASON_FIELDS]
    if isinstance(value, list) and depth < 5:
        return next(filter(None, (_stated_in(each, depth + 1) for each in value)), "")
    return value if isinstance(value, str) else ""


def with_reason(problem: str, content: bytes) -> str:
    stated = reason(content)
    return f"{problem}: {stated}" if stated else problem


def refuse_markup(content: bytes) -> None:
    text = opening(content)
    if not text.startswith("<"):
        return
    if _HTML.search(text):
        raise Failure(with_reason("the server sent an HTML page in place of data", content))
    # A bare "<" proves nothing: Stata files and some CSV headers start with one.
    if re.match(r"<\?xml|<[^<>]*xmlns|<error", text, re.IGNORECASE):
        raise Failure(with_reason("the server sent XML in place of a table", content))


def csv_header(reply: Reply) -> list[str]:
    """The first row of a service's CSV, which is empty if the reply is no table at all."""
    refuse_markup(reply.content)
    try:
        return next(csv.reader(opening(reply.content).splitlines()[:1]), [])
    except csv.Error:
        return []


def check_rows(reply: Reply) -> None:
    """Refuse a service's CSV if it has no rows, or stops within one."""
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(reply.content), "utf-8-sig", "replace", ""))
    try:
        widths = [len(row) for row in rows if row]
    except csv.Error:
        raise Failure("the reply is not valid CSV") from None
    if len(widths) < 2:
        raise Absent("the reply holds no observations")
    if widths[-1] < widths[0] or not (reply.framed or reply.content.endswith(b"\n")):
        raise PassingFailure("the reply is cut off within its last row")
