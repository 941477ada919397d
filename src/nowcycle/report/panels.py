"""A panel's batches as one overview and one heat map."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle.plotting import BLUE, GREY, Z90, time_axis
from nowcycle.report.content import Artifact, Spells, Subject
from nowcycle.report.drawing import WIDE, Chart
from nowcycle.report.time_charts import time_chart
from nowcycle.series.calendars import parse_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS = 25
_MOST_NAMES = 60


@dataclass
class Panel(Subject):
    batches: list[Artifact]

    @cached_property
    def paths(self) -> pd.DataFrame:
        """Every series' estimates, with the shown component as `estimate`."""
        tables = [table for table, _ in self.batches if len(table)]
        if not tables:
            return pd.DataFrame()
        table = self.with_estimate(pd.concat(tables, ignore_index=True))
        for frequency, rows in table.groupby("frequency"):
            codes, labels = pd.factorize(rows["period"])
            table.loc[rows.index, "time"] = time_axis(parse_periods(labels, str(frequency)))[codes]
        spread = table.groupby("series")["estimate"].transform("std")
        centre = 0 if self.is_cycle else table.groupby("series")["estimate"].transform("mean")
        return table.assign(z=(table["estimate"] - centre) / spread.where(spread > 0))

    @cached_property
    def _summaries(self) -> list[dict[str, Any]]:
        return [summary for _, facts in self.batches for summary in facts["summaries"]]

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [summary for summary in self._summaries if "error" in summary]

    @cached_property
    def overview(self) -> pd.DataFrame:
        """One row a series, the weakest first."""
        if self.paths.empty:
            return self.paths
        latest = (
            self.paths.dropna(subset="estimate")
            .groupby("series")
            .tail(1)[["series", "period", "estimate", "error", "z", "time"]]
        )
        models = pd.DataFrame(self._summaries)[["series", "model", "notes"]]
        return latest.merge(models, on="series").sort_values(["z", "series"], ignore_index=True)

    def extremes(self, count: int) -> pd.DataFrame:
        """The overview's weakest and strongest series, so many of each."""
        table = self.overview
        return table if len(table) <= 2 * count else pd.concat([table[:count], table[-count:]])

    @property
    def verdict(self) -> str:
        if self.overview.empty:
            return "No series could be estimated"
        below, count = int((self.overview["z"] < 0).sum()), len(self.overview)
        usual = "their trend" if self.is_cycle else "their average trend"
        side, most = ("below", below) if 2 * below >= count else ("above", count - below)
        return f"{most:,} of {count:,} series are estimated to be {side} {usual}"

    @property
    def ends(self) -> list[tuple[pd.Period, str]]:
        """The latest period of any series, and its name."""
        if self.paths.empty:
            return []
        last = self.paths.loc[self.paths["time"].idxmax()]
        return [(parse_periods([last["period"]], last["frequency"])[0], last["period"])]

    @property
    def clearly(self) -> str:
        """How many of the latest estimates lie beyond their own uncertainty."""
        table = self.overview
        if table.empty or not self.is_cycle or table["error"].isna().any():
            return ""
        below, above = ((sign * table["estimate"] > Z90 * table["error"]).sum() for sign in (-1, 1))
        return (
            f"The 90% band lies wholly below trend for {below:,} of them, and wholly above for "
            f"{above:,}; for {len(table) - below - above:,} the data cannot tell."
        )

    def breadth(self, recessions: Spells) -> Chart | None:
        """Among the series of the commonest frequency, while at least half have an estimate."""
        if self.paths.empty:
            return None
        usual = self.paths.groupby("frequency")["series"].nunique().idxmax()
        rows = self.paths[(self.paths["frequency"] == usual) & self.paths["z"].notna()]
        below = (rows["z"] < 0).groupby([rows["time"], rows["period"]]).agg(["mean", "size"])
        below = below[below["size"] >= below["size"].max() / 2].reset_index()
        below = below[below["time"] > below["time"].max() - _YEARS]

        def draw(ax: Axes) -> None:
            ax.plot(below["time"], 100 * below["mean"], color=BLUE, lw=1.8)
            ax.axhline(50, color=GREY, lw=0.7)
            ax.set_ylim(0, 100)
            time_chart(ax, "% of the series", recessions, zero=False)

        title = f"The share of series below their {'trend' if self.is_cycle else 'average trend'}"
        numbers = below[["period", "mean"]].rename(columns={"mean": "share"})
        return Chart(
            "breadth", title, f"Line chart over time. {self.verdict}.", numbers, draw, WIDE, True
        )

    def heat_map(self) -> Chart | None:
        if self.paths.empty:
            return None
        recent = self.paths[self.paths["time"] > self.paths["time"].max() - _YEARS]
        wide = recent.pivot(index="series", columns="time", values="z")
        wide = (
            wide.reindex(self.overview["series"]).interpolate(
                axis=1, method="nearest", limit_area="inside"
            )
            if recent["frequency"].nunique() > 1
            else wide.reindex(self.overview["series"])
        )

        def draw(ax: Axes) -> None:
            rows = np.arange(len(wide))
            mesh = ax.pcolormesh(
                wide.columns,
                rows,
                wide,
                shading="nearest",
                cmap="PuOr",
                vmin=-3,
                vmax=3,
                rasterized=True,
            )
            named = len(wide) <= _MOST_NAMES
            ax.set_yticks(
                rows if named else [], [name[:40] for name in wide.index] if named else []
            )
            ax.set_ylabel("" if named else f"{len(wide):,} series, the strongest now at the top")
            ax.figure.colorbar(mesh, ax=ax, label="Standard deviations", fraction=0.03)

        height = 1.2 + 0.17 * len(wide) if len(wide) <= _MOST_NAMES else 5.0
        alt = f"Heat map of each series' estimate over time. {self.verdict} now."
        numbers = wide.round(2).rename(columns=lambda time: f"{time:.3f}").reset_index()
        return Chart(
            "heat-map",
            "Each series over time: orange is below its norm, and purple above",
            alt,
            numbers,
            draw,
            (9.0, height),
        )
