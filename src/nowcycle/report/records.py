"""Past estimates of the latest period, set against what was known later."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

_FEWEST = 8  # dates


class Record(NamedTuple):
    """Estimates of the latest period, against what they are held to."""

    kind: str
    then: pd.DataFrame  # with the columns estimate, low and high
    later: pd.Series

    @property
    def miss(self) -> float:
        return float((self.then["estimate"] - self.later).abs().mean())

    @property
    def same_sign(self) -> float:
        return float((np.sign(self.then["estimate"]) == np.sign(self.later)).mean())

    @property
    def covered(self) -> float:
        inside = self.later.between(self.then["low"], self.then["high"])
        return float(inside.astype(float).where(self.then["low"].notna()).mean())

    @property
    def dates(self) -> str:
        index = self.then.index
        return f"{len(index):,} dates from {index[0].year} to {index[-1].year}"


def first_record(evidence: Mapping[str, pd.DataFrame], settled: pd.Index) -> Record | None:
    """Of the first kind of evidence with enough dates whose estimate `today` has `settled`."""
    for kind, then in evidence.items():
        if len(then) >= _FEWEST:
            kept = then[then.index.isin(settled)].dropna(subset=["estimate", "today"])
            if len(kept) >= _FEWEST:
                return Record(kind, kept, kept["today"])
    return None
