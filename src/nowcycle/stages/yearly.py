"""The table by year, with the official figures and the budget beside the estimate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from nowcycle.engine.result import Result


@dataclass(frozen=True)
class Yearly:
    settings: Mapping[str, Any]
    official: Mapping[str, pd.Series]
    figures: Mapping[str, pd.Series]

    def table(self, result: Result) -> pd.DataFrame:
        return pd.DataFrame()
