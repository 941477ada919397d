"""Fetching all of a study's sources, with as few requests and as little waiting as can be."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from urllib.parse import urlsplit

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.sources.services import Client, Download, SourceError, describe, keys
from nowcycle.study.config.loading import Study
from nowcycle.study.config.schema import Source

Ask = tuple[str, str]  # a service, and a code
Fetched = tuple[Ask, Download] | SourceError
_BY_KEY = ("ecb", "eurostat", "oecd", "imf", "bis")
_TABLES_AT_ONCE = 12  # of vintages, at some 6 MB each


def fetch_study(study: Study, say: Callable[[str], None]) -> dict[str, Fetched]:
    sources = {name: study.sources[name] for name in study.used_sources()}
    with Client(study.config.settings, say) as client:
        return _fetch_all(sources, _Fetcher(client, say))


def version_of(source: Source, fetched: Fetched | None) -> Download:
    """What the service gave, or the file of a source that has none."""
    if isinstance(fetched, SourceError):
        raise fetched
    return fetched[1] if fetched else file_of(source)


def file_of(source: Source) -> Download:
    path = Path(str(source.file))
    try:
        return Download(path.read_bytes(), path.suffix)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def _fetch_all(sources: Mapping[str, Source], fetcher: "_Fetcher") -> dict[str, Fetched]:
    """Each source's first choice, and in later rounds the next choice of those that failed."""
    waiting = {name: source.choices for name, source in sources.items() if source.choices}
    found: dict[str, Fetched] = {}
    while waiting:
        asks = {name: choices[0] for name, choices in waiting.items()}
        for name, outcome in fetcher.round(asks, sources).items():
            ask, *rest = waiting.pop(name)
            if isinstance(outcome, Download):
                found[name] = ask, outcome
                continue
            # An outage is the better explanation, and no reason to change a series' publisher.
            if not isinstance(earlier := found.get(name), SourceError) or earlier.is_absent:
                found[name] = outcome
            if rest and (outcome.is_absent or not vintage_store.history(name)):
                waiting[name] = rest
    return found


class _Fetcher:
    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self._client, self._say = client, say
        self._down: dict[str, str] = {}  # why, by service or host

    def round(
        self, asks: Mapping[str, Ask], sources: Mapping[str, Source]
    ) -> dict[str, Download | SourceError]:
        """The OECD allows 60 requests an hour, so it is asked once a flow."""
        groups = defaultdict(list)
        outcomes: dict[str, Download | SourceError] = {}
        for name, (service, code) in asks.items():
            flow, _, key = code.strip().strip("/").partition("/")
            together = service == "oecd" and key not in ("", "all")
            groups[(flow, key.count(".")) if together else name].append(name)
        for names in groups.values():
            size = _TABLES_AT_ONCE if sources[names[0]].vintages else len(names)
            for start in range(0, len(names), size):
                own = {name: asks[name] for name in names[start : start + size]}
                outcomes |= self._together(own, sources)
        return outcomes

    def _together(
        self, asks: Mapping[str, Ask], sources: Mapping[str, Source]
    ) -> dict[str, Download | SourceError]:
        (name, (service, code)), *others = asks.items()
        flow, _, key = code.strip().strip("/").partition("/")
        own = {k: each.strip().strip("/").partition("/")[2] for k, (_, each) in asks.items()}
        reply = self._fetch(
            service, f"{flow}/{keys.merged(list(own.values()))}" if others else code
        )
        is_split = others or (service in _BY_KEY and sources[name].longest)
        if isinstance(reply, SourceError) or not is_split:
            return {k: _absent(*asks[k]) if others and _is_absent(reply) else reply for k in asks}
        table = keys.Table(reply.content, key.count(".") + 1)
        contents = {k: table.matching(own[k], sources[k].longest) for k in asks}
        return {k: Download(c, ".csv") if c else _absent(*asks[k]) for k, c in contents.items()}

    def _fetch(self, service: str, code: str) -> Download | SourceError:
        host = {"alfred": "fred"}.get(service, service)
        if service == "url":
            host = urlsplit(describe(service, code).removeprefix("URL ")).netloc
        if host in self._down:
            return SourceError(
                f"{describe(service, code)} was not tried, after: {self._down[host]}"
            )
        try:
            return self._client.fetch(service, code)
        except SourceError as error:
            if error.is_unreachable:
                self._down[host] = str(error)
                self._say(f"{error} Its other sources are skipped.")
            return error


def _is_absent(reply: Download | SourceError) -> bool:
    return isinstance(reply, SourceError) and reply.is_absent


def _absent(service: str, code: str) -> SourceError:
    error = SourceError(f"{describe(service, code)} has no observations.")
    error.is_absent = True
    return error
