"""A file at any URL. Its kind is told from its bytes, since names and media types mislead."""

import io
import zipfile
from functools import partial
from urllib.parse import urlsplit

from nowcycle.sources.services import replies
from nowcycle.sources.services.addresses import is_web_address
from nowcycle.sources.services.replies import Download, Failure, PassingFailure, Reply
from nowcycle.sources.services.retries import Requester
from nowcycle.sources.services.sdmx import IMF_FORMATS

_ZIP_MEMBERS = {"xl/workbook.xml": ".xlsx", "content.xml": ".ods"}
# Stata files before version 13 open with a release number, a byte order and a 1.
_OLD_STATA = tuple(bytes([release, order, 1]) for release in range(104, 116) for order in (1, 2))


def from_url(requester: Requester, url: str) -> Download:
    if not is_web_address(url):
        raise Failure("it must be a valid address that starts with http:// or https://")
    path = urlsplit(url).path
    accept = next((kind for part, kind in IMF_FORMATS.items() if part in path), "*/*")
    return requester.get(url, partial(_file, path=path), accept=accept)


def _file(reply: Reply, path: str) -> Download:
    return Download(reply.content, _binary_suffix(reply.content) or _text_suffix(reply, path))


def _binary_suffix(content: bytes) -> str | None:
    if content.startswith(b"PK\x03\x04"):
        return _zip_suffix(content)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return ".xls"
    if content.startswith(b"PAR1"):
        if not content.endswith(b"PAR1"):
            raise PassingFailure("the parquet file is cut off")
        return ".parquet"
    if content.startswith((b"<stata_dta>", *_OLD_STATA)):
        return ".dta"
    if content.startswith(b"%PDF"):
        raise Failure("the server sent a PDF document in place of data")
    return None


def _zip_suffix(content: bytes) -> str:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = set(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise PassingFailure("the workbook is cut off or damaged") from None
    for member, suffix in _ZIP_MEMBERS.items():
        if member in members:
            return suffix
    raise Failure("the server sent a zip archive. Give the address of a table or a workbook")


def _text_suffix(reply: Reply, path: str) -> str:
    replies.refuse_markup(reply.content)
    if reply.sent < len(reply.content):
        separators = max(map(reply.content.count, (b",", b";", b"\t", b"|")))
        replies.check_cells(separators, reply.sent)
    text = replies.opening(reply.content)
    if text.startswith(("{", "[")) and replies.parsed_json(reply.content) is not None:
        raise Failure(replies.with_reason("the server sent JSON in place of data", reply.content))
    if len(text.splitlines()) < 2 and len(text) < 1000:
        raise Failure(f"the server sent one line in place of a table: {text}")
    is_named_tsv = path.lower().removesuffix(".gz").endswith(".tsv")
    is_typed_tsv = "tab-separated" in reply.headers.get("content-type", "")
    return ".tsv" if is_named_tsv or is_typed_tsv else ".csv"
