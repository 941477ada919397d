"""A panel's batches as one overview and one heat map."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import InitVar, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle.plotting import BLUE, GREY, time_axis
from nowcycle.report.content import Artifact
from nowcycle.report.drawing import WIDE, Chart
from nowcycle.report.recessions import Spells
from nowcycle.report.subject import Subject
from nowcycle.report.time_axes import time_chart
from nowcycle.series.calendars import parse_periods
from nowcycle.series.tidy import with_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_YEARS = 25
_MOST_NAMES = 60
_MOST_ROWS = 1000  # of a heat map, which has fewer pixels


def _last_rows(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Each series' last row, with its period as a `time` that frequencies can be compared by."""
    rows = pd.concat([table.groupby("series").tail(1) for table in tables], ignore_index=True)
    rows["time"] = np.nan
    for code, labels in rows.groupby("frequency")["period"]:
        rows.loc[labels.index, "time"] = time_axis(parse_periods(labels, str(code)))
    return rows


@dataclass
class Panel(Subject):
    batches: InitVar[Iterable[Artifact]]  # taken one at a time, since all may be a million rows

    def __post_init__(self, batches: Iterable[Artifact]) -> None:
        self._summaries: list[dict[str, Any]] = []
        self._tables: list[pd.DataFrame] = []
        for table, facts in batches:
            self._facts = facts
            self._summaries += facts["summaries"]
            self._tables += [self._paths_in(table)] if len(table) else []

    @property
    def trend_name(self) -> str:
        return str(self._facts.get("trend_name") or "trend")

    @property
    def is_output_gap(self) -> bool:
        return self.is_cycle and bool(self._facts.get("is_output_gap"))

    def _paths_in(self, batch: pd.DataFrame) -> pd.DataFrame:
        """Every series' estimates, with the shown component as `estimate`."""
        if "is_forecast" in batch:
            batch = batch[~batch["is_forecast"]]
        table = self.with_estimate(batch).assign(error=batch["se" if self.is_cycle else "trend_se"])
        table = table[["series", "frequency", "period", "estimate", "error", "low", "high"]]
        estimates = table.groupby("series")["estimate"]
        spread = estimates.transform("std")
        centre = 0 if self.is_cycle else estimates.transform("mean")
        return table.assign(z=(table["estimate"] - centre) / spread.where(spread > 0))

    @property
    def failures(self) -> list[dict[str, Any]]:
        return [summary for summary in self._summaries if "error" in summary]

    @cached_property
    def overview(self) -> pd.DataFrame:
        """One row a series, the weakest first."""
        if not self._tables:
            return pd.DataFrame()
        latest = _last_rows(table.dropna(subset="estimate") for table in self._tables)
        latest = latest[["series", "period", "estimate", "error", "z", "time", "low", "high"]]
        models = pd.DataFrame(self._summaries)[["series", "model", "notes"]]
        return latest.merge(models, on="series").sort_values(["z", "series"], ignore_index=True)

    def wide(self, column: str) -> dict[str, pd.DataFrame]:
        """By frequency: periods × series, both in order."""
        parts = defaultdict(list)
        for table in self._tables:
            for code, rows in table.groupby("frequency"):
                parts[str(code)].append(rows.pivot(index="period", columns="series", values=column))
        whole = {code: pd.concat(parts[code], axis=1) for code in sorted(parts)}
        return {
            code: table.set_axis(parse_periods(table.index, code)).sort_index().sort_index(axis=1)
            for code, table in whole.items()
        }

    @cached_property
    def _scores(self) -> dict[str, pd.DataFrame]:
        return self.wide("z")

    def extremes(self, count: int) -> pd.DataFrame:
        """The overview's weakest and strongest series, so many of each."""
        table = self.overview
        return table if len(table) <= 2 * count else pd.concat([table[:count], table[-count:]])

    @property
    def verdict(self) -> str:
        if self.overview.empty:
            return "No series could be estimated"
        below, count = int((self.overview["z"] < 0).sum()), len(self.overview)
        usual = f"their {self.trend_name}" if self.is_cycle else "their average trend"
        side, most = ("below", below) if 2 * below >= count else ("above", count - below)
        return f"{most:,} of {count:,} series are estimated to be {side} {usual}"

    @property
    def ends(self) -> list[tuple[pd.Period, str]]:
        """The latest period of any series, and its name."""
        if not self._tables:
            return []
        rows = _last_rows(self._tables)
        last = rows.loc[rows["time"].idxmax()]
        return [(parse_periods([last["period"]], last["frequency"])[0], last["period"])]

    @property
    def clearly(self) -> str:
        """How many of the latest estimates lie beyond their own uncertainty."""
        table = self.overview
        if table.empty or not self.is_cycle or table["error"].isna().any():
            return ""
        below, above = (table["high"] < 0).sum(), (table["low"] > 0).sum()
        return (
            f"The 90% band lies wholly below {self.trend_name} for {below:,} of them, and wholly "
            f"above for {above:,}; for {len(table) - below - above:,} the data cannot tell."
        )

    def breadth(self, recessions: Spells) -> Chart | None:
        """Among the series of the commonest frequency, while at least half have an estimate."""
        if not self._tables:
            return None
        z = max(self._scores.values(), key=lambda table: table.shape[1])
        count = z.count(axis=1)
        below = with_periods(
            pd.DataFrame({"time": time_axis(z.index), "mean": (z < 0).sum(axis=1) / count})
        )[(count >= max(count.max() / 2, 1)).to_numpy()]
        below = below[below["time"] > below["time"].max() - _YEARS]

        def draw(ax: Axes) -> None:
            ax.plot(below["time"], 100 * below["mean"], color=BLUE, lw=1.8)
            ax.axhline(50, color=GREY, lw=0.7)
            ax.set_ylim(0, 100)
            time_chart(ax, "% of the series", recessions, zero=False)

        usual = self.trend_name if self.is_cycle else "average trend"
        title = f"The share of series below their {usual}"
        numbers = below[["period", "mean"]].rename(columns={"mean": "share"})
        return Chart(
            "breadth", title, f"Line chart over time. {self.verdict}.", numbers, draw, WIDE, True
        )

    def heat_map(self) -> Chart | None:
        if not self._tables:
            return None
        tables = [z.set_axis(time_axis(z.index)) for z in self._scores.values()]
        since = max(z.index[-1] for z in tables) - _YEARS
        recent = [z[z.index > since].T for z in tables if z.index[-1] > since]
        wide = pd.concat(recent).sort_index(axis=1).reindex(self.overview["series"])
        if len(recent) > 1:
            wide = wide.interpolate(axis=1, method="nearest", limit_area="inside")
        drawn = wide.iloc[
            np.linspace(0, len(wide) - 1, min(len(wide), _MOST_ROWS)).round().astype(int)
        ]

        def draw(ax: Axes) -> None:
            rows = np.arange(len(drawn))
            mesh = ax.pcolormesh(
                wide.columns,
                rows,
                drawn,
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
