"""A panel's batches as one overview and one heat map."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nowcycle.plotting import time_axis
from nowcycle.report.charts import Chart
from nowcycle.report.content import Artifact, Subject
from nowcycle.series.calendars import parse_periods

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

    @property
    def verdict(self) -> str:
        if self.overview.empty:
            return "No series could be estimated"
        below, count = int((self.overview["z"] < 0).sum()), len(self.overview)
        usual = "their trend" if self.is_cycle else "their average trend"
        return f"{below:,} of {count:,} series are below {usual}"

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
            f"{self.verdict}: orange is below, purple above",
            alt,
            numbers,
            draw,
            (9.0, height),
        )
