"""What `extract` returns: the estimates, and what can be asked about them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle import plotting
from nowcycle.diagnostics.extremes import extreme_notice, extreme_rows
from nowcycle.engine import weights as linear
from nowcycle.engine.data_revisions import Past, record_factor, revision_variance
from nowcycle.engine.restore import Marked
from nowcycle.engine.solution import COMPONENTS, Gaussian, Joint, Linear, Solution
from nowcycle.errors import InputError, check_choice, check_count
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod
from nowcycle.methods.registry import those_that_offer
from nowcycle.notices import Notice
from nowcycle.series.observations import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 100_000_000


class Result:
    """Final estimates: each uses all the data. Earlier real-time ones are in `revisions()`.

    `method` is the fitted method, and `model` the part of it that was estimated. `target` has its
    defaults filled in, and is None unless the method is a projection. `notices` are the reasons
    for doubt. The paths are Series on the caller's index, or arrays if the series was one.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> result = nc.extract(gdp, model=nc.RandomWalk())
    >>> result.to_frame().loc["2009Q2", ["cycle", "se"]].round(1).tolist()
    [-2.9, 0.2]
    """

    def __init__(
        self,
        observations: Observations,
        method: FittedMethod,
        solution: Solution,
        notices: tuple[Notice, ...] = (),
        past: Past | None = None,
    ) -> None:
        self.observations, self.method, self.notices = observations, method, notices
        self.target: Any = method.target
        self.model: Any = method.model
        self._solution, self._past = solution, past
        self._marked = Marked(method, observations, solution)
        self._estimates: dict[str, Estimate] = {}

    @property
    def value(self) -> Any:
        """The series as it was given, with what was excluded or assumed."""
        return self._series(self.observations.given[self.observations.span, 0], "value")

    @property
    def excluded(self) -> Any:
        """True where `exclude` set an observation of the series aside."""
        observations = self.observations
        dropped = np.isnan(observations.x) & ~np.isnan(observations.given[:, 0])
        dropped &= ~self._marked.marks.shocked[:, 0]
        return self._series(dropped[observations.span], "excluded")

    @property
    def assumed(self) -> Any:
        """True where the series, or any covariate, is assumed."""
        return self._series(
            self._marked.marks.assumed[self.observations.span].any(axis=1), "assumed"
        )

    @property
    def shock(self) -> Any:
        """The part of the cycle that is a shock. It is zero in all other periods."""
        return self._series(self._marked.shock[self.observations.span], "shock")

    @property
    def members(self) -> pd.DataFrame:
        """The cycle of each member of an ensemble. Any other method is its only member."""
        members = getattr(self._solution, "members", {self.method.title: self._marked})
        span = self.observations.span
        return pd.DataFrame(
            {k: each.mean("cycle", span) for k, each in members.items()}, self._index
        )

    @property
    def details(self) -> pd.DataFrame:
        """Whatever else the method estimates, such as `potential_growth` and `natural_rate`."""
        paths, span = getattr(self._solution, "details", {}), self.observations.span
        return pd.DataFrame({name: path[span] for name, path in paths.items()}, self._index)

    @property
    def extremes(self) -> pd.Index:
        """The periods, not excluded, in which the series moved by over six standard deviations."""
        return self._index[extreme_rows(self.observations) - self.observations.span.start]

    @property
    def latest(self) -> Any:
        """The period that "now" is: that of the series' last observation, or for a model that
        interpolates it, of any series'. A filter that stops short has its last estimate there."""
        return self._index[self._latest - self.observations.span.start]

    @property
    def completed(self) -> Any:
        """The series with gaps filled and forecasts added: trend + cycle + noise."""
        return self._series(self._estimate("completed").mean, "completed")

    @property
    def cycle(self) -> Any:
        return self._series(self._mean("cycle"), "cycle")

    @property
    def se(self) -> Any:
        """The cycle's standard error: NaN if the method has none."""
        return self._series(np.sqrt(self._estimate("cycle").mse), "se")

    @property
    def trend(self) -> Any:
        return self._series(self._mean("trend"), "trend")

    @property
    def trend_se(self) -> Any:
        return self._series(np.sqrt(self._estimate("trend").mse), "trend_se")

    @property
    def noise(self) -> Any:
        rest = (
            self._estimate("completed").mean
            - self._estimate("trend").mean
            - self._estimate("cycle").mean
        )
        return self._series(rest, "noise")

    def at(self, period: Any = None, component: str = "cycle") -> tuple[float, float]:
        """One period's estimate and standard error, at the cost of one."""
        check_choice("component", component, COMPONENTS)
        row = self._row(period)
        mean, mse, _ = self._over(component, range(row, row + 1))
        return float(mean[0]), float(np.sqrt(mse[0]))

    def draws(self, count: int = 1000, seed: int | None = 0) -> Any:
        """Whole paths that the cycle may have had: periods × draws, whose spread is `se`."""
        check_count("count", count, least=1)
        self._require("draws", "has no distribution, and so no draws")
        span, (mean, mse, _) = self.observations.span, self._estimate("cycle")
        if count * len(span) > _MOST_DRAWN:
            raise InputError(f"Draws × periods are limited to {_MOST_DRAWN:,}. Ask for fewer.")
        assert isinstance(self._solution, Gaussian)
        noise = self._solution.noise(span, count, np.random.default_rng(seed))
        draws = mean[:, None] + np.sqrt(mse)[:, None] * noise
        if self.observations.source.index is None:
            return draws
        return pd.DataFrame(draws, self._index).rename_axis(columns="draw")

    def of(self, series: str) -> Result:
        """The result for a covariate, from a model that gives each series a cycle."""
        names = [column.series for column in self.observations.columns]
        if not isinstance(self._solution, Joint) or not self.model.is_joint:
            raise InputError("This model estimates one series' cycle. CommonSlope gives them all.")
        check_choice("series", series, names)
        order = sorted(range(len(names)), key=lambda i: names[i] != series)
        observations = self.observations.select(order)
        return Result(observations, self.method, self._solution.reordered(order), self.notices)

    def to_frame(self) -> pd.DataFrame:
        names = ["value", "trend", "cycle", "se", "trend_se", "noise"]
        return pd.DataFrame({name: np.asarray(getattr(self, name)) for name in names}, self._index)

    def weights(self, period: Any = None, component: str = "cycle") -> Any:
        """What each observation counts for in the estimate of `period` (by default the latest).

        Rows are periods, and columns the series and its covariates. The estimate moves by the
        weight when the observation moves by one, with the model's parameters held fixed.
        """
        weights = self._linear(component).weights(component, self._row(period))
        if self.observations.source.index is None:
            return weights[self._sample]
        columns = [column.label for column in self.observations.columns]
        return pd.DataFrame(weights[self._sample], self.observations.labels(self._sample), columns)

    def weight_table(self, period: Any = None, component: str = "cycle") -> pd.DataFrame:
        """One row an observation, with its weight and its departure from the mean path."""
        self._linear(component)
        return linear.weight_table(self._marked, component, self._row(period))

    def contributions(self, period: Any = None, component: str = "cycle") -> pd.Series:
        """Each series' weights times its departures from its mean path. They sum to the estimate.

        What the mean path itself gives, which for most cycles is zero, goes to the series.
        """
        check_choice("component", component, COMPONENTS)
        self._require("contributions", "is not linear in the data, so it has no contributions")
        return linear.contributions(self._marked, component, self._row(period))

    def frequency_response(
        self, period: Any = None, component: str = "cycle", series: str | None = None
    ) -> pd.DataFrame:
        """Gain and phase of the weights on one series, by frequency in radians.

        The phase is in radians, and positive where the estimate lags the series. `target_gain`
        is what an infinite sample would give.
        """
        labels = [column.label for column in self.observations.columns]
        check_choice("series", labels[0] if series is None else series, labels)
        row, column = self._row(period), 0 if series is None else labels.index(series)
        weights = self._linear(component).weights(component, row)[:, column]
        aim = None if self.target is None else getattr(self.target.split(), component)
        return linear.frequency_response(weights, row, aim, own=column == 0)

    def reliability(self, distance: int | None = None, component: str = "cycle") -> Any:
        """How close the estimates are to the target in theory, by distance from the sample's end.

        A DataFrame, or one row of it. Distance 0 is the last observation; forecasts are negative.
        `noise_to_signal` is MSE ÷ the estimate's variance (van Norden 2002), and `revision_ratio`
        is the revision's sd ÷ the target's (Valle e Azevedo 2008). A trend that wanders has an
        infinite variance, and no ratios.
        """
        check_choice("component", component, COMPONENTS)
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
                pd.Index(self._latest - np.array(self.observations.span), name="distance"),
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
        span = self.observations.span
        ends = range(span.start, self._sample.stop)
        check_choice("component", component, COMPONENTS)
        triangle = self._marked.triangle(component, span)
        triangle = triangle[:, ends.start : ends.stop]
        triangle[:, :-1][np.tri(len(span), len(ends) - 1, -1, dtype=bool)] = np.nan
        if self.observations.source.index is None:
            return triangle
        columns = self.observations.labels(ends).rename("sample_end")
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
            ax.set_title(f"The {component} of {self.observations.name}, from all the data")
            plotting.legend_below(ax)
        return ax

    def __repr__(self) -> str:
        observations, span = self.observations, self.observations.span
        estimate, se = self.at()
        timing = "real-time" if self.method.is_one_sided else "final: each uses all the data"
        error = "no standard error" if np.isnan(se) else f"a standard error of {se:.2g}"
        notices = dict.fromkeys([*self.notices, extreme_notice(observations)])
        if np.any(self.assumed):
            timing += ", and what is assumed"
        lines = [
            f"{observations.name}, {observations.label(span[0])} to {observations.label(span[-1])}"
            f" (the estimates are {timing})",
            f"cycle: {self.method.defines(observations.calendar.unit)}",
            f"model: {self.method.describe()}",
            f"{observations.label(self._latest)}: {estimate:+.3g}, with {error}",
            *(notice.text for notice in notices if notice),
        ]
        return "\n  ".join(lines)

    @cached_property
    def _index(self) -> pd.Index:
        return self.observations.labels(self.observations.span)

    @property
    def _sample(self) -> range:
        return range(self.observations.last_row + 1)

    @cached_property
    def _latest(self) -> int:
        observations = self.observations
        published = ~np.isnan(observations.given) & ~self._marked.marks.assumed
        if self.method.uses_finest_calendar:
            return int(np.flatnonzero(published.any(axis=1))[-1])
        last = int(np.flatnonzero(published[:, 0])[-1])
        if self.method.forecasts:
            return last
        known = observations.span.start + np.flatnonzero(~np.isnan(self._estimate("cycle").mean))
        return min(last, int(known.max(initial=observations.span.start)))

    def _linear(self, component: str) -> Linear:
        check_choice("component", component, COMPONENTS)
        self._require("weights", "is not linear in the data, so it has no weights or gain")
        return self._marked.linear()

    def _require(self, what: str, lack: str) -> None:
        if not self.method.has(what):
            raise InputError(
                f"The method {self.method.title} {lack}. These have them: {those_that_offer(what)}."
            )

    def _mean(self, part: str) -> Array:
        quick = self._marked.quick_mean(part, self.observations.span)
        return self._estimate(part).mean if quick is None else quick

    def _estimate(self, part: str) -> Estimate:
        if part not in self._estimates:
            self._estimates[part] = self._over(part, self.observations.span)
        return self._estimates[part]

    def _over(self, part: str, rows: range) -> Estimate:
        estimate = self._marked.estimate(part, rows)
        if self._past is None or part == "completed":
            return estimate
        more = revision_variance(self._marked, self._past.paths, part, rows)
        factor = record_factor(self._marked, self._past, part)
        return estimate._replace(mse=factor * estimate.mse + more)

    def _series(self, values: Any, name: str) -> Any:
        if self.observations.source.index is None:
            return values.copy()
        return pd.Series(values, self._index, name=name, copy=True)

    def _row(self, period: Any) -> int:
        return self._latest if period is None else self.observations.row_of(period)
