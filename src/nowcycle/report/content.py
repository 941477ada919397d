"""An indicator's artifacts, and the numbers that the pages take from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.plotting import Z90, time_axis
from nowcycle.report.records import Record, first_record
from nowcycle.series.calendars import Calendar, parse_periods
from nowcycle.series.tidy import from_tidy

Artifact = tuple[pd.DataFrame, dict[str, Any]]
Spells = list[tuple[float, float]]

OWN = "nowcycle"  # the indicator's own method, in tables that compare it with others
_YEARS_TO_LEARN, _YEARS_TO_SETTLE = 5, 3
_INITIALS = ("gdp", "gnp", "gni", "gva", "cpi", "hicp", "pce", "pmi", "hp", "cf", "bk")
_NO_UNIT, _LOG = "units of the series", "100 × log"


def fixed(value: float, spec: str = ".2f") -> str:
    """With a true minus sign, and a dash for what is missing."""
    return f"{value:{spec}}".replace("-", "−") if np.isfinite(value) else "–"


def percent(chance: float) -> str:
    if np.isnan(chance):
        return "–"
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def _as_title(name: str) -> str:
    """A name in the config, for want of a title."""
    words = [word.upper() if word in _INITIALS else word for word in name.split("_")]
    text = " ".join(words).strip() or name
    return text[:1].upper() + text[1:]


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
        return self.series[name]["title"] or _as_title(name)

    @property
    def subject(self) -> str:
        return self.series_title(self.settings["series"])

    @property
    def is_log(self) -> bool:
        return self.series[self.settings["series"]]["transform"] == "log"

    @property
    def title(self) -> str:
        economy = self.settings["economy"]
        return f"{economy}: {self.topic}" if economy else self.topic

    @property
    def topic(self) -> str:
        return self.settings["title"] or _as_title(self.name)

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
        units["log"] = f"% of {self.trend_name}" if self.is_cycle else _LOG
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
    _dated: dict[str, pd.DataFrame] = field(default_factory=dict)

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

    @property
    def subject(self) -> str:
        is_titled = self.series[self.settings["series"]]["title"]
        return "Output" if self.is_output_gap and not is_titled else super().subject

    @property
    def data_end(self) -> pd.Series:
        """The row of the latest data. Some filters' estimates stop short of it."""
        rows = self.path.loc[self.now.name :]
        known = rows[rows["value"].notna() & ~rows["assumed"]]
        return known.iloc[-1] if len(known) else self.now

    @property
    def looks_ahead(self) -> bool:
        return bool(self.path["estimate"].last_valid_index() > self.now.name)

    @property
    def is_output_gap(self) -> bool:
        return self.is_cycle and self.trend_name == "potential"

    def dated(self, table: str) -> pd.DataFrame:
        """One of the filter stage's further tables, on its periods."""
        if table not in self._dated:
            rows = self.table("filter", table)
            if len(rows):
                rows = rows.set_axis(self._periods(rows["period"], self.calendar.code))
            self._dated[table] = rows
        return self._dated[table]

    @cached_property
    def members(self) -> pd.DataFrame:
        """The cycles of the methods of which this one is a mean."""
        table = self.dated("members")
        return table.drop(columns="period") if len(table) and self.is_cycle else pd.DataFrame()

    def detail(self, name: str) -> pd.Series | None:
        """What else the method estimates, if it has a value for the latest period."""
        table = self.dated("details")
        return table[name] if name in table and table[name].notna()[self.now.name] else None

    @cached_property
    def growth(self) -> pd.DataFrame:
        """Of the `value` and the `trend`, on a year earlier. A log's is in per cent."""
        change = self.path[["value", "trend"]].diff(self.year)
        return 100 * np.expm1(change / 100) if self.is_log else change

    @property
    def year(self) -> int:
        return round(self.calendar.year)

    @property
    def a_year_ago(self) -> float:
        return float(self.path["estimate"].shift(self.year)[self.now.name])

    @cached_property
    def outlying(self) -> pd.Series:
        """The periods that a chart's scale may leave out: shocks and exclusions that are over."""
        marked = (self.path["shock"].fillna(0) != 0) | self.path["excluded"]
        spell = (marked != marked.shift()).cumsum()
        return marked & (spell < spell[self.now.name])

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
        peers = list(self.real_time.items())[1:]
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
    def calendar(self) -> Calendar:
        return Calendar(self.facts("filter")["calendar"])

    @cached_property
    def path(self) -> pd.DataFrame:
        """The filter stage's table on its periods, with the shown component as `estimate`."""
        table = self.table("filter")
        ends = parse_periods(table["period"].iloc[[0, -1]], self.calendar.code)
        index = pd.period_range(*ends)  # far faster than parsing every label
        if len(index) != len(table):
            index = parse_periods(table["period"], self.calendar.code)
        return self.with_estimate(table.set_axis(index))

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
        if self.has_band and self.unit[:1] == "%" and 0.15 < size < 5:
            return 1  # as per cent is usually given, so that indicators read alike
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

    def number(self, value: float, signed: bool | None = None, more: int = 0) -> str:
        """With `more` decimals than the estimate's own."""
        decimals = self.decimals + more
        is_signed = self.is_cycle if signed is None else signed
        sign = "+" if is_signed and round(value, decimals) else ""
        return fixed(value, f"{sign}z,.{decimals}f")

    def with_unit(self, value: float) -> str:
        if self.unit == _NO_UNIT:
            return self.number(value)
        if self.unit[:1].isdigit():
            return f"{self.number(value)} ({self.unit})"
        return f"{self.number(value)}{'' if self.unit[:1] == '%' else ' '}{self.unit}"

    def size(self, value: float) -> str:
        """Of a difference between two estimates."""
        unit = " points" if self.unit[:1] == "%" else "%" if self.unit == _LOG else ""
        return self.number(value, signed=False) + unit

    @property
    def reading(self) -> str:
        return self.with_unit(self.now["estimate"])

    @property
    def band(self) -> str:
        if not self.has_band:
            return "–"
        centre, half = self.now["estimate"], Z90 * self.now["error"]
        return f"{self.number(centre - half)} to {self.number(centre + half)}"

    @property
    def chance_below_zero(self) -> str:
        return percent(self.now["below_zero"])

    @cached_property
    def reliability(self) -> pd.DataFrame:
        table, year = self.table("weights", "reliability"), self.year
        distances = sorted({0, 1, year // 2, year, 2 * year, 3 * year, 5 * year})
        return table[table["distance"].isin(distances)].assign(se=lambda t: np.sqrt(t["mse"]))

    @property
    def exclusions(self) -> str:
        spells = [e if isinstance(e, list) else str(e).split(":") for e in self.settings["exclude"]]
        return ", ".join(" to ".join(map(str, spell)) for spell in spells)

    @cached_property
    def real_time(self) -> dict[str, pd.DataFrame]:
        methods = self.table("revisions", "real_time").groupby("method", sort=False)
        return {
            str(name): rows.set_axis(self._periods(rows["period"], rows["frequency"].iloc[0]))
            for name, rows in methods
        }

    @cached_property
    def backtest(self) -> pd.DataFrame:
        """Its own strict real-time estimates, on today's data."""
        return self._tested("")

    @cached_property
    def on_vintages(self) -> pd.DataFrame:
        return self._tested("record")

    @cached_property
    def record(self) -> Record | None:
        """On the strictest evidence that there is, against estimates that have settled."""
        today, first = self.path["estimate"], self.real_time[OWN]["real_time"]
        replay = pd.DataFrame(
            {"estimate": first.iloc[_YEARS_TO_LEARN * self.year :], "error": np.nan}
        )
        evidence = {"vintages": self.on_vintages, "backtest": self.backtest, "replay": replay}
        stop = today.index.get_loc(self.now.name) + 1 - _YEARS_TO_SETTLE * self.year
        return first_record(evidence, today.iloc[: max(stop, 0)])

    def _tested(self, table: str) -> pd.DataFrame:
        rows = self.table("backtest", table) if self.has_backtest else pd.DataFrame()
        if "method" in rows:
            rows = rows[rows["method"] == OWN]
        if rows.empty:
            return pd.DataFrame()
        rows = rows.set_axis(self._periods(rows["period"], self.calendar.code))
        return rows.assign(estimate=rows[self.settings["component"]], error=rows["se"])

    def _periods(self, labels: pd.Series, code: str) -> pd.Index:
        """Parsing is slow, and most labels are among those of the path."""
        places = pd.Index(self.path["period"]).get_indexer(labels)
        if code == self.path.index.freqstr and (places >= 0).all():
            return self.path.index[places]
        return parse_periods(labels, code)
