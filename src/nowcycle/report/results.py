"""A study, as the report, the briefing and the workbook see it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.report import cautions, changes, economies, wording
from nowcycle.report.content import Indicator
from nowcycle.report.formats import day, listed
from nowcycle.report.panels import Panel
from nowcycle.report.recessions import Spells
from nowcycle.report.world import World

_MOST_NAMED = 5  # economies in a sentence


@dataclass
class Results:
    settings: dict[str, Any]
    indicators: list[Indicator]
    panels: list[Panel]
    worlds: list[World]
    recessions: Spells
    version: str
    past_runs: dict[str, changes.PastRuns]
    round_notes: list[str] = field(default_factory=list)  # on the comparison with the last round
    today: date = field(default_factory=date.today)

    @property
    def title(self) -> str:
        """The config's default is about the business cycle, which an output gap is not."""
        first = self.world.economies[:1] if self.world else self.indicators[:1]
        is_gap = any(each.is_output_gap for each in first)
        is_default = self.settings["title"] == "Business-cycle report"
        return "Output gap report" if is_gap and is_default else str(self.settings["title"])

    @cached_property
    def economies(self) -> dict[str, list[Indicator]]:
        found: dict[str, list[Indicator]] = {}
        for each in self.indicators:
            if each.settings["economy"]:
                found.setdefault(each.settings["economy"], []).append(each)
        return found

    @property
    def world(self) -> World | None:
        """The panel of economies that heads the pages, if one does."""
        first = next(iter(self.settings["indicators"]))
        heads = (each for each in self.worlds if each.name == first or not self.indicators)
        return next(heads, None)

    @cached_property
    def compared(self) -> Sequence[Indicator]:
        """The main indicator of each economy, if the study is about several."""
        if self.world:
            return self.world.economies
        if len(self.economies) < 2:
            return []
        return economies.alike([economies.lead(own) for own in self.economies.values()])

    @property
    def main(self) -> Indicator | None:
        """The indicator that heads the full report, if the study is about one economy."""
        return None if self.world or self.compared or not self.indicators else self.indicators[0]

    @cached_property
    def economies_table(self) -> pd.DataFrame:
        every = [*(() if self.world else self.compared)]
        every += [each for world in self.worlds for each in world.economies]
        failures = [each | {"indicator": w.name} for w in self.worlds for each in w.failures]
        reason = "There are no data for it."
        failures += [
            {"series": name, "error": reason} for name in self.settings["absent_economies"]
        ]
        return economies.frame(every, failures if every or self.worlds else [])

    @property
    def round_name(self) -> str:
        return str(self.settings["rounds"]["label"] or "")

    @property
    def headline(self) -> str:
        if self.world:
            return self.world.verdict
        if self.compared:
            return wording.tally(self.compared)
        return wording.headline(self.main) if self.main else self.panels[0].verdict

    @property
    def answer(self) -> str:
        """The report's headline, as plain text."""
        if self.main:
            return f"{self.headline}. {wording.estimate(self.main)}"
        if self.world and self.world.failures:
            failed = [each.get("title") or each["series"] for each in self.world.failures]
            return f"{self.headline}. {listed(failed, 5)} could not be estimated."
        return f"{self.headline}."

    def what_changed(self, each: Indicator) -> list[str]:
        """Since the last named round or, without one, since the last run."""
        return changes.since_last_round(each) or self.since_last_run(each)

    def since_last_run(self, each: Indicator) -> list[str]:
        return changes.since_last_run(each, self.past_runs.get(each.name, {}))

    def revised(self, each: Indicator) -> float:
        """Since the last named round or, without one, since the last run."""
        if each.last_round:
            return changes.revision_in_round(each)
        return changes.revision(each, self.past_runs.get(each.name, {}))

    @property
    def revised_since(self) -> str:
        """What the economies' revisions are counted from. Empty if there is nothing earlier."""
        named = next((each.last_round for each in self.compared if each.last_round), "")
        has_past = any(self.past_runs.get(each.name) for each in self.compared)
        return named or ("the last run" if has_past else "")

    def what_changed_across(self, most: int = _MOST_NAMED) -> list[str]:
        """In a study of several economies: those that moved most, and then the rest together."""
        moved: list[Indicator] = []
        still: list[Indicator] = []
        for each in self.compared:
            past = self.past_runs.get(each.name, {})
            if each.last_round:
                (moved if abs(self.revised(each)) >= 0.05 else still).append(each)
            elif past:
                (still if changes.is_unchanged(each, past) else moved).append(each)
        moved.sort(key=lambda each: -abs(np.nan_to_num(self.revised(each))))
        found = [f"{e.settings['economy']}: {self._first_words(e)}" for e in moved[:most]]
        if found and moved[0].last_round:
            found.insert(0, f"These have moved most since {moved[0].last_round}.")
        if others := [each.settings["economy"] for each in moved[most:]]:
            found.append(f"The estimates for {listed(others, _MOST_NAMED)} have changed less.")
        if names := listed([each.settings["economy"] for each in still], _MOST_NAMED):
            whose = f"for {names} " if moved else ""
            how = "have hardly changed" if still[0].last_round else "have not changed"
            found.append(f"The estimates {whose}{how} since {self.revised_since}.")
        return found

    def _first_words(self, each: Indicator) -> str:
        return changes.briefly_in_round(each) or " ".join(self.since_last_run(each))

    def dateline(self, indicators: Sequence[Indicator]) -> str:
        return " · ".join(filter(None, [self.round_name, day(self.today), self.reach(indicators)]))

    def reach(self, indicators: Sequence[Indicator]) -> str:
        """Where the data of these, or else of the first panel, end, and how old that is."""
        rows = [each.data_end for each in indicators]
        ends: list[tuple[pd.Period, str]] = [(row.name, row["period"]) for row in rows]
        if not (ends := ends or (self.panels[0].ends if self.panels else [])):
            return ""
        period, name = max(ends, key=lambda end: end[0].end_time)
        text = f"data to {name}"
        if (count := sum(end[0].end_time == period.end_time for end in ends)) < len(ends):
            text += f" for {count} of {len(ends)} economies"
        age = cautions.age(period, self.today)
        return f"{text}, now {age}" if age else text
