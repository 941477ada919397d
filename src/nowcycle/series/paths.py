"""A path that the user assumes for a series: its values or its growth, by period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.series.dated import Dated, as_floats, to_dated

_HIGHEST_GROWTH = 200  # per cent


@dataclass(frozen=True)
class AssumedPath:
    """The labels may be of any frequency. Growth is in per cent on the period before."""

    labels: tuple[Any, ...]
    values: tuple[float, ...]
    is_growth: bool = False

    @classmethod
    def of(cls, given: Any, series: Dated) -> "AssumedPath":
        """From values by period, or from an array that follows the series' last observation."""
        name = f"the path assumed for {series.name}"
        if isinstance(given, AssumedPath):
            path = given
        elif isinstance(given, pd.Series | Mapping):
            path = cls._by_period(given, name, series.calendar.kind)
        else:
            values = to_dated(np.atleast_1d(as_floats(given, name)), name).values
            periods = series.calendar.periods(series.trimmed().stop + np.arange(len(values)))
            path = cls._by_period(pd.Series(values, periods), name)
        is_dated = any(isinstance(label, pd.Period | pd.Timestamp) for label in path.labels)
        if is_dated and not series.calendar.code:
            raise InputError(f"{series.name} has no dates, so neither may {name}.")
        for label in path.labels:
            series.calendar.locate(label)
        return path

    @classmethod
    def of_growth(cls, rates: Any) -> "AssumedPath":
        if not isinstance(rates, pd.Series | Mapping) or not len(rates):
            raise InputError(f"growth takes rates by period, as {{2027: 1.9}}; got {rates!r}.")
        path = cls._by_period(rates, "the growth rates", fewest_dates=2)
        for label, rate in zip(path.labels, path.values, strict=True):
            if not -100 < rate < _HIGHEST_GROWTH:
                raise InputError(
                    f"Growth in {label} cannot be {rate:g}. Give it in per cent, as 1.9; a path "
                    "of levels goes to assume as it is."
                )
        return replace(path, is_growth=True)

    @classmethod
    def _by_period(
        cls, given: Any, name: str, own_kind: str = "", fewest_dates: int = 3
    ) -> "AssumedPath":
        if isinstance(given, Mapping):
            given = pd.Series(list(given.values()), pd.Index(list(given), dtype=object))
        elif isinstance(given.index, pd.DatetimeIndex) and len(given) >= fewest_dates:
            dated = to_dated(
                given, name, as_given=True
            )  # the dates' spacing shows what each stands for
            given = given if dated.calendar.kind == own_kind else dated.to_series()
        values = as_floats(given, name)
        if np.isinf(values).any():
            raise InputError(f"{name[0].upper()}{name[1:]} is infinite. Correct it.")
        known = ~np.isnan(values)
        return cls(tuple(given.index[known].tolist()), tuple(values[known].tolist()))
