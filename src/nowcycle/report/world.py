"""A panel of economies, each of which is shown as an indicator is."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nowcycle.notices import Notice
from nowcycle.report import yearly
from nowcycle.report.content import Artifact, Indicator
from nowcycle.report.economies import sort_key
from nowcycle.report.frames import VARIANTS
from nowcycle.report.subject import Subject
from nowcycle.report.wording import tally
from nowcycle.series.calendars import Calendar

# What an indicator's stored table has, and a batch's may not.
_UNMARKED = {"excluded": False, "assumed": False, "judged": False, "shock": 0.0}


@dataclass
class Economy(Indicator):
    """Its artifacts are its rows of a batch. `name` is the panel's, with its `code`."""

    code: str = ""
    covariates: list[str] = field(default_factory=list)

    @property
    def topic(self) -> str:
        return self.settings["title"] or self.kind


@dataclass
class World(Subject):
    batches: InitVar[Iterable[tuple[Artifact, Artifact]]]  # by period and by year
    doubted: Mapping[str, str] = field(default_factory=dict)  # what the gate said, by economy

    def __post_init__(self, batches: Iterable[tuple[Artifact, Artifact]]) -> None:
        self.economies: list[Economy] = []
        self.failures: list[dict[str, Any]] = []
        for by_period, (by_year, _) in batches:
            self.economies += self._economies_in(*by_period, by_year)
            self.failures += [each for each in by_period[1]["summaries"] if "error" in each]
        self.economies.sort(key=lambda each: sort_key(each.settings["economy"]))
        self.failures.sort(key=lambda each: sort_key(each.get("title") or each["series"]))

    def _economies_in(
        self, table: pd.DataFrame, facts: dict[str, Any], by_year: pd.DataFrame
    ) -> Iterator[Economy]:
        if table.empty:
            return
        table = table.assign(**{key: blank for key, blank in _UNMARKED.items() if key not in table})
        table["judged"] = table["judged"].eq(True)  # blank for a member without judgement
        table["below_zero"] = ndtr(-table["cycle"] / table["se"])
        paths = dict(iter(table.groupby("series", sort=False)))
        years = dict(iter(by_year.groupby("series", sort=False))) if len(by_year) else {}
        for summary in facts["summaries"]:
            if "error" not in summary:
                code = summary["series"]
                yield self._economy(summary, facts, paths[code], years.get(code, pd.DataFrame()))

    def _economy(
        self,
        summary: dict[str, Any],
        batch: dict[str, Any],
        path: pd.DataFrame,
        years: pd.DataFrame,
    ) -> Economy:
        code, calendar = summary["series"], Calendar(path["frequency"].iloc[0])
        official = next(iter(self.settings.get("official") or ()), "official")
        doubt = self.doubted.get(code)
        doubts = [Notice("edition", "", (), doubt)._asdict()] if doubt else []
        facts = {
            "calendar": calendar.code,
            "latest": summary["latest"],
            "notices": [*doubts, *summary["notices"]],
            "official": official,
            "description": summary["model"],
            "errors_are_revisions": batch.get("errors_are_revisions", False),
            "counts_data_revisions": False,
            **{key: batch.get(key) for key in ("trend_name", "is_output_gap", "fiscal_start")},
        }
        tables = {
            ("filter", ""): path,
            ("filter", "details"): path,
            ("filter", "leads"): pd.DataFrame(),  # the stage's last table, which has its notices
            ("filter", "years"): years.drop(columns="series", errors="ignore"),
            ("filter", "stated"): pd.DataFrame(summary["stated"]),
            ("filter", "variants"): _variants(path),
            ("context", "official"): _official(path, years, official),
        }

        def read(stage: str, table: str, name: str) -> Artifact:
            return tables[stage, table], facts

        settings = self.settings | {"economy": summary.get("title") or code}
        if "keep_history" in summary:
            settings["keep_history"] = summary["keep_history"]
        name, covariates = f"{self.name}.{code}", summary["covariates"]
        return Economy(name, settings, self.series, read, code=code, covariates=covariates)

    @property
    def topic(self) -> str:
        return self.economies[0].topic if self.economies else super().topic

    @property
    def failed(self) -> list[str]:
        return [each.get("title") or each["series"] for each in self.failures]

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """Every economy's table by year, one below another."""
        tables = {each.code: yearly.frame(each) for each in self.economies}
        if not any(map(len, tables.values())):
            return pd.DataFrame()
        table = pd.concat(tables, names=["economy"]).reset_index("economy")
        return table.reset_index(drop=True)

    @property
    def verdict(self) -> str:
        return tally(self.economies) if self.economies else "No economy could be estimated"


def _variants(path: pd.DataFrame) -> pd.DataFrame:
    """A batch has a variant's column if any of its economies has that variant."""
    cycles = {name: path.get(f"cycle_{name}") for name in VARIANTS}
    tables = [
        pd.DataFrame({"period": path["period"], "cycle": cycle, "variant": name, "se": np.nan})
        for name, cycle in cycles.items()
        if cycle is not None and cycle.notna().any()
    ]
    return pd.concat(tables) if tables else pd.DataFrame()


def _official(path: pd.DataFrame, years: pd.DataFrame, name: str) -> pd.DataFrame:
    """As tidy rows. The table by year has annual figures for as long as they run."""
    frequency = path["frequency"].iloc[0]
    rows = years.rename(columns={"year": "period"}) if frequency[0] == "Y" and len(years) else path
    if "official" not in rows or not (is_known := rows["official"].notna().to_numpy()).any():
        return pd.DataFrame()
    own = {"period": rows["period"][is_known], "value": rows["official"][is_known]}
    return pd.DataFrame(own | {"series": name, "frequency": frequency})
