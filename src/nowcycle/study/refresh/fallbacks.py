"""Which of a source's choices to ask for, and which answer to keep.

A source stays with the publisher of its stored data for as long as that one keeps the series up.
"""

from datetime import date
from functools import cached_property

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.sources.services import Download, SourceError, keys
from nowcycle.sources.vintage_store import Version
from nowcycle.study.config.availability import has_ended
from nowcycle.study.config.publishers import Choice, choice_in_use
from nowcycle.study.config.schema import Source
from nowcycle.study.refresh.changes import actual
from nowcycle.study.refresh.contents import read_version

Fetched = tuple[Choice, Download] | SourceError
_YEAR = pd.Timedelta(days=365)
_LEAST_YEARS = 5
_YEARS_TO_GAIN = 3  # for annual data to be better than quarterly ones that have ended


class _Answer:
    """A download is read only if there is a choice to make."""

    def __init__(self, source: Source, choice: Choice, download: Download) -> None:
        self._source, self.choice, self.download = source, choice, download

    @cached_property
    def data(self) -> pd.Series | None:
        try:
            held = read_version(self._source, Version(*self.download))
        except InputError:  # the gate says why
            return None
        x = actual(max(held.values(), key=pd.Series.count)).dropna()
        return x if len(x) else None

    @property
    def is_wanting(self) -> bool:
        x = self.data
        return x is not None and (has_ended(x, date.today()) or _is_short(x))

    def is_better_than(self, other: "_Answer") -> bool:
        if self.data is None or other.data is None or _is_short(self.data):
            return False
        is_coarser = keys.is_annual(self.choice[1]) and not keys.is_annual(other.choice[1])
        gain = self.data.index[-1].end_time - other.data.index[-1].end_time
        if _is_short(other.data):
            return not self.is_wanting or gain >= pd.Timedelta(0)
        return bool(gain > (_YEARS_TO_GAIN if is_coarser else 0) * _YEAR)


def _is_short(x: pd.Series) -> bool:
    return bool(x.index[-1].end_time - x.index[0].start_time < _LEAST_YEARS * _YEAR)


class Search:
    """Ask for `waiting[0]`, and `take` the outcome, until nothing is waiting."""

    def __init__(self, source: Source) -> None:
        self._source, self._in_use = source, choice_in_use(source)
        self._has_data = bool(vintage_store.history(str(source.name)))
        self.waiting = sorted(source.choices, key=lambda choice: choice != self._in_use)
        if self._in_use:
            self._rule_out_annual_after(self._in_use)
        self._best: _Answer | None = None
        self._errors: list[SourceError] = []

    def take(self, outcome: Download | SourceError) -> None:
        choice = self.waiting.pop(0)
        if isinstance(outcome, Download):
            answer = _Answer(self._source, choice, outcome)
            if not self._best or answer.is_better_than(self._best):
                self._best = answer
            if self.waiting and not self._best.is_wanting:
                self.waiting = []
            return
        self._errors.append(outcome)
        if outcome.is_absent:
            return
        # An outage is no reason to change a series' publisher, or to settle for annual data.
        if self._has_data and not self._best:
            self.waiting = []
        self._rule_out_annual_after(choice)

    def _rule_out_annual_after(self, choice: Choice) -> None:
        if not keys.is_annual(choice[1]):
            self.waiting = [each for each in self.waiting if not keys.is_annual(each[1])]

    @property
    def result(self) -> Fetched:
        """An outage explains a lack of data better than an absence does."""
        if self._best:
            return self._best.choice, self._best.download
        return next((error for error in self._errors if not error.is_absent), self._errors[-1])


def is_annual_fallback(source: Source, choice: Choice) -> bool:
    return keys.is_annual(choice[1]) and not keys.is_annual(source.choices[0][1])
