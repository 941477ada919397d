"""Kaiser and Maravall (1999), section 5.1: HP on a series extended by forecasts (HPA), against HP.

A series is x = L a, with a its innovations, and a cycle is W x. Table 5.1 holds the variance of the
revision r = (W_final − W_now) x across a series' 100 dates. With D the weights of r on a, centred
over the dates and divided by √100, that has the mean tr(DD') and the variance 2 tr((DD')²).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import nowcycle as nc
from nowcycle.papers.findings import (
    SIMULATION,
    STANDARD_ERRORS,
    THEORY,
    Claim,
    Finding,
    Table,
    by_row,
)

SIZE, EXTENSION, EDGE = 100, 16, 8
FINAL_SIZE = 140  # not printed; 132 and 148 fit as well
PAPER_SERIES, OUR_SERIES = 1000, 4000  # of each model
# The text has ∇(1 − 0.16B + 0.35B²), but the table's numbers are those of this stationary AR(2).
FAMILIES = {"IMA(1,1)": ((), 1), "ARIMA(2,1,1)": ((1.16, -0.35), 0)}
THETAS = (-0.8, -0.5, -0.3, 0, 0.3, 0.5, 0.8)
_BURN_IN = 50


@dataclass(frozen=True)
class Process:
    ar: tuple[float, ...]
    differences: int
    theta: float

    def series(self, innovations: np.ndarray) -> np.ndarray:
        """Time runs down the rows, of which the first only start the process."""
        x = lfilter([1, self.theta], [1, *-np.array(self.ar)], innovations, axis=0)[_BURN_IN:]
        return x.cumsum(axis=0) if self.differences else x

    def weights(self, size: int) -> dict[str, np.ndarray]:
        """For the cycle at the first SIZE dates, on `size` observations."""
        order = (len(self.ar), self.differences, 1)
        model = nc.Arima(order, ar=self.ar, ma=[self.theta], variance=1, mean=0)
        any_series = np.sin(np.arange(size))
        result = nc.extract(any_series, nc.Weights([1]), model, horizon=EXTENSION)
        ahead = np.array([result.weights(size + step)[:, 0] for step in range(EXTENSION)])
        extended = np.vstack([ahead[::-1, ::-1], np.eye(size), ahead])
        return {
            "HPA": nc.hp_filter(extended, 1600).cycle[EXTENSION : EXTENSION + SIZE],
            "HP": nc.hp_filter(np.eye(size), 1600).cycle[:SIZE],
        }

    @cached_property
    def concurrent(self) -> dict[str, np.ndarray]:
        return self.weights(SIZE)


def processes() -> dict[str, Process]:
    return {
        f"{family}; θ = {theta}": Process(*FAMILIES[family], theta)
        for family, theta in product(FAMILIES, THETAS)
    }


def findings() -> Iterator[Finding]:
    models = processes()
    revisions = table_5_1(models)
    yield revisions
    yield _revision_claim(revisions.values)
    turns = tables_5_2_to_5_4(models)
    yield from turns
    yield from _turning_claims(*(table.values for table in turns))


def table_5_1(models: dict[str, Process]) -> Table:
    """Exact, with the paper's simulation error as the spread."""
    means: dict[str, dict[str, float]] = {label: {} for label in models}
    errors: dict[str, dict[str, float]] = {label: {} for label in models}
    for label, process in models.items():
        on_innovations = process.series(np.eye(_BURN_IN + FINAL_SIZE))
        final = process.weights(FINAL_SIZE)
        for years in range(5):
            size = SIZE + 4 * years
            for name, now in (process.weights(size) if years else process.concurrent).items():
                revision = final[name] @ on_innovations - now @ on_innovations[:size]
                revision -= revision.mean(axis=0)
                covariance, column = 100 * revision @ revision.T / SIZE, f"{name} +{years}"
                means[label][column] = np.trace(covariance)
                errors[label][column] = np.sqrt(2 * np.sum(covariance**2) / PAPER_SERIES)
    return Table("table_5_1", by_row(means), STANDARD_ERRORS * by_row(errors))


def _revision_claim(table: pd.DataFrame) -> Claim:
    cuts = 1 - table.filter(like="HPA +").to_numpy() / table.filter(like="HP +").to_numpy()
    span = f"by {cuts.min():.0%} to {cuts.max():.0%}"
    return Claim(
        "Forecasts reduce HP's revisions considerably in all 70 cases.",
        f"They cut the variance {span}; 10% is needed.",
        cuts.min() > 0.1,
        THEORY,
        gist=f"forecasts cut the variance of HP's revisions {span}",
    )


def is_peak(x: np.ndarray) -> np.ndarray:
    """A rise and then two falls, down the rows. Peaks and troughs need not alternate."""
    rises = np.diff(x, axis=0) > 0
    return np.pad(rises[:-2] & ~rises[1:-1] & ~rises[2:], ((1, 2), (0, 0)))


def tables_5_2_to_5_4(models: dict[str, Process]) -> list[Table]:
    """The true turns are those of the unfiltered series, and a match needs the same date."""
    rng, edges = np.random.default_rng(0), np.r_[:EDGE, SIZE - EDGE : SIZE]
    counts, missed, false = ({label: dict[str, float]() for label in models} for _ in range(3))
    for label, process in models.items():
        x = process.series(rng.normal(size=(_BURN_IN + SIZE, OUR_SERIES)))
        cycles = {name: weights @ x for name, weights in process.concurrent.items()}
        for kind, sign in (("peaks", 1), ("troughs", -1)):
            true = is_peak(sign * x)
            found = {name: is_peak(sign * cycle) for name, cycle in cycles.items()}
            counts[label][f"True {kind}"] = true[edges].sum() / OUR_SERIES
            for fault, shares, errors in (
                ("missed", missed, {name: true & ~own for name, own in found.items()}),
                ("false", false, {name: own & ~true for name, own in found.items()}),
            ):
                for name, own in errors.items():
                    counts[label][f"{name} {fault} {kind}"] = own[edges].sum() / OUR_SERIES
                lead = np.sign(errors["HP"].sum(axis=0) - errors["HPA"].sum(axis=0))
                for outcome, value in (("better", 1), ("same", 0), ("worse", -1)):
                    shares[label][f"{kind.capitalize()} {outcome}"] = np.mean(lead == value)
    analogue = (
        f"The paper does not say how it matches turns, or dates them at the ends. {OUR_SERIES:,} "
        "series a model; the direction is judged among the claims."
    )
    tables = {"table_5_2": counts, "table_5_3": missed, "table_5_4": false}
    return [Table(name, by_row(rows), analogue=analogue) for name, rows in tables.items()]


def _turning_claims(counts: pd.DataFrame, *shares: pd.DataFrame) -> Iterator[Claim]:
    wins = counts.filter(like="HPA ").to_numpy() < counts.filter(like="HP ").to_numpy()
    yield Claim(
        "Near the ends HPA has fewer missed and false turns in 53 of 56 comparisons.",
        f"It has in {wins.sum()} of {wins.size}.",
        wins.sum() >= 53,
        SIMULATION,
        gist=f"they date turns near the ends better in {wins.sum()} of {wins.size} comparisons",
    )
    both = pd.concat(shares)
    wins = both.filter(like="better").to_numpy() > both.filter(like="worse").to_numpy()
    yield Claim(
        "Over whole series HPA dates turns better more often than worse, in all 56 comparisons.",
        f"It does in {wins.sum()} of {wins.size}.",
        wins.all(),
        SIMULATION,
    )
