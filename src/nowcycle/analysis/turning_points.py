"""Peaks and troughs (Kaiser and Maravall 1999, section 5.1), with hindsight and in real time."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_count, check_positive
from nowcycle.linalg import Array
from nowcycle.series.calendars import Clock, Duration
from nowcycle.series.dated import Dated, name_of, number_triangle, to_dated

_KINDS = {1: "peak", -1: "trough"}
Turn = tuple[int, int]  # position, and 1 for a peak or −1 for a trough


class _Rule:
    def __init__(
        self, run: int, min_phase: Duration, min_cycle: Duration, amplitude: float, clock: Clock
    ) -> None:
        check_count("run", run, least=1)
        if amplitude != 0:
            check_positive("min_amplitude", amplitude)
        self.run, self.amplitude = run, amplitude
        self.phase, self.cycle = (
            clock.periods(min_phase, "min_phase"),
            clock.periods(min_cycle, "min_cycle"),
        )

    def __call__(self, x: Array) -> list[Turn]:
        # Growth is taken between observations, and a flat stretch neither starts nor ends a run.
        known = np.flatnonzero(~np.isnan(x))
        growth = np.sign(np.diff(x[known]))
        origins, growth = known[:-1][growth != 0], growth[growth != 0]
        starts = np.flatnonzero(np.diff(growth, prepend=0))
        starts = starts[np.diff(starts, append=len(growth)) >= self.run]
        starts = starts[(np.diff(growth[starts], prepend=0) != 0) & (starts > 0)]
        turns = list(
            zip(origins[starts].tolist(), (-growth[starts]).astype(int).tolist(), strict=True)
        )
        while self.phase or self.cycle:
            at = np.array([position for position, _ in turns])
            phases, cycles = at[1:] - at[:-1], at[2:] - at[:-2]
            if phases.min(initial=len(x)) < min(self.phase, len(x)):
                first = int(phases.argmin())
            elif cycles.min(initial=len(x)) < min(self.cycle, len(x)):
                first = int(cycles.argmin())
                kind, earlier, later = turns[first][1], x[at[first]], x[at[first + 2]]
                if kind * earlier >= kind * later:  # of two peaks the lower goes, with the trough
                    first += 1
            else:
                break
            del turns[first : first + 2]
        return self._censored(turns, x) if self.amplitude else turns

    def _censored(self, turns: list[Turn], x: Array) -> list[Turn]:
        """After Artis, Marcellino and Proietti (2004). The smallest phase always goes first, so
        that of two peaks the higher stays."""
        heights = [kind * float(x[at]) for at, kind in turns]
        while turns:
            at, kind = turns[0]
            if heights[0] <= 0 or heights[0] - np.fmin.reduce(kind * x[:at]) < self.amplitude:
                dropped = slice(1)
            elif heights[-1] <= 0:
                dropped = slice(-1, None)
            elif faulty := [
                (a + b, i)
                for i, (a, b) in enumerate(pairwise(heights))
                if a + b < self.amplitude or a <= 0 or b <= 0
            ]:
                first = min(faulty)[1]
                # The last turn has no later one of its kind to stand in for the one before it.
                dropped = slice(first + (first == len(turns) - 2), first + 2)
            else:
                break
            del turns[dropped], heights[dropped]
        return turns


def turning_points(
    cycle: Any,
    run: int = 2,
    min_phase: Duration = 0,
    min_cycle: Duration = 0,
    min_amplitude: float = 0,
) -> pd.DataFrame:
    """One row a turn, on the cycle's index, with its `kind` ("peak" or "trough") and `value`.

    A peak is the last period before `run` or more successive falls, and a trough the last before
    as many rises; they alternate. `min_phase` is the least time from one turn to the next, and
    `min_cycle` from one to the next of its kind: turns closer than that are dropped in pairs.
    With a `min_amplitude`, so are those whose phase is smaller, and peaks must be above zero and
    troughs below. A turn is `provisional` within a year of the end, or until the cycle has moved
    that far from it.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> turns = nc.turning_points(nc.cf_filter(gdp).cycle, min_phase="1y")
    >>> turns["2007":"2009"]["kind"].tolist()
    ['peak', 'trough']
    """
    series = to_dated(cycle, name_of(cycle, "the cycle"))
    x, clock = series.values, Clock(series.calendar.per_year)
    turns = _Rule(run, min_phase, min_cycle, min_amplitude, clock)(x)
    open_ = [
        np.isnan(x[at + round(clock.year) + 1 :]).all()
        or (at == turns[-1][0] and np.nanmax(kind * (x[at] - x[at:])) < min_amplitude)
        for at, kind in turns
    ]
    return table_of_turns(series, turns, open_)


def table_of_turns(series: Dated, turns: list[Turn], provisional: list[Any]) -> pd.DataFrame:
    at = [position for position, _ in turns]
    table = {
        "kind": [_KINDS[kind] for _, kind in turns],
        "value": series.values[at],
        "provisional": np.array(provisional, dtype=bool),
    }
    return pd.DataFrame(table, series.labels(series.calendar, series.grid)[at].rename("period"))


@dataclass
class _Signal:
    kind: int
    position: int
    first_seen: int
    last_seen: int


def turning_signals(
    triangle: Any,
    run: int = 2,
    min_phase: Duration = 0,
    min_cycle: Duration = 0,
    tolerance: Duration | None = None,
    min_amplitude: float = 0,
) -> pd.DataFrame:
    """Every turn that `turning_points` found at any sample end of `Result.revisions()`.

    Columns: `kind`; `period`, as last dated; `signalled`, the sample end that first showed it;
    `delay`, the periods between these two; and `withdrawn`, the sample end from which it was gone
    for good, which is missing for a turn that stands. A turn whose date moves by no more than
    `tolerance` (by default half a year, and at least two periods) is the same turn.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> signals = nc.turning_signals(nc.extract(gdp, model=nc.RandomWalk()).revisions())
    >>> print(signals.set_index("period").loc["2009Q2", "signalled"])
    2009Q4
    """
    if np.ndim(triangle) != 2:
        raise InputError("turning_signals takes the table that Result.revisions() gives.")
    table = pd.DataFrame(triangle)
    calendar, periods, ends = number_triangle(table)
    clock = Clock(calendar.per_year)
    reach = max(clock.year / 2, 2) if tolerance is None else clock.periods(tolerance, "tolerance")
    rule = _Rule(run, min_phase, min_cycle, min_amplitude, clock)
    signals: list[_Signal] = []
    at: dict[Turn, _Signal] = {}
    for end, column in enumerate(table.to_numpy(dtype=float).T):
        turns = rule(np.where(periods <= ends[end], column, np.nan))
        # Turns that kept their date go first, so that a neighbour cannot claim their signal.
        for position, kind in sorted(turns, key=lambda turn: turn not in at):
            signal = at.get((position, kind))
            if signal is None or signal.last_seen == end:
                near = [s for s in signals if s.kind == kind and s.last_seen < end]
                signal = min(near, key=lambda s: abs(s.position - position), default=None)
                if signal is None or abs(signal.position - position) > reach:
                    signals.append(signal := _Signal(kind, position, end, end))
                at.pop((signal.position, kind), None)
                at[position, kind] = signal
            signal.position, signal.last_seen = position, end
    signals.sort(key=lambda signal: signal.position)
    positions = np.array([signal.position for signal in signals], dtype=int)
    first_seen = np.array([signal.first_seen for signal in signals], dtype=int)
    gone = [signal.last_seen + 1 for signal in signals]
    columns = {
        "kind": [_KINDS[signal.kind] for signal in signals],
        "period": table.index[positions],
        "signalled": table.columns[first_seen],
        "delay": ends[first_seen] - periods[positions],
        "withdrawn": pd.Series(table.columns).reindex(gone).array,
    }
    return pd.DataFrame(columns)
