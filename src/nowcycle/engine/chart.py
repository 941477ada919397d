"""The chart of one result, in which data, forecast and judgement look different."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from nowcycle import plotting
from nowcycle.engine.traits import Traits
from nowcycle.series.units import per_cent

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def new_axes() -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(9, 4), layout="constrained")[1]


def draw_estimate(
    ax: Axes, frame: pd.DataFrame, component: str, name: str, traits: Traits, latest: Any
) -> None:
    """`frame` is that of `to_frame`, with `conditional` and, under judgement, the model's `own`."""
    is_cycle, time = component == "cycle", plotting.time_axis(frame.index)
    topic = traits.cycle_name if is_cycle else traits.trend_name
    shown = per_cent if is_cycle and traits.is_output_gap else lambda values: values
    estimate, margin = frame[component], plotting.Z90 * frame["se" if is_cycle else "trend_se"]
    if is_cycle:
        plotting.draw_zero(ax)
    else:
        ax.plot(time, frame["value"].to_numpy(), color=plotting.GREY, lw=0.7, label="Data")
    if margin.notna().any():
        band = "90% band" + (
            ", conditional on the assumed path" if frame["conditional"].any() else ""
        )
        low, high = shown(estimate - margin), shown(estimate + margin)
        ax.fill_between(time, low, high, color=plotting.BLUE, alpha=0.2, linewidth=0, label=band)
    line, now = shown(estimate.to_numpy()), frame.index.get_loc(latest)
    label = topic.capitalize() + (", with judgement" if "own" in frame else "")
    ax.plot(time[: now + 1], line[: now + 1], color=plotting.BLUE, label=label, zorder=3)
    if now + 1 < len(line):
        ax.plot(time[now:], line[now:], "--", color=plotting.BLUE, label="Forecast", zorder=3)
    if "own" in frame:
        own = shown(frame["own"].to_numpy())
        ax.plot(time, own, ":", color=plotting.INK, lw=1, label="Without judgement")
    if traits.is_output_gap:
        ax.set_ylabel("% of potential" if is_cycle else "100·ln")
    ax.set_title(f"The {topic} of {name}, from all the data")
    ax.margins(x=0.01)
    plotting.legend_below(ax)
