"""An indicator's artifacts, and the numbers that the pages take from them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from nowcycle.report.formats import fixed, percent
from nowcycle.report.subject import LOG, NO_UNIT, Subject
from nowcycle.series.calendars import Calendar, parse_periods
from nowcycle.series.tidy import from_tidy
from nowcycle.series.units import per_cent

Artifact = tuple[pd.DataFrame, dict[str, Any]]
T = TypeVar("T")

OWN = "nowcycle"  # the indicator's own method, in tables that compare it with others


def on_periods(line: pd.Series, index: pd.PeriodIndex) -> pd.Series:
    """A finer series' means, or a coarser one's value in each period that it covers."""
    if line.index.freq == index.freq:
        return line.reindex(index)
    own, wanted = (period.end_time - period.start_time for period in (line.index[0], index[0]))
    if own < wanted / 2:
        return line.groupby(line.index.asfreq(index.freq)).mean().reindex(index)
    return line.reindex(index.asfreq(line.index.freq)).set_axis(index)


@dataclass
class Indicator(Subject):
    read: Callable[[str, str, str], Artifact]
    since_round: pd.DataFrame = field(default_factory=pd.DataFrame)  # the changes, by cause
    last_round: str = ""  # the label of the round that they are changes from
    _artifacts: dict[tuple[str, str], Artifact] = field(default_factory=dict)
    _dated: dict[str, pd.DataFrame] = field(default_factory=dict)
    made: dict[Any, Any] = field(default_factory=dict)  # see `once`

    def artifact(self, stage: str, table: str = "") -> Artifact:
        if (stage, table) not in self._artifacts:
            try:
                self._artifacts[stage, table] = self.read(stage, table, self.name)
            except KeyError:  # a stage that this indicator does not have
                self._artifacts[stage, table] = pd.DataFrame(), {"notices": []}
        return self._artifacts[stage, table]

    def table(self, stage: str, table: str = "") -> pd.DataFrame:
        return self.artifact(stage, table)[0]

    def facts(self, stage: str) -> dict[str, Any]:
        return self.artifact(stage)[1]

    @property
    def has_backtest(self) -> bool:
        return "stage" in self.facts("backtest")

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
        return self.is_cycle and bool(self.facts("filter")["is_output_gap"])

    def dated(self, table: str) -> pd.DataFrame:
        """One of the filter stage's further tables, on its periods."""
        if table not in self._dated:
            rows = self.table("filter", table)
            if len(rows):
                rows = rows.set_axis(self.periods(rows["period"], self.calendar.code))
            self._dated[table] = rows
        return self._dated[table]

    @cached_property
    def members(self) -> pd.DataFrame:
        """The cycles of the methods of which this one is a mean."""
        table = self.dated("members")
        if table.empty or not self.is_cycle:
            return pd.DataFrame()
        return self.shown(table.drop(columns="period"))

    def detail(self, name: str) -> pd.Series | None:
        """What else the method estimates, if it has a value for the latest period."""
        table = self.dated("details")
        return table[name] if name in table and table[name].notna()[self.now.name] else None

    @cached_property
    def growth(self) -> pd.DataFrame:
        """Of the `value` and the `trend`, on a year earlier. A log's is in per cent."""
        change = self.path[["value", "trend"]].diff(self.year)
        return per_cent(change) if self.is_log else change

    @property
    def potential_growth(self) -> float:
        """The latest rate in per cent a year, which leaves out lasting steps."""
        line = self.detail("potential_growth")
        return per_cent(line[self.now.name]) if line is not None and self.is_log else np.nan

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
        """By title, from the indicator's first period for as long as they run."""
        table = self.table("context", "official")
        first = self.path.index[0].start_time
        found = from_tidy(table) if len(table) else {}
        since = {name: x[x.index.end_time > first].dropna() for name, x in found.items()}
        titles = [self.series_title(name) for name in since]
        return {
            title if titles.count(title) == 1 else f"{title} ({name})": x
            for title, (name, x) in zip(titles, since.items(), strict=True)
            if len(x)
        }

    @cached_property
    def official_now(self) -> dict[str, tuple[str, float]]:
        """Each one's period and figure: the last that begins by the latest estimate's end."""
        end = self.now.name.end_time
        past = {title: x[x.index.start_time < end] for title, x in self.official.items()}
        return {title: (str(x.index[-1]), x.iloc[-1]) for title, x in past.items() if len(x)}

    @cached_property
    def official_figures(self) -> dict[str, pd.Series]:
        """Other official series: of potential (100·ln), potential_growth or the natural_rate."""
        table = self.table("context", "figures")
        found = from_tidy(table) if len(table) else {}
        if "potential" in found and "potential_growth" not in found:
            level = found["potential"]
            found["potential_growth"] = per_cent(level.diff() * Calendar(level.index.freqstr).year)
        return found

    @property
    def peers(self) -> dict[str, pd.Series]:
        """The methods that stand beside this one, by title."""
        others = list(self.real_time.items())[1:]
        return {self.titles[name]: rows["final"] for name, rows in others}

    @cached_property
    def scenarios(self) -> dict[str, pd.DataFrame]:
        return self._grouped("scenarios", "scenario")

    @cached_property
    def variants(self) -> dict[str, pd.DataFrame]:
        """The estimate without_judgement, without_assumptions or with_revised_history."""
        return self._grouped("variants", "variant")

    def _grouped(self, table: str, column: str) -> dict[str, pd.DataFrame]:
        rows = self.dated(table)
        groups = self.with_estimate(rows).groupby(column, sort=False) if len(rows) else []
        return {str(name): own for name, own in groups}

    @cached_property
    def stated(self) -> list[dict[str, Any]]:
        """What was assumed and judged, in the user's own figures."""
        return list(self.table("filter", "stated").to_dict("records"))

    @property
    def is_conditional(self) -> bool:
        """Whether the estimate and its band rest on an assumed path."""
        own = (row for row in self.stated if row["kind"] == "assumption" and not row["scenario"])
        return any(row["used"] for row in own) or bool(self.path["assumed"].any())

    @property
    def keeps_history(self) -> bool:
        return bool(self.settings.get("keep_history"))

    @property
    def is_judged(self) -> bool:
        return any(row["kind"] == "judgement" for row in self.stated)

    @property
    def band_name(self) -> str:
        """Of the band over all periods."""
        if not self.is_conditional:
            return "90% band"
        after = f" after {self.now['period']}" if self.keeps_history else ""
        return f"90% band, conditional on the assumed path{after}"

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.facts("filter")["calendar"])

    @cached_property
    def path(self) -> pd.DataFrame:
        """The filter stage's table on its periods, with the shown estimate and its `status`."""
        table = self.table("filter")
        ends = parse_periods(table["period"].iloc[[0, -1]], self.calendar.code)
        index = pd.period_range(*ends)  # far faster than parsing every label
        if len(index) != len(table):
            index = parse_periods(table["period"], self.calendar.code)
        table = table.set_axis(index).assign(
            judged=table.get("judged", pd.Series(False, index)).to_numpy()
        )
        is_later = (
            np.cumsum(table["period"].to_numpy()[::-1] == self.facts("filter")["latest"]) == 0
        )
        marks = {
            "assumed": table["assumed"],
            "excluded": table["excluded"],
            "shock": table["shock"].fillna(0) != 0,
            "forecast": is_later[::-1] & table["value"].isna(),
        }
        status = np.select([np.asarray(m, bool) for m in marks.values()], list(marks), "data")
        return self.with_estimate(table).assign(status=status)

    @property
    def set_aside(self) -> pd.Series:
        """The excluded data, on the scale of the estimate."""
        path = self.path
        actual = path["value"] - path["trend"] if self.is_cycle else path["value"]
        return self.shown(actual).where(path["excluded"])

    @cached_property
    def now(self) -> pd.Series:
        place = np.argmax(self.path["period"].to_numpy() == self.facts("filter")["latest"])
        return self.path.iloc[place]

    @property
    def error(self) -> float:
        """The latest estimate's standard error."""
        return float(self.now["se" if self.is_cycle else "trend_se"])

    @cached_property
    def decimals(self) -> int:
        """As many as the latest standard error warrants or, with none, the estimates' spread."""
        if self.is_output_gap and self.is_in_percent:
            return 1  # as institutions give it, however small a judgement makes the error
        spread = self.path["estimate"].diff().std()
        size = self.error if self.error > 1e-6 * spread else spread
        if self.has_band and self.unit[:1] == "%" and 0.15 < size < 5:
            return 1  # as per cent is usually given, so that indicators read alike
        return int(np.clip(np.ceil(-np.log10(max(1e-9, size) / 5)), 0, 6))

    @property
    def has_band(self) -> bool:
        return not np.isnan(self.error)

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
        if self.unit == NO_UNIT:
            return self.number(value)
        if self.unit[:1].isdigit():
            return f"{self.number(value)} ({self.unit})"
        return f"{self.number(value)}{'' if self.unit[:1] == '%' else ' '}{self.unit}"

    def size(self, value: float) -> str:
        """Of a difference between two estimates."""
        unit = " points" if self.unit[:1] == "%" else "%" if self.unit == LOG else ""
        return self.number(value, signed=False) + unit

    @property
    def reading(self) -> str:
        return self.with_unit(self.now["estimate"])

    @property
    def band(self) -> str:
        return self.band_of(self.now)

    def band_of(self, row: pd.Series) -> str:
        if np.isnan(row["low"]):
            return "–"
        return f"{self.number(row['low'])} to {self.number(row['high'])}"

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
        table = self.table("revisions", "real_time")
        if table.empty:
            return {}
        table = table.assign(**self.shown(table[["real_time", "final"]]))
        return {
            str(name): rows.set_axis(self.periods(rows["period"], rows["frequency"].iloc[0]))
            for name, rows in table.groupby("method", sort=False)
        }

    @property
    def modelled(self) -> pd.Series:
        """Today's estimate without judgement, which the tests of the past do not have either."""
        return self.variants.get("without_judgement", self.path)["estimate"]

    def periods(self, labels: pd.Series, code: str) -> pd.Index:
        """Parsing is slow, and most labels are among those of the path."""
        places = pd.Index(self.path["period"]).get_indexer(labels)
        if code == self.path.index.freqstr and (places >= 0).all():
            return self.path.index[places]
        return parse_periods(labels, code)


def once(make: Callable[[Indicator], T]) -> Callable[[Indicator], T]:
    """For what the report, the briefing and the workbook all take from an indicator."""

    @wraps(make)
    def kept(each: Indicator) -> T:
        if make not in each.made:
            each.made[make] = make(each)
        return each.made[make]

    return kept
