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
