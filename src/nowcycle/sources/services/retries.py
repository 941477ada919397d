"""When to ask again, and how long to wait first."""

from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from time import monotonic, sleep
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

from nowcycle.sources.services.replies import (
    Absent,
    Failure,
    PassingFailure,
    Reply,
    Silence,
    Unreachable,
    opening,
    with_reason,
)
from nowcycle.sources.services.settings import Settings

if TYPE_CHECKING:
    from nowcycle.sources.services.transport import Transport

LONGEST_WAIT = 120.0
PASSING_STATUSES = frozenset({408, 423, 429, 500, 502, 503, 504})
# With the default back-off, this makes the waits outlast a limit that is counted by the minute.
RATE_LIMIT_FACTOR = 10

Parsed = TypeVar("Parsed")


class Pace:
    """Holds requests back so that no second has more than `per_second` of them."""

    def __init__(self, per_second: int) -> None:
        self._recent: deque[float] = deque(maxlen=per_second)

    def wait(self) -> None:
        if len(self._recent) == self._recent.maxlen:
            remaining = self._recent[0] + 1 - monotonic()
            if remaining > 0:
                sleep(remaining)
        self._recent.append(monotonic())


class Requester:
    def __init__(self, settings: Settings, say: Callable[[str], None] = lambda _: None) -> None:
        self.settings, self._say = settings, say
        self._transport: Transport | None = None

    def close(self) -> None:
        if self._transport is not None:
            self._transport.close()
            self._transport = None

    def get(
        self,
        url: str,
        parse: Callable[[Reply], Parsed],
        pace: Pace | None = None,
        accept: str = "*/*",
        blocks: bool = False,
        is_absent: Callable[[Reply], bool] = lambda _: False,
    ) -> Parsed:
        """The parsed reply. `parse` raises `PassingFailure` to have the request made again. A
        service that `blocks` is not asked again after it says that there were too many requests.
        `is_absent` knows a service's other ways than 404 to say that it has no such series."""
        from nowcycle.sources.services.transport import Transport

        self._transport = self._transport or Transport(self.settings.timeout)
        attempts, backoff = 0, self.settings.backoff
        while True:
            attempts, wait = attempts + 1, backoff
            if pace is not None:
                pace.wait()
            try:
                reply = self._transport.get(url, accept)
                if blocks and reply.status == 429:
                    raise Unreachable(
                        with_reason("too many requests, so wait an hour", reply.content)
                    )
                wait = _wait_after(reply, backoff)
                _check(reply, is_absent)
                return parse(reply)
            except PassingFailure as failure:
                if attempts > self.settings.retries:
                    tally = f"after {attempts} attempts, " if attempts > 1 else ""
                    kind = Unreachable if isinstance(failure, Silence) else Failure
                    raise kind(f"{tally}{failure}") from None
                if isinstance(failure, Silence):
                    self._say(f"{urlsplit(url).hostname} has not answered; trying again.")
            sleep(min(wait, LONGEST_WAIT))
            backoff = min(2 * backoff, LONGEST_WAIT)

    def poll(self, is_ready: Callable[[], bool]) -> bool:
        """Ask at growing intervals; false if the timeout passes first."""
        deadline, wait = monotonic() + self.settings.timeout, max(self.settings.backoff, 0.01)
        while not is_ready():
            remaining = deadline - monotonic()
            if remaining <= 0:
                return False
            sleep(min(wait, remaining, LONGEST_WAIT))
            wait *= 2
        return True


def _check(reply: Reply, is_absent: Callable[[Reply], bool]) -> None:
    if reply.status not in (200, 203, 204):
        kind: type[Failure] = PassingFailure if reply.status in PASSING_STATUSES else Failure
        kind = Absent if reply.status == 404 or is_absent(reply) else kind
        raise kind(with_reason(f"the server answered HTTP {reply.status}", reply.content))
    if not opening(reply.content):
        raise PassingFailure("the reply is empty")


def _wait_after(reply: Reply, backoff: float) -> float:
    asked = reply.headers.get("retry-after", "").strip()
    if asked.isdecimal():
        return max(float(asked), backoff)
    try:
        moment = parsedate_to_datetime(asked)
    except (ValueError, OverflowError):
        return backoff * RATE_LIMIT_FACTOR if reply.status == 429 else backoff
    moment = moment.replace(tzinfo=moment.tzinfo or UTC)
    return max((moment - datetime.now(UTC)).total_seconds(), backoff)
