"""Reasons to doubt a result, as data. They become warnings unless someone is collecting them."""

import contextlib
import functools
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from nowcycle.errors import NowcycleWarning


class Notice(NamedTuple):
    """`kind` is a word for programs to match, and `text` a sentence for people.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp, log_us
    >>> result = nc.extract(gdp, model=nc.Kernel(), covariates={"jobs": log_us("PAYEMS")})
    >>> [(notice.kind, notice.series) for notice in result.notices]
    [('integrated', 'jobs')]
    """

    kind: str
    series: str
    periods: tuple[str, ...]
    text: str


_OF_THE_FIT = {"convergence", "inadmissible", "limit"}
_OF_THE_MOVES = {"break", "extreme", "pattern", "units"}
_OF_THE_GAP = {"shock", "one-sign", "large-gap"}
_SYMPTOMS = {
    "degenerate": _OF_THE_FIT | _OF_THE_MOVES | _OF_THE_GAP | {"seasonal", "short", "unlogged"},
    "short": _OF_THE_FIT,
    "unlogged": _OF_THE_MOVES | _OF_THE_GAP,
    "units": _OF_THE_GAP,
}

_INSIDE = (str(Path(__file__).parent), functools.__file__, contextlib.__file__)

# Unlike the filters of the warnings module, this belongs to one thread.
_collected: ContextVar[list[Notice] | None] = ContextVar("notices", default=None)


@contextlib.contextmanager
def collecting() -> Iterator[list[Notice]]:
    """The distinct notices that arise within the block. None of them is passed on."""
    notices: list[Notice] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def without_symptoms() -> Iterator[list[Notice]]:
    """Passes on the block's notices, but for those that only follow from another one."""
    with collecting() as notices:
        yield notices
    causes = [each for each in notices if each.kind in _SYMPTOMS]
    notices[:] = [each for each in notices if not any(_explains(c, each) for c in causes)]
    last = {(each.kind, each.series): each for each in causes if each.kind != "units"}
    # A method's own word comes after the general one, and says more.
    notices[:] = [each for each in notices if last.get((each.kind, each.series), each) is each]
    pass_on(notices)


def _explains(cause: Notice, other: Notice) -> bool:
    return other.kind in _SYMPTOMS[cause.kind] and other.series in (cause.series, "")


def in_words(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def notify(kind: str, text: str, series: str = "", periods: Iterable[str] = ()) -> None:
    pass_on([Notice(kind, series, tuple(periods), text)])


def pass_on(notices: Iterable[Notice]) -> None:
    collected = _collected.get()
    for notice in notices:
        if collected is None:
            warnings.warn(notice.text, NowcycleWarning, stacklevel=_callers_level())
        elif notice not in collected:
            collected.append(notice)


def _callers_level() -> int:
    """A warning should point at the user's own line."""
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(_INSIDE):
        frame, level = frame.f_back, level + 1
    return level
