"""Building URLs from users' text, and keeping the credentials in them out of messages."""

import base64
import re
from collections.abc import Iterable
from urllib.parse import quote, quote_plus, unquote, unquote_plus, urlencode, urlsplit

# Hiding shorter query values, such as the 1 of page=1, would garble a message for nothing.
SHORTEST_TOKEN = 6


def is_web_address(url: object) -> bool:
    if not isinstance(url, str):
        return False
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def join(address: str, *segments: str, **query: str | int) -> str:
    """The URL under `address`, with each segment and each query value quoted as plain text."""
    path = "/".join([address.rstrip("/"), *map(_quoted, segments)])
    return f"{path}?{urlencode(query)}" if query else path


def _quoted(segment: str) -> str:
    # ".." is an SDMX key of three wildcards, and must not climb the path.
    return segment.replace(".", "%2E") if segment in (".", "..") else quote(segment, safe="+,@")


def without_credentials(url: str) -> str:
    """The URL with no user, password, query or fragment."""
    if not is_web_address(url):
        return "(not shown)"
    parts = urlsplit(url)
    if "@" in parts.path and ":" in parts.netloc and "@" not in parts.netloc:
        return "(not shown)"  # An unquoted slash in a password makes it look like a path.
    host, path = parts.netloc.rpartition("@")[2], parts.path.partition(";")[0]
    return f"{parts.scheme}://{host}{path}{'?…' if parts.query else ''}"


def credentials(url: str) -> list[str]:
    """The parts of a URL that may be secret, in the forms in which a server receives them."""
    if not is_web_address(url):
        return []
    parts = urlsplit(url)
    values = [pair.split("=", 1)[-1] for pair in parts.query.split("&")]
    tokens = [parts.query, *values, *map(unquote, values), *map(unquote_plus, values)]
    found = [token for token in tokens if len(token) >= SHORTEST_TOKEN]
    if "@" in parts.netloc:
        login = [unquote(parts.username or ""), unquote(parts.password or "")]
        found += [*login, base64.b64encode(":".join(login).encode(errors="replace")).decode()]
    return found


def redact(text: str, secrets: Iterable[str]) -> str:
    forms = set()
    for secret in filter(None, secrets):
        raw = secret.encode(errors="replace")
        forms |= {secret, quote(raw, safe=""), quote_plus(raw)}
    for form in sorted(forms, key=len, reverse=True):
        pattern = re.escape(form) if len(form) >= SHORTEST_TOKEN else rf"\b{re.escape(form)}\b"
        text = re.sub(pattern, "***", text, flags=re.IGNORECASE)
    return text
