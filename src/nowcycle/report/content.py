"""An indicator's artifacts, and the words and numbers that the page takes from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.plotting import Z90, time_axis
from nowcycle.series.calendars import Calendar, parse_periods
from nowcycle.series.tidy import from_tidy

Artifact = tuple[pd.DataFrame, dict[str, Any]]
Spells = list[tuple[float, float]]

_NO_UNIT = "units of the series"
NEWS = {"releases": "new data on", "revisions": "revised data on", "parameters": "a new fit for"}
_ROUTINE = ("shock", "bridged", "extreme")


def _percent(chance: float) -> str:
    if np.isnan(chance):
        return "–"
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _span(periods: pd.Series) -> str:
    first, last = periods.iloc[[0, -1]]
    return f"in {first}" if first == last else f"from {first} to {last}"


def read_recessions(path: str) -> Spells:
    try:
        table = pd.read_csv(path, sep=None, engine="python", dtype=str, encoding="utf-8-sig")
        ends = [
            [
                time_axis(pd.PeriodIndex([pd.Period(text)]))[0]
                for text in table[column].fillna("2199")
            ]
            for column in ("peak", "trough")
        ]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path} needs the columns peak and trough, with periods such as 2020-02 ({error})."
        ) from None
    return list(zip(*ends, strict=True))


@dataclass
class Subject:
    """What an indicator and a panel share: how the config presents them."""

    name: str
    settings: dict[str, Any]
    series: dict[str, dict[str, Any]]

    def series_title(self, name: str) -> str:
        return self.series[name]["title"] or name

    @property
    def title(self) -> str:
        economy = self.settings["economy"]
        return f"{economy}: {self.topic}" if economy else self.topic

    @property
    def topic(self) -> str:
        plain = self.name.replace("_", " ")
        return self.settings["title"] or plain[:1].upper() + plain[1:]

    @property
    def trend_name(self) -> str:
        return "trend"

    @property
    def is_cycle(self) -> bool:
        return self.settings["component"] == "cycle"

    @property
    def unit(self) -> str:
        if self.settings["unit"] is not None:
            return self.settings["unit"]
        kind = self.series[self.settings["series"]]["transform"]
        units = {"growth": "%", "annualised_growth": "% a year", "yearly_growth": "% a year"}
        units["log"] = f"% of {self.trend_name}" if self.is_cycle else "100 × log"
        return units.get(kind, _NO_UNIT)

    def with_estimate(self, table: pd.DataFrame) -> pd.DataFrame:
        """The shown component as `estimate`, and its standard error as `error`."""
        own = ("cycle", "se") if self.is_cycle else ("trend", "trend_se")
        return table.assign(estimate=table[own[0]], error=table[own[1]])


@dataclass
class Indicator(Subject):
    read: Callable[[str, str, str], Artifact]
    has_backtest: bool
    has_context: bool
    _artifacts: dict[tuple[str, str], Artifact] = field(default_factory=dict)

    def artifact(self, stage: str, table: str = "") -> Artifact:
        if (stage, table) not in self._artifacts:
            self._artifacts[stage, table] = self.read(stage, table, self.name)
        return self._artifacts[stage, table]

    def table(self, stage: str, table: str = "") -> pd.DataFrame:
        return self.artifact(stage, table)[0]

    def facts(self, stage: str) -> dict[str, Any]:
        return self.artifact(stage)[1]

    @property
    def trend_name(self) -> str:
        return str(self.facts("filter")["trend_name"])

    def dated(self, table: str) -> pd.DataFrame:
        """One of the filter stage's further tables, on its periods."""
        rows = self.table("filter", table)
        if rows.empty:
            return rows
        return rows.set_axis(parse_periods(rows["period"], self.calendar.code))

    @cached_property
    def official(self) -> dict[str, pd.Series]:
        """By title, over the indicator's own years."""
        table = self.table("context", "official") if self.has_context else pd.DataFrame()
        first, last = self.path.index[0].start_time, self.now.name.end_time
        found = from_tidy(table) if len(table) else {}
        within = {
            k: x[(x.index.end_time > first) & (x.index.start_time < last)].dropna()
            for k, x in found.items()
        }
        return {self.series_title(name): x for name, x in within.items() if len(x)}

    @cached_property
    def beside(self) -> dict[str, pd.Series]:
        """Every other line of the main chart: official series, and then the methods beside."""
        peers = list(self.real_time().items())[1:]
        return self.official | {self.titles[name]: rows["final"] for name, rows in peers}

    @property
    def assumptions(self) -> list[str]:
        table = self.table("context") if self.has_context else pd.DataFrame()
        own = table[table["scenario"] == ""].groupby("series", sort=False) if len(table) else []
        return [f"{self.series_title(str(name))} {_span(rows['period'])}" for name, rows in own]

    @property
    def scenarios(self) -> dict[str, pd.DataFrame]:
        table = self.dated("scenarios")
        each = self.with_estimate(table).groupby("scenario", sort=False) if len(table) else []
        return {str(name): rows for name, rows in each}

    @property
    def chances(self) -> dict[str, str]:
        questions = {
            "below_zero": "it is below zero",
            "widening": "it is moving away from zero",
            "peak_passed": "it peaked within the last year",
            "trough_passed": "it hit a trough within the last year",
        }
        known = self.now.reindex(list(questions)).dropna()
        return {questions[key]: _percent(chance) for key, chance in known.items() if len(known) > 1}

    @property
    def last_turn(self) -> str:
        turns = self.table("filter", "turns")
        if turns.empty or not self.is_cycle:
            return ""
        turn = turns.iloc[-1]
        doubt = ", which is still provisional" if turn["provisional"] else ""
        return f"The latest turn is a {turn['kind']} in {turn['period']}{doubt}."

    @property
    def band_meaning(self) -> str:
        facts = self.facts("filter")
        text = "The band says where the estimate should settle once the later data are in"
        if not facts["errors_are_revisions"]:
            text = "The band says how far the truth may lie from the estimate"
        if facts["counts_data_revisions"]:
            return f"{text}. It counts revisions to the data, as large as those of past vintages."
        return f"{text}. It takes the data themselves as final."

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.facts("filter")["calendar"])

    @cached_property
    def path(self) -> pd.DataFrame:
        """The filter stage's table on its periods, with the shown component as `estimate`."""
        table = self.table("filter")
        return self.with_estimate(
            table.set_axis(parse_periods(table["period"], self.calendar.code))
        )

    @property
    def set_aside(self) -> pd.Series:
        """The excluded data, on the scale of the estimate."""
        path = self.path
        actual = path["value"] - path["trend"] if self.is_cycle else path["value"]
        return actual.where(path["excluded"])

    @cached_property
    def now(self) -> pd.Series:
        return self.path[self.path["period"] == self.facts("filter")["latest"]].iloc[0]

    @cached_property
    def decimals(self) -> int:
        """As many as the latest standard error warrants or, with none, the estimates' spread."""
        size = self.now["error"] if self.has_band else self.path["estimate"].diff().std()
        return int(np.clip(np.ceil(-np.log10(max(1e-9, size) / 5)), 0, 6))

    @property
    def has_band(self) -> bool:
        return not np.isnan(self.now["error"])

    @property
    def titles(self) -> dict[str, str]:
        """Of the methods that stand beside this one."""
        return self.artifact("revisions", "real_time")[1]["titles"]

    @property
    def own_unit(self) -> str:
        return str(self.facts("align")["edge"][0]["unit"])

    @cached_property
    def what_changed(self) -> str:
        table, facts = self.artifact("news")
        if not facts["since"]:
            return ""
        since = (
            "At the refresh before"
            if facts["since"] == "refresh"
            else f"On the data to {facts['since']}"
        )
        before, after = self.number(facts["before"]), self.number(facts["after"])
        text = f"{since}, the estimate for {facts['period']} was {before}; "
        text += "that has not changed." if before == after else f"it is now {after}."
        parts = table.set_index("series").stack()
        causes = [
            f"{NEWS[kind]} {self.series_title(name)} ({parts[name, kind]:+.{self.decimals + 1}f})"
            for name, kind in parts.abs().nlargest(2).index
            if round(parts[name, kind], self.decimals + 1)
        ]
        if not causes:
            return text
        return f"{text} The largest pushes: {' and '.join(causes)}.".replace("(-", "(−")

    def number(self, value: float, signed: bool | None = None) -> str:
        if np.isnan(value):
            return "–"
        decimals = self.decimals
        sign = "+" if (self.is_cycle if signed is None else signed) else ""
        value = round(value, decimals)
        return (f"{value:{sign},.{decimals}f}" if value else f"{0:.{decimals}f}").replace("-", "−")

    @property
    def reading(self) -> str:
        unit = (
            "" if self.unit == _NO_UNIT else self.unit if self.unit[:1] == "%" else f" {self.unit}"
        )
        return self.number(self.now["estimate"]) + unit

    @property
    def band(self) -> str:
        if not self.has_band:
            return "–"
        centre, half = self.now["estimate"], Z90 * self.now["error"]
        return f"{self.number(centre - half)} to {self.number(centre + half)}"

    @property
    def chance_below_zero(self) -> str:
        return _percent(self.now["below_zero"])

    @property
    def verdict(self) -> str:
        """The latest estimate in words that say no more than its band allows."""
        subject, chance = self.series_title(self.settings["series"]), self.now["below_zero"]
        if not self.is_cycle:
            return f"{self.title} is about {self.reading}"
        if not self.has_band:
            side = "below" if self.now["estimate"] < 0 else "above"
            return f"{subject} is estimated to be {side} its {self.trend_name}"
        side, doubt = ("below", 1 - chance) if chance > 0.5 else ("above", chance)
        if doubt < 0.25:
            return f"{subject} is {'' if doubt < 0.05 else 'probably '}{side} its {self.trend_name}"
        if self.now["error"] > self.path["estimate"].std():
            return f"The data cannot tell whether {subject} is above or below its {self.trend_name}"
        return f"{subject} is not clearly above or below its {self.trend_name}"

    @property
    def typical_revision(self) -> str:
        """The mean absolute value of a normal error: of the band's size, or of past revisions'."""
        size, past = self.now["error"], self.table("revisions", "statistics")
        if not self.facts("filter")["errors_are_revisions"]:
            size = (
                past["rmse"].iloc[0]
                if len(past) and past["method"].iloc[0] == "nowcycle"
                else np.nan
            )
        return self.number(size * np.sqrt(2 / np.pi), signed=False)

    @cached_property
    def reliability(self) -> pd.DataFrame:
        table, year = self.table("weights", "reliability"), round(self.calendar.year)
        distances = sorted({0, 1, year // 2, year, 2 * year, 3 * year, 5 * year})
        return table[table["distance"].isin(distances)].assign(se=lambda t: np.sqrt(t["mse"]))

    @property
    def warnings(self) -> list[str]:
        return [notice["text"] for notice in self._notices if notice["kind"] not in _ROUTINE]

    @property
    def remarks(self) -> list[str]:
        """What was done to the data, which needs no action."""
        return [notice["text"] for notice in self._notices if notice["kind"] in _ROUTINE]

    @cached_property
    def _notices(self) -> list[dict[str, Any]]:
        stages = ("align", "estimate", "weights", "filter", "revisions", "news")
        facts = [self.facts(stage) for stage in stages]
        facts += [self.artifact("filter", "leads")[1]]
        facts += [self.artifact("context", "vintages")[1]] if self.has_context else []
        notices = {notice["text"]: notice for each in facts for notice in each["notices"]}
        return [notice | {"text": self._in_titles(notice)} for notice in notices.values()]

    def _in_titles(self, notice: dict[str, Any]) -> str:
        name, text = notice["series"], str(notice["text"])
        if name in self.series and text.startswith(f"{name} "):
            return self.series_title(name) + text.removeprefix(name)
        return text

    @property
    def backtest_warnings(self) -> list[str]:
        """The record is the last table that its stage writes, so it has them all."""
        return self.artifact("backtest", "record")[1]["warnings"]

    @property
    def exclusions(self) -> str:
        spells = [e if isinstance(e, list) else str(e).split(":") for e in self.settings["exclude"]]
        return ", ".join(" to ".join(map(str, spell)) for spell in spells)

    def real_time(self) -> dict[str, pd.DataFrame]:
        methods = self.table("revisions", "real_time").groupby("method", sort=False)
        return {
            str(name): rows.set_axis(parse_periods(rows["period"], rows["frequency"].iloc[0]))
            for name, rows in methods
        }
