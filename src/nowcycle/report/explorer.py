"""The data of the main chart, which the page's script lets the reader explore and replay."""

from typing import Any

import numpy as np
import pandas as pd

from nowcycle.plotting import Z90, time_axis
from nowcycle.report.content import Indicator, Spells

YEARS = 25


def explorer(indicator: Indicator, recessions: Spells) -> dict[str, Any]:
    """`replay[k]` holds the estimates from the data up to `periods[k]`."""
    time = time_axis(indicator.path.index)
    shown = time > time[-1] - YEARS
    path = indicator.path[shown]
    periods, decimals = path["period"].tolist(), indicator.decimals + 1

    def numbers(values: pd.Series) -> list[float | None]:
        return [None if np.isnan(value) else round(value, decimals) for value in values.tolist()]

    cells = indicator.table("revisions")
    cells = cells[cells["period"].isin(periods) & cells["sample_end"].isin(periods)]
    triangle = cells.pivot(index="period", columns="sample_end", values="estimate").reindex(periods)
    latest = periods.index(indicator.now["period"])
    turns = (
        indicator.table("filter", "turns")
        if indicator.is_cycle
        else pd.DataFrame(columns=["period", "kind", "provisional"])
    )
    actual = indicator.set_aside[shown]
    peers = {}
    for name, line in indicator.beside.items():
        peers[name] = numbers(
            line.groupby(line.index.asfreq(path.index.freqstr)).mean().reindex(path.index)
        )
    return {
        "periods": periods,
        "time": time[shown].round(3).tolist(),
        "latest": latest,
        "estimate": numbers(path["estimate"]),
        "half": numbers(Z90 * path["error"]),
        "excluded": numbers(actual),
        "assumed": np.flatnonzero(path["assumed"]).tolist(),
        "peers": peers,
        "turns": [
            [periods.index(p), kind, provisional]
            for p, kind, provisional in turns[["period", "kind", "provisional"]].to_numpy().tolist()
            if p in periods
        ],
        "replay": [
            numbers(triangle[end].iloc[: k + 1]) if end in triangle else []
            for k, end in enumerate(periods[:latest])
        ],
        "recessions": recessions,
        "unit": indicator.unit,
        "decimals": indicator.decimals,
        "cycle": indicator.is_cycle,
    }
