"""Series as rows of series, frequency, period and value: the form in which they are stored."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from nowcycle.series.calendars import format_periods, parse_periods


def to_tidy(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    labels: dict[tuple[str, bytes], pd.Series] = {}  # a panel's series share a few indexes

    def labelled(index: pd.PeriodIndex) -> pd.Series:
        if (key := (index.freqstr, index.asi8.tobytes())) not in labels:
            labels[key] = pd.Series(format_periods(index), dtype=str)
        return labels[key]

    every, lengths = series.values(), [len(each) for each in series.values()]
    columns = {
        "series": pd.Index(list(series)).repeat(lengths),
        "frequency": pd.Index([each.index.freqstr for each in every]).repeat(lengths),
        "period": pd.concat([labelled(each.index) for each in every], ignore_index=True),
        "value": np.concatenate([each.to_numpy() for each in every]),
    }
    return pd.DataFrame(columns, copy=False)


def from_tidy(table: pd.DataFrame) -> dict[str, pd.Series]:
    return {
        str(name): pd.Series(
            rows["value"].to_numpy(),
            parse_periods(rows["period"], rows["frequency"].iloc[0]),
            name=name,
        )
        for name, rows in table.groupby("series", sort=False)
    }


def with_periods(table: pd.DataFrame) -> pd.DataFrame:
    """The index as a first column of text, called period."""
    return table.set_axis(pd.Index(format_periods(table.index), name="period")).reset_index()
