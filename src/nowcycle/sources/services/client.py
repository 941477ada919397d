"""One way in to all the services, and the one place where a failure becomes a message."""

from collections.abc import Callable
from functools import partial
from typing import Self

from nowcycle.errors import InputError, check_choice
from nowcycle.sources.services import addresses, sdmx, urls
from nowcycle.sources.services.fred import Fred
from nowcycle.sources.services.replies import Absent, Download, Failure, Unreachable
from nowcycle.sources.services.retries import Requester
from nowcycle.sources.services.settings import ADDRESSES, Settings

TITLES = {
    "fred": "FRED",
    "alfred": "ALFRED",
    "ecb": "ECB",
    "eurostat": "Eurostat",
    "oecd": "OECD",
    "imf": "IMF",
    "bis": "BIS",
    "ameco": "AMECO",
    "url": "URL",
}
SERVICES = tuple(TITLES)
LONGEST_REASON = 400
# A placeholder such as "none" may well occur in data; real keys have 32 characters.
SHORTEST_KEY = 12


class SourceError(InputError):
    """A source could not be fetched. The message holds no secret, and nothing is chained to it.

    >>> import nowcycle as nc
    >>> from nowcycle.data.services import SourceError
    >>> issubclass(SourceError, nc.InputError)
    True
    """

    is_absent = False  # the service has no such series
    is_unreachable = False  # no other request to it would be answered either


def describe(service: str, code: str) -> str:
    """A source's name for messages and reports, without the credentials that a URL may hold."""
    check_choice("service", service, SERVICES)
    shown = addresses.without_credentials(code.strip()) if service == "url" else code.strip()
    return f"{TITLES[service]} {shown}".strip()


class Client:
    """Use one client for all sources, from one thread: it counts the requests made to FRED.

    >>> from nowcycle.data.services import Client, Settings
    >>> with Client(Settings(timeout=30)) as client:  # doctest: +SKIP
    ...     content = client.fetch("fred", "GDPC1").content
    """

    def __init__(self, settings: Settings, say: Callable[[str], None] = lambda _: None) -> None:
        self._settings, self._requester = settings, Requester(settings, say)
        self._fred = Fred(self._requester)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._requester.close()

    def fetch(self, service: str, code: str) -> Download:
        """The whole series. `code` is a FRED id, FLOW/KEY for an SDMX service, or the URL."""
        source = addresses.redact(describe(service, code), [self._fred.key])
        try:
            return self._download(service, code.strip())
        except Failure as failure:
            why = self._presentable(str(failure), code.strip())
            error = SourceError(f"Cannot fetch {source}: {why}")
            error.is_absent = isinstance(failure, Absent)
            error.is_unreachable = isinstance(failure, Unreachable)
        # Raised out here because `from None` would still keep the failure as `__context__`.
        raise error

    def _download(self, service: str, code: str) -> Download:
        if not code or not code.isprintable():
            raise Failure("the code is empty or holds a control character")
        fetchers: dict[str, Callable[[str], Download]] = {
            "fred": self._fred.latest,
            "alfred": self._fred.vintages,
            "ecb": partial(sdmx.from_ecb, self._requester),
            "eurostat": partial(sdmx.from_eurostat, self._requester),
            "oecd": partial(sdmx.from_oecd, self._requester),
            "imf": partial(sdmx.from_imf, self._requester),
            "bis": partial(sdmx.from_bis, self._requester),
            "ameco": partial(sdmx.from_ameco, self._requester),
            "url": partial(urls.from_url, self._requester),
        }
        download = fetchers[service](code)
        key = self._fred.key.encode(errors="replace")
        if len(key) >= SHORTEST_KEY and key.lower() in download.content.lower():
            raise Failure("the reply contains the API key, so it is not kept")
        return download

    def _presentable(self, text: str, code: str) -> str:
        """One short line with no secrets. Shortening comes last, or it could leave half a key."""
        settings, secrets = self._settings, [self._fred.key]
        for url in (code, *(getattr(settings, name) for name in ADDRESSES)):
            secrets += addresses.credentials(url)
        text = addresses.redact(text, secrets)
        text = " ".join("".join(each if each.isprintable() else " " for each in text).split())
        if len(text) > LONGEST_REASON:
            return f"{text[:LONGEST_REASON]}…"
        return text if text.endswith((".", "!", "?")) else f"{text}."
