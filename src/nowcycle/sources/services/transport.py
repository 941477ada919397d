"""One HTTP request, bounded in time and size, and kept out of the logs."""

import contextlib
import logging
import os
import socket
import ssl
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import certifi
import httpx
import truststore

from nowcycle.sources.services.replies import (
    Failure,
    PassingFailure,
    Reply,
    Silence,
    Unreachable,
    check_size,
    unpacked,
)

MAX_REDIRECTS = 10
_LOGGERS = ["httpx"] + [
    f"httpcore.{part}" for part in ("connection", "http11", "http2", "proxy", "socks")
]
_may_log = ContextVar("may_log", default=True)


class Transport:
    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        try:
            self._client = httpx.Client(
                timeout=timeout,
                verify=_trusted(),
                headers={"Accept-Encoding": "gzip"},
                # The watchdog learns of a socket as it connects, so none is used twice.
                limits=httpx.Limits(max_keepalive_connections=0),
                # A proxy cannot reach this machine's own addresses.
                mounts={"all://127.0.0.1": None, "all://localhost": None},
            )
        except (ImportError, OSError, ValueError, httpx.InvalidURL):
            raise Failure(
                "the environment's proxy or certificate settings cannot be used. "
                "Check HTTPS_PROXY, HTTP_PROXY, ALL_PROXY and SSL_CERT_FILE"
            ) from None

    def close(self) -> None:
        self._client.close()

    def get(self, url: str, accept: str = "*/*") -> Reply:
        too_slow = f"no complete reply came within the timeout of {self._timeout:g} s"
        with _unlogged(), contextlib.closing(_Watchdog(self._timeout)) as watchdog:
            try:
                reply = self._follow(url, accept, watchdog)
            except (httpx.InvalidURL, httpx.LocalProtocolError, ValueError):
                raise Failure("the address, or one that it redirects to, is not valid") from None
            except (httpx.HTTPError, OSError) as error:
                if watchdog.fired or isinstance(error, httpx.TimeoutException):
                    raise Silence(too_slow) from None
                raise _explained(error) from None
            if watchdog.fired:
                raise Silence(too_slow)
        return reply._replace(content=unpacked(reply.content))

    def _follow(self, url: str, accept: str, watchdog: "_Watchdog") -> Reply:
        # httpx's own following would read each redirect's body, whatever its size.
        request = self._client.build_request(
            "GET", url, headers={"Accept": accept}, extensions={"trace": watchdog.trace}
        )
        for _ in range(MAX_REDIRECTS + 1):
            with contextlib.closing(self._client.send(request, stream=True)) as response:
                if response.next_request is None:
                    return _read(response)
                check_redirect(request.url.scheme, response.next_request.url.scheme)
                request = response.next_request
        raise Failure(f"the server redirected more than {MAX_REDIRECTS} times")


def _trusted() -> ssl.SSLContext | bool:
    """The system's certificates, among which a firm puts its proxy's, unless others are named."""
    if os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR"):
        return True  # httpx reads them
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())  # a bare container has no store
    return context


def check_redirect(old_scheme: str, new_scheme: str) -> None:
    if new_scheme not in (old_scheme, "https"):
        raise Failure(f"a redirect from {old_scheme} to {new_scheme} is not followed")


def _read(response: httpx.Response) -> Reply:
    headers, content = response.headers, bytearray()
    length, encoding = headers.get("content-length", ""), headers.get("content-encoding", "")
    if length.isdecimal():
        check_size(int(length))
    if encoding.lower() in ("br", "compress", "deflate", "zstd"):
        raise Failure(f"the reply is compressed with {encoding}, although gzip was asked for")
    # Raw, since httpx would inflate a chunk before its size could be checked.
    for chunk in response.iter_raw():
        content += chunk
        check_size(len(content))
    framed = bool(length) or "transfer-encoding" in headers or content.startswith(b"\x1f\x8b")
    return Reply(response.status_code, headers, bytes(content), framed, len(content))


def _explained(error: Exception) -> Failure:
    if isinstance(error, httpx.ConnectError | httpx.ProxyError):
        if "certificate" in str(error).lower():
            return Unreachable(
                f"the server's certificate is not trusted ({error}). Behind a proxy that signs "
                "traffic, add its certificate to the system's store, or name it in SSL_CERT_FILE"
            )
        return Silence(f"the server cannot be reached ({error})")
    return PassingFailure(f"the reply is cut off or malformed ({error})")


class _Watchdog:
    """Cuts the connection at a deadline. httpx's timeout restarts with every byte that arrives."""

    def __init__(self, seconds: float) -> None:
        self.fired = False
        self._deadline = time.monotonic() + seconds
        self._cleanup = contextlib.ExitStack()

    def trace(self, event: str, details: dict[str, Any]) -> None:
        if event.endswith(".connect_tcp.complete"):
            # A duplicate, because TLS takes the original socket over.
            twin = details["return_value"].get_extra_info("socket").dup()
            timer = threading.Timer(self._deadline - time.monotonic(), self._cut, [twin])
            timer.daemon = True
            timer.start()
            for step in (twin.close, timer.join, timer.cancel):
                self._cleanup.callback(step)

    def close(self) -> None:
        self._cleanup.close()

    def _cut(self, connection: socket.socket) -> None:
        self.fired = True
        with contextlib.suppress(OSError):
            connection.shutdown(socket.SHUT_RDWR)


def _is_loggable(record: logging.LogRecord) -> bool:
    return _may_log.get()


@contextlib.contextmanager
def _unlogged() -> Iterator[None]:
    """Drop this thread's records: httpx logs whole URLs, and httpcore the reply's headers."""
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_is_loggable)
    token = _may_log.set(False)
    try:
        yield
    finally:
        _may_log.reset(token)
