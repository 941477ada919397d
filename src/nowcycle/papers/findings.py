"""What a paper's module hands over: our numbers, which know nothing of the printed ones."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from nowcycle.report.charts import Chart

# Some fifty cells are simulated, so at three a sound run would often fail.
STANDARD_ERRORS = 4
# What a claim is tried on. Similar data lack some of the paper's series, or replace them.
THEORY, SIMULATION, DATA, SIMILAR_DATA = "theory", "simulation", "data", "similar data"


class Table(NamedTuple):
    """`name`, and the labels of `values`, are those of the paper's file in printed/."""

    name: str
    values: pd.DataFrame
    spread: pd.DataFrame | None = None  # what simulation error or rounded inputs add to a tolerance
    analogue: str = ""  # what stands in for the paper's data or method, if anything does


class Claim(NamedTuple):
    """A finding that the paper states in words."""

    statement: str
    ours: str
    holds: bool
    basis: str
    gist: str = ""  # for a part of the paper's main claim: a clause of the verdict's sentence
    required: bool = True  # False where sound code may find that it does not hold


Finding = Table | Claim | Chart


def by_row(rows: dict) -> pd.DataFrame:
    return pd.DataFrame.from_dict(rows, orient="index").astype(float)


def from_rounded_inputs(
    name: str, compute: Callable[[np.ndarray], pd.DataFrame], half_digits: list[float]
) -> Table:
    """`compute` takes a shift of each printed input. The spread is how far their rounding can
    move the result, to first order."""
    values = compute(np.zeros(len(half_digits)))
    return Table(name, values, sum(abs(compute(step) - values) for step in np.diag(half_digits)))


def from_draws(
    name: str, draws: pd.DataFrame, summarise: Callable[[pd.DataFrame], pd.DataFrame], theirs: int
) -> Table:
    """The spread is four standard errors of the gap between our simulation and one of `theirs`
    draws, from the scatter of 25 batches."""
    batches = [summarise(draws.iloc[start::25]).to_numpy() for start in range(25)]
    error = np.std(batches, axis=0, ddof=1) / 5 * np.sqrt(1 + len(draws) / theirs)
    values = summarise(draws)
    return Table(name, values, pd.DataFrame(STANDARD_ERRORS * error, values.index, values.columns))
