"""Not examining the same sample twice, as each method of a league or an ensemble would."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import Any, TypeVar

from nowcycle.series.dated import Dated

Answer = TypeVar("Answer")
_SAMPLES = 1024  # more than the dates of most backtests


@dataclass(frozen=True)
class _Sample:
    digest: tuple[Any, ...]
    series: list[Dated] = field(compare=False)  # emptied after use, so no data are kept


def recalled(function: Callable[[Dated], Answer]) -> Callable[[Dated], Answer]:
    """For a function of a series' values and dates alone, which gives no notices, and whose answer
    is small and never changed."""

    @lru_cache(maxsize=_SAMPLES)
    def answer(sample: _Sample) -> Answer:
        return function(sample.series.pop())

    @wraps(function)
    def asked(series: Dated) -> Answer:
        digest = hashlib.sha256(series.values.tobytes()).digest()
        return answer(_Sample((series.calendar, series.first, digest), [series]))

    return asked
