"""The US series that the docstrings' examples use: 1959 to 2019, as published in late 2022."""

import numpy as np
import pandas as pd

from nowcycle.sources.embedded import bundled
from nowcycle.sources.reader import read

DATA = bundled("data/2022")


def us(code: str) -> pd.Series:
    return read(DATA / f"{code}.csv")[code]["1959":"2019"]


def log_us(code: str) -> pd.Series:
    return 100 * np.log(us(code))


gdp, unemployment = log_us("GDPC1"), us("UNRATE")


def supply_side() -> dict[str, pd.Series]:
    """The inputs of a production function. Population runs on to 2036, as CBO projects it."""
    names = ("population", "employment", "hours", "capital")
    inputs = {name: read(bundled("data/supply") / f"CBO_{name.upper()}.csv") for name in names}
    yearly = {name: inputs[name][f"CBO_{name.upper()}"]["1959":] for name in names}
    yearly |= {name: yearly[name][:"2019"] for name in names[1:]}
    return yearly | {"unemployment": unemployment, "utilisation": us("CUMFN")}
