"""What `extract` returns: the estimates, and what can be asked about them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle import plotting
from nowcycle.errors import InputError, check_choice, check_count
from nowcycle.inference.projection import Estimate, JointPosterior, Posterior
from nowcycle.linalg import Array
from nowcycle.linalg.filters import Filter
from nowcycle.linalg.lags import LagPolynomial
from nowcycle.models.base import Fitted
from nowcycle.models.extremes import extreme_notice, extreme_rows
from nowcycle.series.observations import Observations
from nowcycle.targets.base import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COMPONENTS = ("cycle", "trend")


class Result:
    """Final estimates: each uses all the data. Earlier real-time ones are in `revisions()`.

    `model` is the fitted model, and `target` the target with its defaults filled in. The other
    attributes are Series on the caller's index, or arrays if the series was one.
    """

    def __init__(
        self, observations: Observations, target: Target, model: Fitted, posterior: Posterior
    ) -> None:
        self.target, self.model = target, model
        self._observations, self._posterior = observations, posterior
        self._split = target.split()
        self._estimates: dict[str, Estimate] = {}

    @property
    def value(self) -> Any:
        """The series as it was given, excluded periods included."""
        return self._series(self._observations.given[self._observations.span, 0], "value")

    @property
    def excluded(self) -> Any:
        """True where `exclude` set an observation of the series aside."""
        observations = self._observations
        dropped = np.isnan(observations.x) & ~np.isnan(observations.given[:, 0])
        return self._series(dropped[observations.span], "excluded")

    @property
    def extremes(self) -> pd.Index:
        """The periods, not excluded, in which the series moved by over six standard deviations."""
        return self._index[extreme_rows(self._observations) - self._observations.span.start]

    @property
    def latest(self) -> Any:
        """The period that "now" is: that of the series' last observation, or for a model that
        interpolates it, of any series'."""
        return self._index[self._latest - self._observations.span.start]

    @property
    def completed(self) -> Any:
        """The series with gaps filled and forecasts added: trend + cycle + noise."""
        return self._series(self._completed.mean, "completed")

    @property
    def cycle(self) -> Any:
        return self._series(self._estimate("cycle").mean, "cycle")

    @property
    def se(self) -> Any:
        """The cycle's standard error: the part that further data can still revise."""
        return self._series(np.sqrt(self._estimate("cycle").mse), "se")

    @property
    def trend(self) -> Any:
        return self._series(self._estimate("trend").mean, "trend")

    @property
    def trend_se(self) -> Any:
        return self._series(np.sqrt(self._estimate("trend").mse), "trend_se")

    @property
    def noise(self) -> Any:
        rest = self._completed.mean - self._estimate("trend").mean - self._estimate("cycle").mean
        return self._series(rest, "noise")

    def of(self, series: str) -> Result:
        """The result for a covariate, from a model that gives each series a cycle."""
        if not isinstance(self._posterior, JointPosterior):
            raise InputError("This model estimates one series' cycle. CommonSlope gives them all.")
        names = [column.series for column in self._observations.columns]
        check_choice("series", series, names)
        order = sorted(range(len(names)), key=lambda i: names[i] != series)
        observations = self._observations.select(order)
        return Result(observations, self.target, self.model, self._posterior.reordered(order))

    def to_frame(self) -> pd.DataFrame:
        names = ["value", "trend", "cycle", "se", "trend_se", "noise"]
        return pd.DataFrame({name: np.asarray(getattr(self, name)) for name in names}, self._index)

    def weights(self, period: Any = None, component: str = "cycle") -> Any:
        """What each observation counts for in the estimate of `period` (by default the latest).

        Rows are periods, and columns the series and its covariates. The estimate moves by the
        weight when the observation moves by one, with the model's parameters held fixed.
        """
        weights = self._posterior.weights(self._filter(component), self._row(period))
        if self._observations.source.index is None:
            return weights[self._sample]
        columns = [column.label for column in self._observations.columns]
        return pd.DataFrame(weights[self._sample], self._observations.labels(self._sample), columns)

    def contributions(self, period: Any = None, component: str = "cycle") -> pd.Series:
        """Each series' weights times its departures from its mean path. They sum to the estimate.

        What the mean path itself gives, which for most cycles is zero, goes to the series.
        """
        total = self._at(self._observations.first + self._row(period), component)[0]
        return sum_contributions(self._weight_table(period, component), total)

    def frequency_response(
        self, period: Any = None, component: str = "cycle", series: str | None = None
    ) -> pd.DataFrame:
        """Gain and phase of the weights on one series, by frequency in radians.

        The phase is in radians, and positive where the estimate lags the series. `target_gain`
        is what an infinite sample would give.
        """
        labels = [column.label for column in self._observations.columns]
        check_choice("series", labels[0] if series is None else series, labels)
        row, column = self._row(period), 0 if series is None else labels.index(series)
        weights = self._posterior.weights(self._filter(component), row)[::-1, column]
        frequencies = np.linspace(0, np.pi, 1025)[1:]
        response = LagPolynomial(weights, row + 1 - len(weights)).response(frequencies)
        target = np.abs(self._filter(component).response(frequencies)) * (column == 0)
        table = {
            "period": 2 * np.pi / frequencies,
            "gain": np.abs(response),
            "phase": -np.angle(response),
            "target_gain": target,
        }
        return pd.DataFrame(table, pd.Index(frequencies, name="frequency"))

    def reliability(self, distance: int | None = None, component: str = "cycle") -> Any:
        """How close the estimates are to the target in theory, by distance from the sample's end.

        A DataFrame, or one row of it. Distance 0 is the last observation; forecasts are negative.
        `noise_to_signal` is MSE ÷ the estimate's variance (van Norden 2002), and `revision_ratio`
        is the revision's sd ÷ the target's (Valle e Azevedo 2008). A trend that wanders has an
        infinite variance, and no ratios.
        """
        _, mse, variance = self._estimate(component)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(np.isfinite(variance), np.minimum(mse / variance, 1), np.nan)
            table = pd.DataFrame(
                {
                    "target_variance": variance,
                    "estimate_variance": variance - mse,
                    "mse": mse,
                    "correlation": np.sqrt(1 - share),
                    "noise_to_signal": share / (1 - share),
                    "revision_ratio": np.sqrt(share),
                },
                pd.Index(self._latest - np.array(self._observations.span), name="distance"),
            )[::-1]
        if distance is None:
            return table
        check_count("distance", distance, least=int(table.index[0]))
        if distance > table.index[-1]:
            raise InputError(f"The sample reaches back {table.index[-1]} periods, not {distance}.")
        return table.loc[distance]

    def revisions(self, component: str = "cycle") -> Any:
        """The estimate of each period (rows) from the data up to each sample end (columns).

        The diagonal is the real-time estimate, and the last column the final one. The model's
        parameters are this result's throughout, which is hindsight; `backtest` has none.
        """
        span = self._observations.span
        ends = range(span.start, self._sample.stop)
        triangle = self._posterior.triangle(self._filter(component), span)
        triangle = triangle[:, ends.start : ends.stop]
        triangle[:, :-1][np.tri(len(span), len(ends) - 1, -1, dtype=bool)] = np.nan
        if self._observations.source.index is None:
            return triangle
        columns = self._observations.labels(ends).rename("sample_end")
        return pd.DataFrame(triangle, self._index, columns, copy=False)

    def plot(self, ax: Axes | None = None, component: str = "cycle") -> Axes:
        """Draw the estimate with its 90% band."""
        import matplotlib.pyplot as plt

        check_choice("component", component, COMPONENTS)
        frame = self.to_frame()
        with plt.rc_context(plotting.STYLE):
            ax = ax or plt.subplots(figsize=(9, 4), layout="constrained")[1]
            if component == "cycle":
                plotting.draw_zero(ax)
            else:
                time = plotting.time_axis(frame.index)
                ax.plot(time, frame["value"].to_numpy(), color=plotting.GREY, lw=0.7, label="Data")
            se = frame["se" if component == "cycle" else "trend_se"]
            plotting.draw_band(ax, frame[component], se, component.capitalize())
            ax.set_title(f"The {component} of {self._observations.name}, from all the data")
            plotting.legend_below(ax)
        return ax

    def __repr__(self) -> str:
        observations, (cycle, mse, _) = self._observations, self._estimate("cycle")
        span = observations.span
        at = self._latest - span.start
        return (
            f"{observations.name}, {observations.label(span[0])} to {observations.label(span[-1])}"
            " (final estimates: each uses all the data)\n"
            f"  cycle: {self.target.describe(observations.calendar.unit)}\n"
            f"  model: {self.model.describe()}\n"
            f"  {observations.label(self._latest)}: {cycle[at]:+.3g}, with a standard error of "
            f"{np.sqrt(mse[at]):.2g}"
        ) + (f"\n  {notice}" if (notice := extreme_notice(observations)) else "")

    @cached_property
    def _index(self) -> pd.Index:
        return self._observations.labels(self._observations.span)

    @cached_property
    def _completed(self) -> Estimate:
        return self._posterior.complete(self._observations.span)

    @cached_property
    def _sample(self) -> range:
        """The rows up to the last that holds any data."""
        return range(np.flatnonzero(~np.isnan(self._observations.given).all(axis=1))[-1] + 1)

    @cached_property
    def _latest(self) -> int:
        if self.model.uses_finest_calendar:
            return self._sample[-1]
        return int(np.flatnonzero(~np.isnan(self._observations.given[:, 0]))[-1])

    def _weight_table(self, period: Any, component: str) -> pd.DataFrame:
        """One row an observation, with its weight and its departure from the model's mean path."""
        observations, row = self._observations, self._row(period)
        weights = self._posterior.weights(self._filter(component), row)
        departures = observations.values - self._posterior.expected()
        columns, rows = np.nonzero(~np.isnan(departures).T)
        table = {
            "series": np.array([column.series for column in observations.columns])[columns],
            "part": np.array([column.part for column in observations.columns])[columns],
            "periods_before": row - rows,
            "weight": weights[rows, columns],
            "departure": departures[rows, columns],
        }
        return pd.DataFrame(table, observations.calendar.periods(observations.first + rows))

    def _at(self, number: int, component: str) -> tuple[float, float]:
        """The estimate and standard error of the period with this number, at the cost of one."""
        row = number - self._observations.first
        mean, mse, _ = self._posterior.estimate(self._filter(component), range(row, row + 1))
        return float(mean[0]), float(np.sqrt(mse[0]))

    def _filter(self, component: str) -> Filter:
        check_choice("component", component, COMPONENTS)
        return getattr(self._split, component)

    def _estimate(self, component: str) -> Estimate:
        if component not in self._estimates:
            filter, span = self._filter(component), self._observations.span
            self._estimates[component] = self._posterior.estimate(filter, span)
        return self._estimates[component]

    def _series(self, values: Array, name: str) -> Any:
        if self._observations.source.index is None:
            return values.copy()
        return pd.Series(values, self._index, name=name, copy=True)

    def _row(self, period: Any) -> int:
        observations, span = self._observations, self._observations.span
        if period is None:
            return self._latest
        if observations.source.index is None and isinstance(period, int) and period < 0:
            period += len(span)
        first, last = observations.calendar.locate(period)
        if first != last or first - observations.first not in span:
            raise InputError(
                f"{period} is not one of the result's {observations.calendar.unit}s, which run "
                f"from {observations.label(span[0])} to {observations.label(span[-1])}."
            )
        return first - observations.first


def sum_contributions(weights: pd.DataFrame, estimate: float) -> pd.Series:
    """From a table of weights and departures; the first series takes what the mean path gives."""
    shares = (weights["weight"] * weights["departure"]).groupby(weights["series"], sort=False).sum()
    shares.iloc[0] += estimate - shares.sum()
    return shares.rename("contribution")
