"""Not examining the same sample twice, as each method of a league would."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar

from nowcycle.series.dated import Dated

Answer = TypeVar("Answer")
_answers: ContextVar[dict[Any, Any] | None] = ContextVar("answers", default=None)


@contextlib.contextmanager
def caching_samples() -> Iterator[None]:
    """Answers are kept until the outermost such block ends."""
    outer = _answers.get()
    token = _answers.set({} if outer is None else outer)
    try:
        yield
    finally:
        _answers.reset(token)


def cached_by_sample(function: Callable[[Dated], Answer]) -> Callable[[Dated], Answer]:
    """For a function of a series' values and dates alone, which gives no notices, and whose answer
    nobody changes."""

    @wraps(function)
    def asked(series: Dated) -> Any:
        if (answers := _answers.get()) is None:
            return function(series)
        digest = hashlib.sha256(series.values.tobytes()).digest()
        if (key := (function, series.calendar, series.first, digest)) not in answers:
            answers[key] = function(series)
        return answers[key]

    return asked
