"""The series for a replication: the user's where they are given, and else the embedded ones."""

import copy
from pathlib import Path

import numpy as np
import pandas as pd

import nowcycle as nc
from nowcycle.sources.embedded import bundled


class Sources:
    def __init__(self, data: Path | None = None) -> None:
        files = [] if data is None else sorted(data.glob("*.csv")) if data.is_dir() else [data]
        if data is not None and not files:
            raise nc.InputError(f"{data} holds no CSV file.")
        self._given = {name: x for file in files for name, x in nc.read(file).items()}
        self.used: set[str] = set()

    def limited_to(self, sets: list[list[str]]) -> "Sources":
        """Only the given series that complete one of a paper's sets, since a name such as GDP
        means another series in another paper."""
        own = copy.copy(self)
        own._given = {n: self._given[n] for names in sets if self.has(*names) for n in names}
        return own

    def has(self, *names: str) -> bool:
        """Whether the user gave all of these."""
        return all(name in self._given for name in names)

    def given(self, name: str) -> pd.Series:
        self.used.add(name)
        return self._given[name]

    def level(self, name: str) -> pd.Series:
        if self.has(name):
            return self.given(name)
        return nc.read(bundled("data/2022") / f"{name}.csv")[name]

    def log(self, name: str, first: str, last: str, frequency: str = "Q") -> pd.Series:
        """100·ln of the series over the paper's sample."""
        x = self.level(name)
        if not x.index.freqstr.startswith(frequency):
            x = nc.aggregate(x, frequency)
        x = x.reindex(pd.period_range(first, last, freq=frequency))
        if not (x > 0).all():
            raise nc.InputError(
                f"{name} must be positive, and not in logs, in every period from {first} to "
                f"{last}; {x.index[~(x > 0)][0]} is not."
            )
        return 100 * np.log(x)


def recession_dates() -> pd.DataFrame:
    return pd.read_csv(bundled("data/2022") / "recessions.csv")


def recessions(index: pd.PeriodIndex) -> pd.Series:
    """1 from the quarter after each NBER peak to its trough, and else 0."""
    inside = pd.Series(0.0, index)
    for spell in recession_dates().itertuples():
        inside[(index > spell.peak_quarter) & (index <= spell.trough_quarter)] = 1
    return inside


def detrended(x: pd.Series) -> pd.Series:
    time = np.arange(len(x))
    return x - np.polyval(np.polyfit(time, x, 1), time)
