"""Exact maximum likelihood for a regression with seasonal ARMA errors and gaps.

    w = X β + G δ + e,    φ(B) Φ(B^s) e = θ(B) Θ(B^s) a,    Var(e) = σ² LL'

β and σ² are concentrated out. δ, the missing values, is integrated out, which adds
ln|G'(LL')⁻¹G| (Gómez, Maravall and Peña 1999). What is left is a sum of squares times a
determinant, minimised by Levenberg-Marquardt from a Hannan-Rissanen start.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack, solve_triangular

from nowcycle.inference.arma import MAX_ROOT, ArmaWhitener, largest_root
from nowcycle.linalg import Array


class Coefficients(NamedTuple):
    """With the signs of statsmodels: (1 − ar B − …) and (1 + ma B + …)."""

    ar: Array
    ma: Array
    seasonal_ar: Array
    seasonal_ma: Array

    def polynomials(self, season: int) -> tuple[Array, Array]:
        return (
            _product(-self.ar, -self.seasonal_ar, season),
            _product(self.ma, self.seasonal_ma, season),
        )


EXACT = 1e-11  # the relative tolerance on the sum of squares in a final fit
_IS_AR = (True, False, True, False)


def _product(regular: Array, seasonal: Array, season: int) -> Array:
    """In plain Python, which for so few terms is several times faster than numpy."""
    terms = [1.0, *regular.tolist()]
    product = terms + [0.0] * (len(seasonal) * season)
    for year, factor in enumerate(seasonal.tolist(), start=1):
        for lag, term in enumerate(terms, start=year * season):
            product[lag] += factor * term
    return np.array(product)


@dataclass(frozen=True)
class Regression:
    """`columns` is [G, X, w]; the first `gaps` columns are G."""

    columns: Array
    gaps: int
    season: int = 1

    @property
    def size(self) -> int:
        """The number of observations that the likelihood counts."""
        return len(self.columns) - self.gaps


class Likelihood:
    """The likelihood at given coefficients, with the best β."""

    def __init__(self, regression: Regression, coefficients: Coefficients) -> None:
        self.regression, self.coefficients = regression, coefficients
        ar, ma = coefficients.polynomials(regression.season)
        self.whitener = ArmaWhitener(ar, ma, len(regression.columns))
        white = self.whitener.whiten(regression.columns)
        self.log_determinant = self.whitener.log_determinant
        self.white_design, self.residuals = white[:, :-1], white[:, -1]
        count = white.shape[1] - 1
        self.effects, self._root = np.zeros(0), np.zeros((0, 0))
        if count:
            upper = lapack.dgeqrf(white)[0]
            self._root = upper[:count, :count]
            self.effects = lapack.dtrtrs(self._root, upper[:count, count])[0]
            self.residuals = self.residuals - self.white_design @ self.effects
        if regression.gaps:
            self.log_determinant += 2 * np.log(np.abs(upper.diagonal()[: regression.gaps])).sum()
        self.variance = float(self.residuals @ self.residuals) / regression.size

    @property
    def is_identified(self) -> bool:
        return bool(np.abs(self._root.diagonal()).min(initial=1) > 1e-8)

    def loglike(self, variance: float | None = None) -> float:
        variance = self.variance if variance is None else variance
        if variance == 0:
            return np.inf
        per_observation = np.log(2 * np.pi * variance) + self.variance / variance
        return -0.5 * float(self.regression.size * per_observation + self.log_determinant)

    def standard_errors(self) -> Array:
        """Of `effects`."""
        if not len(self.effects):
            return self.effects
        inverse = solve_triangular(self._root, np.eye(len(self._root)))
        return np.sqrt(self.variance * (inverse**2).sum(axis=1))


def maximise(
    regression: Regression,
    start: Coefficients,
    free: Sequence[bool] = (True,) * 4,
    variance: float | None = None,
    tolerance: float = EXACT,
) -> tuple[Likelihood, bool]:
    """The best coefficients among those that are `free`, and whether the search converged."""
    from scipy.optimize import leastsq, minimize  # slow to import, and only fitting needs it

    sizes = [len(part) if loose else 0 for part, loose in zip(start, free, strict=True)]
    edges = [0, *itertools.accumulate(sizes)]
    searched = [i for i, size in enumerate(sizes) if size]

    def unpack(point: Array) -> Coefficients:
        parts = list(start)
        for i in searched:
            own = point[edges[i] : edges[i + 1]]
            parts[i] = _stationary(own) if _IS_AR[i] else own
        return Coefficients(*parts)

    def residuals(point: Array) -> Array:
        try:
            fit = Likelihood(regression, unpack(point))
        except np.linalg.LinAlgError:
            return np.full(len(regression.columns), 1e100)
        if variance is None:
            return fit.residuals * math.exp(fit.log_determinant / (2 * regression.size))
        # With σ² given, the residuals are stretched until their squares sum to −2 ln L + constant.
        deviance = regression.size * fit.variance / variance + fit.log_determinant
        return fit.residuals * np.sqrt(max(deviance, 0) / fit.variance)

    at_start = Likelihood(regression, start)
    if edges[-1] == 0 or at_start.variance == 0:
        return at_start, True
    point = np.concatenate([_unconstrained(start[i]) if _IS_AR[i] else start[i] for i in searched])
    # MINPACK steps in proportion to each coordinate, which fails near zero; so shift by two.
    found, *_, status = leastsq(
        lambda shifted: residuals(shifted - 2),
        point + 2,
        ftol=tolerance,
        xtol=1e-10,
        factor=0.1,
        diag=np.ones(len(point)),
        maxfev=25 * (len(point) + 1),
        full_output=True,
    )
    point, converged = found - 2, status != 5
    if tolerance == EXACT and (not converged or _near_unit_circle(unpack(point))):
        # Gauss-Newton stalls where an MA root is one, since the residuals are flat there.
        def deviance(point: Array) -> float:
            return regression.size * math.log(np.sum(residuals(point) ** 2))

        polished = minimize(deviance, point, method="BFGS", options={"gtol": 1e-3})
        point, converged = polished.x, polished.status != 1
    parts = list(unpack(point))
    for i in (1, 3):
        if free[i] and variance is None:
            parts[i] = reflect(parts[i], 1.0)  # the likelihood is the same for either root
    return Likelihood(regression, Coefficients(*parts)), converged


def _near_unit_circle(coefficients: Coefficients) -> bool:
    parts = (coefficients.ma, coefficients.seasonal_ma)
    return any(len(ma) and largest_root(np.append(1, ma)) > 0.97 for ma in parts)


def _stationary(point: Array) -> Array:
    """AR coefficients from any point, through partial autocorrelations (Durbin-Levinson)."""
    ar: list[float] = []
    for partial in np.tanh(point).tolist():
        ar = [a - partial * b for a, b in zip(ar, ar[::-1], strict=True)] + [partial]
    return np.array([a * MAX_ROOT**lag for lag, a in enumerate(ar, start=1)])


def _unconstrained(ar: Array) -> Array:
    ar, partials = ar / MAX_ROOT ** np.arange(1, len(ar) + 1), []
    while len(ar):
        partial = np.clip(ar[-1], -0.999, 0.999)
        ar = (ar[:-1] + partial * ar[:-1][::-1]) / (1 - partial**2)
        partials.append(partial)
    return np.arctanh(partials[::-1])


def reflect(ma: Array, largest: float) -> Array:
    """Move the inverse roots of 1 + ma(B) into the unit disc, no further out than `largest`."""
    polynomial = np.concatenate([[1.0], ma])
    if np.abs(ma).sum() <= largest ** len(ma) or largest_root(polynomial) <= largest:
        return ma
    roots = np.roots(polynomial)
    modulus = np.maximum(np.abs(roots), 1e-300)
    return np.poly(roots / modulus * np.minimum(np.minimum(modulus, 1 / modulus), largest)).real[1:]


class HannanRissanen:
    """Starting values: regress w on its own lags and on those of a long autoregression's errors."""

    def __init__(self, w: Array, season: int) -> None:
        self._w, self._season = w, season
        order = min(max(int(np.log(len(w)) ** 2 / 2), 2 * season), len(w) // 4)
        lagged = _lagged(w, np.arange(1, order + 1))
        self._errors = w - lagged @ _least_squares(lagged, w)

    def __call__(self, orders: Sequence[int]) -> Coefficients:
        steps = (1, 1, self._season, self._season)
        blocks = [
            _lagged(self._w if is_ar else self._errors, step * np.arange(1, order + 1))
            for order, step, is_ar in zip(orders, steps, _IS_AR, strict=True)
        ]
        parts = np.split(_least_squares(np.hstack(blocks), self._w), np.cumsum(orders)[:-1])
        signs = (-1, 1, -1, 1)
        return Coefficients(*(s * reflect(s * p, 0.95) for s, p in zip(signs, parts, strict=True)))


def _lagged(x: Array, lags: Array) -> Array:
    reach = int(lags.max(initial=0))
    return sliding_window_view(np.concatenate([np.zeros(reach), x]), reach + 1)[:, reach - lags]


def _least_squares(design: Array, y: Array) -> Array:
    gram = design.T @ design
    ridge = 1e-8 * gram.diagonal().max(initial=0) + 1e-300
    return np.linalg.solve(gram + ridge * np.eye(len(gram)), design.T @ y)
