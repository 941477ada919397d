"""Series as rows of series, frequency, period and value: the form in which they are stored."""

from collections.abc import Mapping

import pandas as pd

from nowcycle.series.calendars import format_periods, parse_periods


def to_tidy(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "series": name,
                    "frequency": each.index.freqstr,
                    "period": format_periods(each.index),
                    "value": each.to_numpy(),
                }
            )
            for name, each in series.items()
        ],
        ignore_index=True,
    )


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
