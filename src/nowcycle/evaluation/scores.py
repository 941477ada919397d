"""Backtests scored against one reference."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from nowcycle.analysis.turning_points import turning_points
from nowcycle.errors import InputError, check_choice
from nowcycle.evaluation.revisions import revision_statistics
from nowcycle.series.dated import name_of, on_common_periods, to_dated


def score(
    backtests: Mapping[str, Any], reference: Any, benchmark: str | None = "cf"
) -> pd.DataFrame:
    """One row a method, over the periods that all of them and the reference share.

    Each backtest is a table from `backtest`, or a Series of real-time estimates. Columns: `rmse`,
    and `relative_rmse` to the `benchmark`'s; `correlation`; `same_sign`; the `coverage` of the 90%
    band; the `turns_found` of the reference's, and their mean `turn_delay` in periods; and the
    Diebold-Mariano statistic `dm` against the benchmark, negative if better, with its two-sided
    `p_value`. If no backtest is called "cf", the benchmark is the first.

    Where a table has the method's `final` estimate, `own_revision` is the RMSE against that.
    `.attrs` names the `reference`, the `benchmark`, and the `first` and `last` of the `periods`.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> runs = {"cf": nc.backtest(gdp, model=nc.RandomWalk(), start=2005, end=2012)}
    >>> runs["hp"] = nc.hp_filter(gdp, one_sided=True).cycle
    >>> print(nc.score(runs, nc.cf_filter(gdp).cycle).loc["hp", "relative_rmse"] > 1)
    True
    """
    tables = _tables(backtests)
    if benchmark == "cf" and benchmark not in tables:
        benchmark = next(iter(tables))
    if benchmark is not None:
        check_choice("benchmark", benchmark, tables)
    against = name_of(reference, "the given series")
    own_labels = {name: f"the backtest {name!r}" for name in tables}
    columns = {own_labels[name]: table.iloc[:, 0] for name, table in tables.items()}
    aligned = on_common_periods({**columns, "the reference": reference})
    reference = aligned.pop("the reference")
    estimates = aligned.set_axis(list(tables), axis=1)
    for name in estimates.columns[estimates.isna().all()]:
        raise InputError(f"The backtest {name!r} has no estimate at any date.")
    errors = estimates.sub(reference, axis=0).dropna()
    if len(errors) < 8:
        raise InputError(
            f"The backtests and the reference share {len(errors)} periods; 8 are needed."
        )
    final, rows = reference[errors.index], {}
    for name, table in tables.items():
        own, error = estimates.loc[errors.index, name], errors[name]
        se = _column(table, "se", errors.index)
        statistics = revision_statistics(own, final)
        rows[name] = {
            "rmse": statistics["rmse"],
            "relative_rmse": np.nan,
            **statistics[["correlation", "same_sign"]],
            "coverage": (error.abs() <= ndtri(0.95) * se).where(se.notna()).mean(),
            **_turn_delays(own, final),
            "dm": np.nan,
            "p_value": np.nan,
        }
        if benchmark is not None:
            rows[name]["relative_rmse"] = statistics["rmse"] / np.sqrt(
                (errors[benchmark] ** 2).mean()
            )
            rows[name] |= _diebold_mariano((error**2 - errors[benchmark] ** 2).to_numpy())
        if "final" in table:
            revisions = _column(table, "final", errors.index) - own
            rows[name]["own_revision"] = np.sqrt((revisions**2).mean())
    scores = pd.DataFrame(rows.values(), pd.Index(list(rows), name="method"), dtype=float)
    scores.attrs = {"reference": against, "benchmark": benchmark, "periods": len(errors)}
    scores.attrs |= {"first": str(errors.index[0]), "last": str(errors.index[-1])}
    return scores


def _tables(backtests: Mapping[str, Any]) -> dict[str, pd.DataFrame]:
    if not isinstance(backtests, Mapping | pd.DataFrame) or not len(backtests.keys()):
        raise InputError('score takes one or more backtests by name, as {"hp": backtest(…)}.')
    for name, table in backtests.items():
        if not np.ndim(table):
            raise InputError(
                f"{name!r} must be a table from backtest, or a Series of real-time estimates; got "
                f"a {type(table).__name__}."
            )
    return {name: pd.DataFrame(table) for name, table in backtests.items()}


def _column(table: pd.DataFrame, name: str, periods: pd.Index) -> pd.Series:
    if name not in table:
        return pd.Series(np.nan, periods)
    return to_dated(table[name], name).to_series().reindex(periods)


def _diebold_mariano(loss_gap: np.ndarray) -> dict[str, float]:
    """The long-run variance comes from the first ν = 0.4 T^(2/3) cosine transforms, and the
    statistic is Student's t with ν degrees of freedom (Lazarus, Lewis, Stock and Watson 2018).
    That keeps its size when the errors are as persistent as a cycle's."""
    size = len(loss_gap)
    freedom = max(int(0.4 * size ** (2 / 3)), 2)
    cosines = np.cos(np.pi * np.outer(np.arange(1, freedom + 1), np.arange(size) + 0.5) / size)
    variance = 2 * np.mean((cosines @ loss_gap) ** 2) / size**2
    statistic = loss_gap.mean() / np.sqrt(variance) if variance > 0 else np.nan
    return {"dm": statistic, "p_value": 2 * stdtr(freedom, -abs(statistic))}


def _turn_delays(real_time: pd.Series, final: pd.Series) -> dict[str, float]:
    """A turn is found when the run of real-time estimates turns the same way within a year of it.
    The delay runs to the period in which that could be seen, two after the run's own turn."""
    year = to_dated(final, "the reference").calendar.year

    def turns(series: pd.Series, **rule: Any) -> pd.DataFrame:
        return turning_points(to_dated(series, "the estimate").values, **rule)

    seen, delays = turns(real_time), []
    for at, kind in turns(final, min_phase=0.75 * year, min_cycle=2 * year)["kind"].items():
        gaps = seen.index[seen["kind"] == kind] - at
        gaps = gaps[np.abs(gaps) <= max(year, 2)]
        delays.append(gaps[np.abs(gaps).argmin()] + 2 if len(gaps) else np.nan)
    found = pd.Series(delays, dtype=float)
    return {"turns_found": found.notna().mean(), "turn_delay": found.mean()}
