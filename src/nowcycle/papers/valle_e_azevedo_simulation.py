"""Valle e Azevedo (2008), section 3: the Monte Carlo study of coincident and leading indicators.

    Δx_t = Σ_j ψ_j ε_{0,t−j},    z_it = ε_it,    ε_t ~ N(0, Σ)

Σ is the paper's. For coincident indicators ψ = 1. For leading ones the paper prints no matrices, so
ψ is ours: ones at lags 0 to 4, but for a peak that gives the strong indicators the stated
cross-correlation at the stated lead.

With known moments a filter is a fixed set of weights, which is applied to every draw. With
estimated moments each draw needs its own fit, so fewer are made, and used efficiently. The
known-moment estimate ŷ is the projection of the target y on the data, so for any other estimate ỹ

    corr(y, ỹ) = corr(y, ŷ) · corr(ŷ, ỹ),

and only the last factor comes from the fits. It is near one, so its sampling error is small.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import nowcycle as nc
from nowcycle.papers.figures import lines
from nowcycle.papers.findings import SIMULATION, THEORY, Claim, Finding, Table, by_row

DRAWS, FITS, DISTANCES = 5000, 500, 12
# By band: the sample's length, the indicators' lead, and the strong ones' correlation at that lead.
SETTINGS = {(2, 8): (50, 1, 0.85), (6, 32): (200, 3, 0.8)}
CORRELATIONS = {"weak": (0.5, 0.4), "strong": (0.95, 0.9)}  # with Δx, and with each other
WALK, CF, CF_FITTED, KNOWN, FITTED = "CF walk", "CF", "CF est.", "Multi", "Multi est."
LEAST_GAIN = 0.02  # in the correlation, to count as one: half of that in the paper's table 5
_BLOCK = 250  # draws held in memory at once


@dataclass(frozen=True)
class Cell:
    leading: bool
    band: tuple[int, int]
    strength: str
    count: int

    def __str__(self) -> str:
        return f"{self.band[0]}–{self.band[1]}: {self.count} {self.strength}"

    @property
    def size(self) -> int:
        return SETTINGS[self.band][0]

    @property
    def psi(self) -> np.ndarray:
        if not self.leading:
            return np.ones(1)
        _, lead, peak = SETTINGS[self.band]
        share = peak / CORRELATIONS["strong"][0]
        psi = np.where(np.arange(5) == lead, 2 * share / np.sqrt(1 - share**2), 1)
        return psi / np.linalg.norm(psi)

    @property
    def sigma(self) -> np.ndarray:
        with_x, between = CORRELATIONS[self.strength]
        sigma = np.full((self.count + 1, self.count + 1), between)
        sigma[0] = sigma[:, 0] = with_x
        np.fill_diagonal(sigma, 1)
        return sigma

    def autocovariances(self) -> np.ndarray:
        """[l, a, b] is Cov(u_{a,t+l}, u_{b,t}), for u = (Δx, z)."""
        lags = len(self.psi)
        loads = np.zeros((lags, self.count + 1))
        loads[0], loads[:, 0] = 1, self.psi
        return np.array([loads[lag:].T @ loads[: lags - lag] * self.sigma for lag in range(lags)])

    def draw(self, rng: np.random.Generator, draws: int) -> tuple[np.ndarray, np.ndarray]:
        """Samples as draws × periods × series, and the almost ideal cycle by distance from the end:
        Baxter and King's, reaching as far as the sample is long."""
        size = self.size
        own = rng.normal(size=(draws, 2 * size + DISTANCES + 5))
        x = lfilter(self.psi, 1, own).cumsum(axis=1)
        sample = slice(-2 * size, -size)
        others = rng.normal(size=(draws, size, self.count))
        data = np.dstack([own[:, sample], others]) @ np.linalg.cholesky(self.sigma).T
        data[:, :, 0] = x[:, sample]
        ideal = nc.bk_filter(x.T, *self.band, k=size).cycle[sample]
        return data, ideal[::-1][:DISTANCES].T

    def extract(self, sample: np.ndarray, model: Any) -> Any:
        covariates = {f"z{i}": z for i, z in enumerate(sample.T[1:])}
        x = sample[:, 0] - sample[0, 0]  # from zero, or a rising walk looks like an unlogged level
        return nc.extract(x, nc.BandPass(*self.band), model, covariates or None)


