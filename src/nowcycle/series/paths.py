"""A path that the user assumes for a series: its values or its growth, by period."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.series.dated import Dated, as_floats, to_dated

_HIGHEST_GROWTH = 200  # per cent


def _is_date(label: Any) -> bool:
    is_written = isinstance(label, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", label)
    return bool(is_written) or isinstance(label, date)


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
        path._note_yearly_dates(series)
        return path

    def _note_yearly_dates(self, series: Dated) -> None:
        """A date does not say how long a period it stands for."""
        dates = sorted(map(pd.Timestamp, self.labels)) if all(map(_is_date, self.labels)) else []
        if len(dates) < 2 - self.is_growth or series.calendar.kind not in ("Q", "M"):
            return
        if all(days >= 365 for days in pd.DatetimeIndex(dates).to_series().diff().dt.days[1:]):
            text = (
                f"Each date of the path assumed for {series.name} is taken for one "
                f"{series.calendar.unit}. If the figures are for years, write them as {{2027: …}}."
            )
            notify("assumption", text, series.name)

    @classmethod
    def of_growth(cls, rates: Any) -> "AssumedPath":
        if not isinstance(rates, pd.Series | Mapping) or not len(rates):
            raise InputError(f"growth takes rates by period, as {{2027: 1.9}}; got {rates!r}.")
        if all(map(_is_date, rates.keys())):
            rates = pd.Series([rate for _, rate in rates.items()], pd.to_datetime([*rates.keys()]))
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
            # The dates' spacing shows what each stands for.
            dated = to_dated(given, name, as_given=True)
            given = given if dated.calendar.kind == own_kind else dated.to_series()
        values = as_floats(given, name)
        if np.isinf(values).any():
            raise InputError(f"{name[0].upper()}{name[1:]} is infinite. Correct it.")
        known = ~np.isnan(values)
        return cls(tuple(given.index[known].tolist()), tuple(values[known].tolist()))
