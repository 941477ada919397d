"""Fetching all of a study's sources, with as few requests and as little waiting as can be."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path
from urllib.parse import urlsplit

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.sources.services import Client, Download, SourceError, describe, keys
from nowcycle.sources.vintage_store import Version
from nowcycle.study.config.publishers import Choice, mark_of, series_in
from nowcycle.study.config.schema import Source
from nowcycle.study.config.study import Study
from nowcycle.study.refresh.fallbacks import Fetched, Search

_BY_KEY = ("ecb", "eurostat", "oecd", "imf", "bis", "ameco")
_TABLES_AT_ONCE = 12  # of vintages, at some 6 MB each


def fetch_study(study: Study, say: Callable[[str], None]) -> dict[str, Fetched]:
    """In rounds, each of which asks for the next choice of every source that still needs one."""
    sources = {name: study.sources[name] for name in study.used_sources()}
    searches = {name: Search(source) for name, source in sources.items() if source.service}
    with Client(study.config.settings, say) as client:
        fetcher = _Fetcher(client, say)
        while asks := {name: each.waiting[0] for name, each in searches.items() if each.waiting}:
            for name, outcome in fetcher.round(asks, sources).items():
                searches[name].take(outcome)
    return {name: search.result for name, search in searches.items()}


def version_of(source: Source, fetched: Fetched | None) -> Version:
    """What the service gave, or the file of a source that has none."""
    if isinstance(fetched, SourceError):
        raise fetched
    if fetched is None:
        return file_version(Path(str(source.file)))
    choice, download = fetched
    return Version(download.content, download.suffix, mark_of(choice))


def file_version(path: Path) -> Version:
    try:
        return Version(path.read_bytes(), path.suffix)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


class _Fetcher:
    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self._client, self._say = client, say
        self._down: dict[str, str] = {}  # why, by service or host

    def round(
        self, asks: Mapping[str, Choice], sources: Mapping[str, Source]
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
        self, asks: Mapping[str, Choice], sources: Mapping[str, Source]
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
        contents = {
            k: table.matching(own[k], sources[k].longest, _series_in_use(sources[k], ask))
            for k, ask in asks.items()
        }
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


def _series_in_use(source: Source, choice: Choice) -> list[tuple[str, ...]]:
    stored = vintage_store.history(str(source.name)) if source.longest else []
    return series_in(stored[-1], choice) if stored else []


def _is_absent(reply: Download | SourceError) -> bool:
    return isinstance(reply, SourceError) and reply.is_absent


def _absent(service: str, code: str) -> SourceError:
    error = SourceError(f"{describe(service, code)} has no observations.")
    error.is_absent = True
    return error