def _correlation(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Across draws, of variables whose mean is zero."""
    return (a * b).sum(axis=0) / np.sqrt((a**2).sum(axis=0) * (b**2).sum(axis=0))


def simulate(cell: Cell, draws: int, fits: int, seed: int = 0) -> pd.DataFrame:
    """By distance from the end: each filter's `correlation` with the almost ideal cycle and its
    share of that cycle's `variance`, the `exact` correlation with the ideal one, and the
    `gain` in correlation from the indicators."""
    rng, kernel = np.random.default_rng(seed), nc.Kernel(lags=len(cell.psi) - 1)
    example, gamma = cell.draw(rng, 1)[0][0], cell.autocovariances()
    results = {WALK: cell.extract(example[:, :1], nc.RandomWalk(drift=False))}
    for name, width in ((CF, 1), (KNOWN, cell.count + 1)):
        shape = cell.extract(example[:, :width], kernel).model
        known = replace(shape, means=np.zeros(width), autocovariances=gamma[:, :width, :width])
        results[name] = cell.extract(example[:, :width], known)
    weights = {
        name: np.dstack([result.weights(-1 - distance) for distance in range(DISTANCES)])
        for name, result in results.items()
    }
    blocks: dict[str, list] = {name: [] for name in ("ideal", *weights, CF_FITTED, FITTED)}
    for start in range(0, draws, _BLOCK):
        data, ideal = cell.draw(rng, min(_BLOCK, draws - start))
        blocks["ideal"] += list(ideal)
        for name, own in weights.items():
            blocks[name] += list(np.tensordot(data[:, :, : own.shape[1]], own, 2))
        for sample in data[: max(fits - start, 0)]:
            for name, columns in ((CF_FITTED, sample[:, :1]), (FITTED, sample)):
                blocks[name].append(cell.extract(columns, kernel).cycle[::-1][:DISTANCES])
    cycles = {name: np.array(rows) for name, rows in blocks.items()}
    power = {name: (values**2).mean(axis=0) for name, values in cycles.items()}
    table = {}
    for name in weights:
        table["correlation", name] = _correlation(cycles[name], cycles["ideal"])
        table["variance", name] = power[name] / power["ideal"]
    for name, best in ((CF_FITTED, CF), (FITTED, KNOWN)):
        paired = cycles[best][:fits]
        table["correlation", name] = table["correlation", best] * _correlation(cycles[name], paired)
        table["variance", name] = table["variance", best] * power[name] / (paired**2).mean(axis=0)
        exact = results[best].reliability()["correlation"].to_numpy()
        table["exact", best] = exact[:DISTANCES]
    # Both fits against one ŷ on the same draws, so that equal filters show no gain by chance.
    alone, helped = (
        _correlation(cycles[name], cycles[KNOWN][:fits]) for name in (CF_FITTED, FITTED)
    )
    table["gain", FITTED] = table["correlation", KNOWN] * (helped - alone)
    table["gain", KNOWN] = table["correlation", KNOWN] - table["correlation", CF]
    return pd.DataFrame(table).rename_axis("Periods before the end")


def monte_carlo(quick: bool) -> Iterator[Finding]:
    draws, fits = (500, 20) if quick else (DRAWS, FITS)
    run = cache(partial(simulate, draws=draws, fits=fits))
    yield from _leading_claims(lambda cell: run(cell).iloc[0], quick)
    for leading in (False, True):
        cells = [Cell(leading, *rest) for rest in product(SETTINGS, CORRELATIONS, (3, 10))]
        tables = {cell: run(cell) for cell in cells}
        last = by_row({str(c): table["correlation"].iloc[0] for c, table in tables.items()})
        last = last[[WALK, CF, CF_FITTED, KNOWN, FITTED]]
        last["Multi exact"] = [table["exact", KNOWN].iloc[0] for table in tables.values()]
        runs = f"{draws:,} draws a cell, of which {fits} are fitted"
        if leading:
            yield Table("leading", last, analogue=f"The process is ours; {runs}.")
        else:
            yield Table("coincident", last)
            yield from _coincident_claims(tables, last, draws, runs)
        shown = {6: cells[0], 7: cells[3], 8: cells[4], 9: cells[7]}
        for number, cell in (shown if leading else {2: cells[0], 3: cells[4]}).items():
            for measure in ("correlation", "variance"):
                title = f"Figure {number}{' (analogue)' if leading else ''}, band {cell}"
                unit = (
                    "Correlation with the ideal" if measure == "correlation" else "Variance share"
                )
                yield lines(f"{measure}-{number}", title, tables[cell][measure], unit)


def _coincident_claims(
    tables: dict[Cell, pd.DataFrame], last: pd.DataFrame, draws: int, runs: str
) -> Iterator[Finding]:
    quarterly = tables[Cell(False, (6, 32), "weak", 3)]
    share = quarterly["exact", KNOWN].iloc[0] ** 2
    yield Table("final_variance", by_row({"6–32": {"Share of the variance": share}}))
    low = quarterly.index[quarterly["exact", KNOWN] < 0.8]
    yield Claim(
        "In the band of 6 to 32 the correlation is below 0.8 only among the last six observations.",
        f"It is below 0.8 in the last {len(low)}.",
        low.max() < 6,
        THEORY,
    )
    gain = (last[KNOWN] - last[CF]).abs().max()
    yield Claim(
        "Coincident indicators add nothing when the moments are known.",
        f"The correlation moves by at most {gain:.4f}; {runs}.",
        gain < 0.005,
        SIMULATION,
    )
    exact = last["Multi exact"]
    gap = ((last[KNOWN] - exact) / (1 - exact**2) * np.sqrt(draws)).abs().max()
    yield Claim(
        "The simulated correlations are those of the closed form (section 3.1).",
        f"The widest gap is {gap:.1f} standard errors; 4 are allowed.",
        gap < 4,
        SIMULATION,
    )


def _leading_claims(last: Callable[[Cell], pd.Series], quick: bool) -> Iterator[Claim]:
    """`last` gives a cell's results at the last observation."""

    def claim(statement: str, gain: float, gist: str = "") -> Claim:
        ours = f"The correlation with the ideal moves by {gain:+.3f}; {LEAST_GAIN} is needed."
        return Claim(statement, ours, gain > LEAST_GAIN, SIMULATION, gist.format(gain))

    ten = last(Cell(True, (6, 32), "strong", 10))["gain"]
    yield claim(
        "With known moments, ten strong leading indicators beat CF in the band of 6 to 32.",
        ten[KNOWN],
        "in simulation leading indicators add {:z.2f} to the correlation with the ideal cycle",
    )
    yield claim(
        "With estimated moments, three strong ones beat CF in the band of 2 to 8.",
        last(Cell(True, (2, 8), "strong", 3))["gain", FITTED],
        "with estimated moments they add {:z.2f} in the band of 2 to 8",
    )
    if quick:  # its few fits cannot tell the smaller gains from chance
        return
    yield claim(
        "With estimated moments, ten strong ones beat CF in the band of 6 to 32.", ten[FITTED]
    )
    for band in SETTINGS:
        few, many = (
            last(Cell(True, band, *rest))["correlation", FITTED]
            for rest in (("strong", 3), ("weak", 10))
        )
        yield Claim(
            f"Three strong indicators beat ten weak ones in the band of {band[0]} to {band[1]}.",
            f"With estimated moments, {few:.3f} against {many:.3f}.",
            few > many,
            SIMULATION,
        )
