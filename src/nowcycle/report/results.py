"""A study, as the report, the briefing and the workbook see it."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from nowcycle.report import cautions, wording
from nowcycle.report.content import Indicator, Spells
from nowcycle.report.panels import Panel


@dataclass
class Results:
    settings: dict[str, Any]
    indicators: list[Indicator]
    panels: list[Panel]
    recessions: Spells
    version: str
    past_runs: dict[str, wording.PastRuns]
    today: date = field(default_factory=date.today)

    @cached_property
    def economies(self) -> dict[str, list[Indicator]]:
        economies: dict[str, list[Indicator]] = {}
        for each in self.indicators:
            if each.settings["economy"]:
                economies.setdefault(each.settings["economy"], []).append(each)
        return economies

    @property
    def answer(self) -> str:
        """The report's headline, as plain text."""
        if not self.indicators:
            return f"{self.panels[0].verdict}."
        return f"{wording.headline(self.indicators[0])}. {wording.estimate(self.indicators[0])}"

    def what_changed(self, each: Indicator) -> list[str]:
        return wording.since_last_run(each, self.past_runs.get(each.name, {}))

    def reach(self, indicators: list[Indicator]) -> str:
        """Where the data of these, or else of the first panel, end, and how old that is."""
        rows = [each.data_end for each in indicators]
        ends: list[tuple[pd.Period, str]] = [(row.name, row["period"]) for row in rows]
        if not (ends := ends or self.panels[0].ends):
            return ""
        period, name = max(ends, key=lambda end: end[0].end_time)
        age = cautions.age(period, self.today)
        return f"data to {name}, now {age}" if age else f"data to {name}"
