"""The recessions that the charts shade."""

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.plotting import time_axis

Spells = list[tuple[float, float]]  # peak and trough, in years


def read_recessions(path: str) -> Spells:
    try:
        table = pd.read_csv(path, sep=None, engine="python", dtype=str, encoding="utf-8-sig")
        ends = [
            [
                time_axis(pd.PeriodIndex([pd.Period(text)]))[0]
                for text in table[column].fillna("2199")
            ]
            for column in ("peak", "trough")
        ]
    except (KeyError, ValueError) as error:
        raise InputError(
            f"{path} needs the columns peak and trough, with periods such as 2020-02 ({error})."
        ) from None
    return list(zip(*ends, strict=True))
