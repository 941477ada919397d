"""Which of a source's choices to ask for, and which answer to keep.

A source stays with the publisher of its stored data for as long as that one keeps the series up.
"""

from datetime import date

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources import vintage_store
from nowcycle.sources.services import Download, SourceError, keys
from nowcycle.sources.vintage_store import Version
from nowcycle.study.config.availability import has_ended
from nowcycle.study.config.publishers import Choice, choice_in_use
from nowcycle.study.config.schema import Source
from nowcycle.study.refresh.contents import read_version

Fetched = tuple[Choice, Download] | SourceError
_LEAST_YEARS = 5


class Search:
    """Ask for `waiting[0]`, and `take` the outcome, until nothing is waiting."""

    def __init__(self, source: Source) -> None:
        self._source, self._in_use = source, choice_in_use(source)
        self._has_data = bool(vintage_store.history(str(source.name)))
        self.waiting = sorted(source.choices, key=lambda choice: choice != self._in_use)
        self._answers: list[tuple[Choice, Download]] = []
        self._errors: list[SourceError] = []

    def take(self, outcome: Download | SourceError) -> None:
        choice = self.waiting.pop(0)
        if isinstance(outcome, Download):
            if (self.waiting or self._answers) and self._is_ended_or_short(outcome):
                self._answers.append((choice, outcome))
            else:
                self._answers, self.waiting = [(choice, outcome)], []
            return
        self._errors.append(outcome)
        if outcome.is_absent:
            return
        # An outage is no reason to change a series' publisher, or to settle for annual data.
        if self._has_data and not self._answers:
            self.waiting = []
        elif not keys.is_annual(choice[1]):
            self.waiting = [each for each in self.waiting if not keys.is_annual(each[1])]

    @property
    def result(self) -> Fetched:
        """If every answer is ended or short, the first. An outage explains more than absence."""
        if self._answers:
            return self._answers[0]
        return next((error for error in self._errors if not error.is_absent), self._errors[-1])

    def _is_ended_or_short(self, download: Download) -> bool:
        try:
            held = read_version(self._source, Version(*download))
        except InputError:  # the gate says why
            return bool(self._answers)
        x = max(held.values(), key=pd.Series.count).dropna()
        span = x.index[-1].end_time - x.index[0].start_time
        return has_ended(x, date.today()) or span < pd.Timedelta(days=365 * _LEAST_YEARS)


def is_annual_fallback(source: Source, choice: Choice) -> bool:
    return keys.is_annual(choice[1]) and not keys.is_annual(source.choices[0][1])
