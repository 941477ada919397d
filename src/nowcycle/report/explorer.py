"""The data of an indicator's main chart, which the page's script draws, explores and replays."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.plotting import Z90, time_axis
from nowcycle.report.content import OWN, Indicator

YEARS = 25  # shown at first
_MOST_PERIODS, _MOST_CELLS = 1500, 24_000


def explorer(each: Indicator, with_paths: bool) -> dict[str, Any]:
    """Numbers are whole multiples of 1 / `scale`, which keeps the page small.

    `replay` has, for each period in turn, the last `width` estimates from the data up to it, under
    today's model: some years of them `with_paths`, or else just one. `strict[k]` is a backtest's
    estimate, the half width of its band, and the date of its vintage if it was made on one.
    """
    latest = each.path.index.get_loc(each.now.name)
    stride = math.ceil(len(each.path) / _MOST_PERIODS)
    strict = pd.concat([each.backtest, each.on_vintages])
    kept = (np.arange(len(each.path)) - latest) % stride == 0
    if stride > 1 and len(strict):
        kept |= each.path.index.isin(strict.index[:: math.ceil(len(strict) / _MOST_PERIODS)])
    path, scale = each.path[kept], 10 ** (each.decimals + 2)
    index = path.index

    def numbers(values: Any) -> list[int | None]:
        whole = np.rint(np.asarray(values, float) * scale).tolist()
        return [int(value) if math.isfinite(value) else None for value in whole]

    def on_path(line: pd.Series) -> list[int | None]:
        """A coarser series stands in the middle of each of its periods."""
        if line.index.freq != index.freq:
            start, end = (line.index.asfreq(index.freq, side).asi8 for side in ("start", "end"))
            line = line.groupby(
                pd.PeriodIndex.from_ordinals((start + end) // 2, freq=index.freq)
            ).mean()
        return numbers(line.reindex(index))

    def places(marked: pd.Series) -> list[int]:
        return np.flatnonzero(marked[kept]).tolist()

    if with_paths:
        replay = _paths(each, path)
    else:
        replay = each.real_time[OWN]["real_time"].reindex(index).to_numpy()[:, None]
    turns = each.table("filter", "turns") if each.is_cycle else pd.DataFrame()
    at = {period: i for i, period in enumerate(path["period"])}
    return {
        "periods": list(at),
        "time": time_axis(index).round(3).tolist(),
        "latest": at[each.now["period"]],
        "years": YEARS,
        "scale": scale,
        "estimate": numbers(path["estimate"]),
        "half": numbers(Z90 * path["error"]) if path["error"].notna().any() else [],
        "data": [] if each.is_cycle else numbers(path["value"]),
        "excluded": numbers(each.set_aside[kept]) if path["excluded"].any() else [],
        "assumed": places(each.path["assumed"]),
        "outlying": places(each.outlying) if each.is_cycle else [],
        "members": [[name, on_path(line)] for name, line in each.members.items()],
        "peers": [[name, on_path(line)] for name, line in each.beside.items()],
        "turns": [
            [at[turn.period], turn.kind == "peak", turn.provisional]
            for turn in turns.itertuples()
            if turn.period in at
        ],
        "replay": numbers(replay.ravel()),
        "width": replay.shape[1],
        "strict": {
            at[row["period"]]: [
                *numbers([row["estimate"], Z90 * row["error"]]),
                row["vintage"] if isinstance(row.get("vintage"), str) else "",
            ]
            for row in strict.to_dict("records")
            if row["period"] in at and math.isfinite(row["estimate"])
        },
        "unit": each.unit,
        "decimals": each.decimals,
        "cycle": each.is_cycle,
    }


def _paths(each: Indicator, path: pd.DataFrame) -> np.ndarray:
    cells, labels = each.table("revisions"), pd.Index(path["period"])
    width = int(np.clip(_MOST_CELLS // len(path), 1, 10 * each.year))
    rows, ends = (labels.get_indexer(cells[key]) for key in ("period", "sample_end"))
    column = width - 1 - (ends - rows)
    inside = (rows >= 0) & (ends >= rows) & (column >= 0)
    paths = np.full((len(path), width), np.nan)
    paths[ends[inside], column[inside]] = cells["estimate"].to_numpy()[inside]
    return paths
