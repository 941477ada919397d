"""How the config presents an indicator or a panel: its titles, and the unit of its figures."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.plotting import Z90
from nowcycle.report.formats import capitalised
from nowcycle.series.units import per_cent

NO_UNIT, LOG = "units of the series", "100 × log"
_INITIALS = ("gdp", "gnp", "gni", "gva", "cpi", "hicp", "pce", "pmi", "hp", "cf", "bk")
_LONGEST_CODE = 3  # of an economy, as in DEU


def _as_title(name: str) -> str:
    """A name in the config, for want of a title."""
    words = [word.upper() if word in _INITIALS else word for word in name.split("_")]
    text = " ".join(words).strip() or name
    return capitalised(text)


@dataclass
class Subject:
    name: str
    settings: dict[str, Any]
    series: dict[str, dict[str, Any]]

    def series_title(self, name: str) -> str:
        return self.series.get(name, {}).get("title") or _as_title(name)

    @property
    def subject(self) -> str:
        return self.series_title(self.settings["series"])

    @property
    def is_log(self) -> bool:
        return self.series[self.settings["series"]]["transform"] == "log"

    @property
    def title(self) -> str:
        economy = self.settings["economy"]
        is_said = not economy or re.search(rf"\b{re.escape(economy)}(?!\w)", self.topic)
        return self.topic if is_said else f"{economy}: {self.topic}"

    @property
    def topic(self) -> str:
        """An indicator that is named after its economy, as in `germany`, goes by its kind."""
        if self.settings["title"]:
            return self.settings["title"]
        economy, name = (self.settings["economy"] or "").casefold(), _as_title(self.name)
        is_economy = name.casefold() == economy or (economy and len(name) <= _LONGEST_CODE)
        return self.kind if is_economy else name

    @property
    def kind(self) -> str:
        return "Output gap" if self.is_output_gap else "Cycle" if self.is_cycle else "Trend"

    @property
    def is_output_gap(self) -> bool:
        return False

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
        units["log"] = f"% of {self.trend_name}" if self.is_cycle else LOG
        return units.get(kind, NO_UNIT)

    @property
    def is_in_percent(self) -> bool:
        """Whether a stored difference of 100·ln is shown as a true percentage."""
        is_of_logs = self.is_cycle and (self.is_log or self.is_output_gap)
        return is_of_logs and bool(re.search("%|per ?cent", self.unit, re.IGNORECASE))

    def shown(self, stored: Any) -> Any:
        """Stored estimates in the unit that the pages name."""
        return per_cent(stored) if self.is_in_percent else stored

    def with_estimate(self, table: pd.DataFrame) -> pd.DataFrame:
        """Adds the shown component as `estimate`, with its 90% band from `low` to `high`."""
        own, error = ("cycle", "se") if self.is_cycle else ("trend", "trend_se")
        centre = table[own].to_numpy(float)
        half = Z90 * table[error if error in table else "se"].to_numpy(float)
        edges = self.shown(np.column_stack([centre, centre - half, centre + half]))
        added = pd.DataFrame(edges, table.index, ["estimate", "low", "high"])
        return pd.concat([table, added], axis=1)
