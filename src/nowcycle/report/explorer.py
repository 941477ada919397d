"""The data of an indicator's main chart, which the page's script draws, explores and replays."""

import math
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.plotting import time_axis
from nowcycle.report import frames, records
from nowcycle.report.content import OWN, Indicator

YEARS, _YEARS_AHEAD = 25, 10  # shown at first
_MOST_PERIODS, _MOST_CELLS = 1500, 24_000


def explorer(each: Indicator, frame: pd.DataFrame, with_paths: bool = False) -> dict[str, Any]:
    """Of the `frames.estimate`. Numbers are whole multiples of 1 / `scale`, to keep the page small.

    `replay` has, for each period in turn, the last `width` estimates from the data up to it, under
    today's model: some years of them `with_paths`, or else just one. `strict[k]` is a backtest's
    estimate and band, today's estimate, the period, and the date of its vintage if it has one.
    """
    tested = [rows for rows in (records.backtest(each), records.on_vintages(each)) if len(rows)]
    frame, scale = _thinned(each, frame, tested), 10 ** (each.decimals + 2)
    at = {period: i for i, period in enumerate(frame["period"])}

    def numbers(values: Any) -> list[int | None]:
        whole = np.rint(np.asarray(values, float) * scale).tolist()
        return [int(value) if math.isfinite(value) else None for value in whole]

    def lines(named: dict[str, pd.Series]) -> list[list[Any]]:
        return [[name, numbers(values)] for name, values in named.items()]

    def places(marked: Any) -> list[int]:
        return list(np.flatnonzero(marked).tolist())

    replay = _replay(each, frame, with_paths)
    turns = each.table("filter", "turns") if each.is_cycle else pd.DataFrame()
    variants = {title: frame[key] for key, title in frames.VARIANTS.items() if key in frame}
    outlying = frame.index.isin(each.outlying.index[each.outlying.to_numpy()])
    return {
        "periods": list(at),
        "time": time_axis(frame.index).round(3).tolist(),
        "latest": at[each.now["period"]],
        "years": [YEARS, _YEARS_AHEAD],
        "scale": scale,
        **{key: numbers(frame[key]) for key in ("estimate", "low", "high")},
        "data": [] if each.is_cycle else numbers(frame["value"].where(~frame["assumed"])),
        "excluded": numbers(frame.get("excluded_data", [])),
        **{mark: places(frame[mark]) for mark in ("assumed", "judged")},
        "outlying": places(outlying) if each.is_cycle else [],
        "members": lines(frames.named(frame, frames.MEMBER)),
        "peers": lines(frames.named(frame, frames.OFFICIAL) | frames.named(frame, frames.PEER)),
        "variants": lines(variants),
        "turns": [
            [at[turn["period"]], turn["kind"] == "peak", turn["provisional"]]
            for turn in turns.to_dict("records")
            if turn["period"] in at
        ],
        "replay": numbers(replay.ravel()),
        "width": replay.shape[1],
        "strict": {
            int(place): [
                *numbers([row[key] for key in ("estimate", "low", "high", "today")]),
                row["period"],
                row["vintage"] if isinstance(row.get("vintage"), str) else "",
            ]
            for rows in tested
            for place, row in zip(
                frame.index.get_indexer(rows.index), rows.to_dict("records"), strict=True
            )
            if place >= 0 and math.isfinite(row["estimate"])
        },
        "hasBacktest": not records.backtest(each).empty,
        "unit": each.unit,
        "band": each.band_name,
        "conditional": each.is_conditional,
        "keepsHistory": each.keeps_history,
        "decimals": each.decimals,
        "cycle": each.is_cycle,
    }


def _thinned(each: Indicator, frame: pd.DataFrame, tested: list[pd.DataFrame]) -> pd.DataFrame:
    """A very long series keeps every so many periods, with the latest and the tested ones."""
    if (stride := math.ceil(len(frame) / _MOST_PERIODS)) == 1:
        return frame
    kept = (np.arange(len(frame)) - frame.index.get_loc(each.now.name)) % stride == 0
    for rows in tested:
        kept |= frame.index.isin(rows.index[:: math.ceil(len(rows) / _MOST_PERIODS)])
    return frame[kept]


def _replay(each: Indicator, frame: pd.DataFrame, with_paths: bool) -> np.ndarray:
    """A row a period, up to the latest. It has no columns if there is nothing to replay."""
    past = frame.loc[: each.now.name]
    if OWN not in each.real_time:
        return np.empty((0, 0))
    if not with_paths:
        return np.asarray(each.real_time[OWN]["real_time"].reindex(past.index))[:, None]
    cells, labels = each.table("revisions"), pd.Index(past["period"])
    width = int(np.clip(_MOST_CELLS // len(past), 1, 10 * each.year))
    rows, ends = (labels.get_indexer(cells[key]) for key in ("period", "sample_end"))
    column = width - 1 - (ends - rows)
    inside = (rows >= 0) & (ends >= rows) & (column >= 0)
    paths = np.full((len(past), width), np.nan)
    paths[ends[inside], column[inside]] = each.shown(cells["estimate"].to_numpy()[inside])
    return paths
