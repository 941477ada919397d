"""Which of a source's choices gave the data that are stored."""

import csv
import hashlib
from pathlib import Path
from urllib.parse import urlsplit

from nowcycle.sources import vintage_store
from nowcycle.sources.services import describe, keys
from nowcycle.sources.services.client import TITLES
from nowcycle.study.config.schema import Source

Choice = tuple[str, str]  # a service, and a code


def mark_of(choice: Choice) -> str:
    """For a vintage's name. It does not depend on the credentials in a URL."""
    return f"{choice[0]}-{hashlib.sha256(describe(*choice).encode()).hexdigest()[:8]}"


def choice_in_use(source: Source) -> Choice | None:
    """None if nothing was fetched yet, or the config no longer lists what was."""
    stored = vintage_store.history(str(source.name)) if source.service else []
    if not stored:
        return None
    if mark := vintage_store.publisher_in_name(stored[-1]):
        return next((choice for choice in source.choices if mark_of(choice) == mark), None)
    if len(source.choices) == 1:
        return source.service
    # Earlier formats kept no mark, but an SDMX reply shows which key it answers.
    return next((choice for choice in source.choices if series_in(stored[-1], choice)), None)


def series_in(vintage: Path, choice: Choice) -> list[tuple[str, ...]]:
    """The codes of the stored series that match an SDMX key."""
    flow, _, key = choice[1].strip().strip("/").partition("/")
    content = vintage.read_bytes()
    try:
        found = keys.Table(content, key.count(".") + 1).codes(key)
    except (ValueError, csv.Error):  # it is no SDMX-CSV
        return []
    is_marked = bool(vintage_store.publisher_in_name(vintage))
    return found if is_marked or not _names_another_flow(content, flow) else []


def _names_another_flow(content: bytes, flow: str) -> bool:
    """Two flows may have the same key. A row starts as OECD.SDD.TPS:DSD_LFS@DF_UNE(1.0)."""
    first_cell = b"".join(content[:5000].splitlines()[1:2]).partition(b",")[0].decode("latin-1")
    named = first_cell.partition(":")[2].partition("(")[0]
    return "(" in first_cell and named.upper() not in flow.upper().split(",")


def origin_of(source: Source) -> str:
    """The publisher and code of the data in use, or else the file."""
    if not source.service:
        return str(source.file)
    if choice := choice_in_use(source):
        return describe(*choice)
    return _stored_publisher(source) or describe(*source.service)


def publisher_of(source: Source) -> str:
    """Its name alone, as a reader knows it; empty for a file whose source names none."""
    if source.publisher:
        return source.publisher
    title, _, code = origin_of(source).partition(" ") if source.service else ("", "", "")
    if title == "URL":
        return urlsplit(code).hostname or ""
    if title == "IMF" and ",WEO" in code:
        return "IMF World Economic Outlook"
    return "European Commission (AMECO)" if title == "AMECO" else title


def _stored_publisher(source: Source) -> str:
    marks = map(vintage_store.publisher_in_name, vintage_store.history(str(source.name))[-1:])
    return TITLES.get(next(marks, "").partition("-")[0], "")
