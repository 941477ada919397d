"""Past estimates of the latest period, set against what was known later."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.plotting import Z90

_FEWEST = 8  # dates


class Record(NamedTuple):
    """Estimates of the latest period, against what they are held to."""

    kind: str
    then: pd.DataFrame  # with the columns estimate and error
    later: pd.Series

    @property
    def miss(self) -> float:
        return float((self.then["estimate"] - self.later).abs().mean())

    @property
    def same_sign(self) -> float:
        return float((np.sign(self.then["estimate"]) == np.sign(self.later)).mean())

    @property
    def covered(self) -> float:
        error = self.then["error"]
        inside = (self.then["estimate"] - self.later).abs() <= Z90 * error
        return float(inside.astype(float).where(error.notna()).mean())

    @property
    def dates(self) -> str:
        index = self.then.index
        return f"{len(index):,} dates from {index[0].year} to {index[-1].year}"


def first_record(evidence: Mapping[str, pd.DataFrame], settled: pd.Series) -> Record | None:
    """Of the first kind of evidence that has enough dates with a `settled` estimate."""
    for kind, then in evidence.items():
        if len(then) >= _FEWEST:
            later = settled.reindex(then.index)
            kept = then["estimate"].notna().to_numpy() & later.notna().to_numpy()
            if kept.sum() >= _FEWEST:
                return Record(kind, then[kept], later[kept])
    return None
