"""Estrella's (2007) two checks on data: over-differencing, and the fit to recessions."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from nowcycle.errors import InputError, check_count
from nowcycle.series.dated import name_of, to_dated

_LEAST = 12  # two ordinates below π/3


class ZTest(NamedTuple):
    z: float
    p_value: float  # Φ(z), as in table 5: near 1 where the series is over-differenced


class Probit(NamedTuple):
    pseudo_r2: float
    intercept: float
    slope: float
    probability: pd.Series  # of a recession, in each period that was used


def overdifferencing_test(x: Any, differences: int = 0) -> ZTest:
    """Whether the spectrum of Δ^differences x rises with the frequency (eq. 39–43):

        z = (S₂ − S₁) / √(Σ₁ I² / n₁² + Σ₂ I² / n₂²)

    S₁ and S₂ are the means of the periodogram I below and above π/3. The test is conservative, as
    I² overstates the squared spectrum twofold. A missing value counts as the mean.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> [nc.theory.overdifferencing_test(gdp, d).z > 1.645 for d in (1, 2)]
    [False, True]
    """
    check_count("differences", differences)
    series = to_dated(x, name_of(x, "x")).trimmed()
    values = np.diff(series.values, differences)
    if (count := np.count_nonzero(~np.isnan(values))) < _LEAST:
        raise InputError(f"{series.name} leaves {count} values to test; {_LEAST} are needed.")
    if np.nanstd(values) <= 1e-12 * np.nanmax(np.abs(series.values)):
        raise InputError(f"{series.name}, differenced {differences} times, is constant.")
    periodogram = np.abs(np.fft.rfft(np.nan_to_num(values - np.nanmean(values)))[1:]) ** 2
    slow, fast = np.split(periodogram, [len(values) // 6])
    variance = sum(part @ part / len(part) ** 2 for part in (slow, fast))
    z = float((fast.mean() - slow.mean()) / np.sqrt(variance))
    return ZTest(z, float(ndtr(z)))


def recession_probit(recession: Any, x: Any) -> Probit:
    """P(recession_t = 1) = Φ(intercept + slope · x_t), over the periods that both have.

    pseudo-R² = 1 − (ln L / ln L₀)^(−2 ln L₀ / n), with L₀ the likelihood of a constant (table 7).

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> falling = (gdp.diff(2) < 0).astype(float)
    >>> nc.theory.recession_probit(falling, nc.hp_filter(gdp).cycle).slope < 0
    True
    """
    from statsmodels.discrete.discrete_model import Probit as Regression

    pair = [to_dated(recession, "recession"), to_dated(x, name_of(x, "x"))]
    if pair[0].calendar != pair[1].calendar:
        raise InputError(f"recession and {pair[1].name} must have the same frequency.")
    both = pd.concat([pd.Series(each.values, each.grid) for each in pair], axis=1).dropna()
    outcome, regressor = both.to_numpy().T
    if set(outcome) != {0, 1}:
        raise InputError(
            "recession must be 0 or 1, and take both values where the series has data."
        )
    inside, outside = regressor[outcome == 1], regressor[outcome == 0]
    if inside.max() <= outside.min() or outside.max() <= inside.min():
        raise InputError(
            f"{pair[1].name} is constant or splits recessions from expansions without error, so "
            "the probit has no maximum."
        )
    centre, scale = regressor.mean(), regressor.std()
    design = np.column_stack([np.ones(len(both)), (regressor - centre) / scale])
    with np.errstate(all="ignore"):  # tails underflow
        fit = Regression(outcome, design).fit(disp=False, maxiter=200)
    share = outcome.mean()
    constant = len(both) * (share * np.log(share) + (1 - share) * np.log(1 - share))
    slope = fit.params[1] / scale
    return Probit(
        float(1 - (fit.llf / constant) ** (-2 * constant / len(both))),
        float(fit.params[0] - slope * centre),
        float(slope),
        pd.Series(fit.predict(), pair[1].labels(pair[1].calendar, both.index.to_numpy())),
    )
