"""What `extract` returns: the estimates, and what can be asked about them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from nowcycle import plotting
from nowcycle.diagnostics.extremes import extreme_rows
from nowcycle.engine import weights as linear
from nowcycle.engine.chart import draw_estimate, new_axes
from nowcycle.engine.description import Now, describe
from nowcycle.engine.layer import Placed
from nowcycle.engine.protocol import Procedure
from nowcycle.engine.reliability import reliability_table
from nowcycle.engine.restore import Restored
from nowcycle.engine.solution import COMPONENTS
from nowcycle.engine.years import Years, yearly_table
from nowcycle.errors import InputError, check_choice, check_count
from nowcycle.inference.projection import Estimate
from nowcycle.linalg import Array
from nowcycle.notices import Notice
from nowcycle.series.knowledge import Knowledge
from nowcycle.series.observations import Observations

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 100_000_000
_NOT_DETAILS = ("series", "cycle", "shock", "part")
# The same data and parameters under other knowledge, forecast up to a period.
Again = Callable[[Knowledge, int | None], "Result"]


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
        model: Restored,
        solution: Placed,
        notices: tuple[Notice, ...],
        requested: Procedure,
        again: Again,
    ) -> None:
        self.observations, self.notices = observations, notices
        self.requested = requested  # the method as it was asked for, fitted or not
        self.method: Any = model.method
        self.target: Any = model.method.target
        self.model: Any = model.method.model
        # The model's own answer, and the final one after every later step of the run.
        self._model, self._solution, self._again = model, solution, again
        self._estimates: dict[str, Estimate] = {}

    @property
    def knowledge(self) -> Knowledge:
        """The exclusions, shocks, breaks, assumptions and judgement that it was given."""
        return self.observations.inputs.knowledge

    @cached_property
    def without_judgement(self) -> Result:
        """The model's own answer, over the same periods."""
        return self._under(replace(self.knowledge, judgement=()))

    @cached_property
    def without_assumptions(self) -> Result:
        """The answer from the published data and any judgement, with the model's own forecast."""
        return self._under(self.knowledge.without_assumptions())

    @cached_property
    def with_revised_history(self) -> Result:
        """The answer without `keep_history`, in which the assumed path moves past estimates too."""
        return self._under(replace(self.knowledge, keep_history=False))

    @property
    def value(self) -> Any:
        """The series as it was given, with what was excluded or assumed."""
        return self._series(self.observations.given[self.observations.span, 0], "value")

    @property
    def excluded(self) -> Any:
        """True where `exclude` set an observation of the series aside."""
        return self._series(self.observations.excluded[self.observations.span], "excluded")

    @property
    def assumed(self) -> Any:
        """True where the series, or any covariate, is assumed."""
        assumed = self._model.marks.assumed[self.observations.span]
        return self._series(assumed.any(axis=1), "assumed")

    @property
    def is_conditional(self) -> bool:
        """Whether it rests on an assumed path, which for a covariate may lie beyond its periods."""
        return bool(self._model.marks.assumed.any())

    @property
    def judged(self) -> Any:
        """True in the periods that a judgement is about."""
        observations = self.observations
        periods = [
            n for each in self.knowledge.judgement for n in each.when.on(observations.calendar)
        ]
        return self._series(
            np.isin(observations.span, np.subtract(periods, observations.first)), "judged"
        )

    @property
    def shock(self) -> Any:
        """The part of the cycle that is a shock. It is zero in all other periods."""
        return self._series(self._mean("shock"), "shock")

    @property
    def members(self) -> pd.DataFrame:
        """The cycle of each member of an ensemble. Any other method is its only member."""
        members = self._solution.members(self.observations.span)
        own = members or {self.method.title: np.asarray(self.without_judgement.cycle)}
        return pd.DataFrame(own, self._index)

    @property
    def details(self) -> pd.DataFrame:
        """Whatever else the method estimates, such as `potential_growth` and `natural_rate`.

        A growth rate or a trend has its standard error beside it, as `potential_growth_se`.
        """
        columns = {}
        for name, quantity in self._solution.quantities.items():
            if name != "trend" and quantity.role not in _NOT_DETAILS:
                columns[name], mse, _ = self._estimate(name)
                if quantity.role in ("growth", "trend"):
                    columns[f"{name}_se"] = np.sqrt(mse)
        return pd.DataFrame(columns | dict(self.method.derived(self._mean("cycle"))), self._index)

    def growth_contributions(self) -> pd.DataFrame:
        """What each input adds to potential growth, in points a year. The rows sum to it."""
        parts = [name for name, each in self._solution.quantities.items() if each.role == "part"]
        if not parts:
            raise InputError(
                f"The method {self.method.title} does not split potential growth into parts. "
                "production_function does."
            )
        return pd.DataFrame({name: self._mean(name) for name in parts}, self._index)

    def table(self, fiscal_start: int | None = None) -> pd.DataFrame:
        """By year: `growth`, `potential_growth`, the `gap` with its 90% band, the `natural_rate`
        and whether the year is `data`, `part` or `forecast`.

        The figures are in per cent, from each year's sums of levels, so the series must be 100·ln.
        `potential_growth` here includes lasting steps. A year that has begun is finished by the
        forecast. `fiscal_start` is the first month of a fiscal year, which is named by the year in
        which it ends. Further columns mark any years that are `judged` or have `excluded` data.

        >>> import nowcycle as nc
        >>> from nowcycle.examples import gdp
        >>> nc.output_gap(gdp[:"2010Q2"]).table()["status"].tail(2).tolist()
        ['data', 'part']
        """
        if self.method.traits.takes_a_ratio:
            raise InputError(
                f"A table by year is for 100·ln of a level, not for the {self.method.title}."
            )
        table = yearly_table(*self._by_year(fiscal_start))
        if self.is_conditional:
            table.attrs["band"] = "conditional on the assumed path"
        return table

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
        return self._series(self._mean("completed"), "completed")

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
        rest = self._mean("completed") - self._mean("trend") - self._mean("cycle")
        return self._series(rest, "noise")

    def at(self, period: Any = None, component: str = "cycle") -> tuple[float, float]:
        """One period's estimate and standard error, at the cost of one."""
        check_choice("component", component, COMPONENTS)
        row = self._row(period)
        mean, mse, _ = self._solution.estimate(component, range(row, row + 1))
        return float(mean[0]), float(np.sqrt(mse[0]))

    def draws(self, count: int = 1000, seed: int | None = 0) -> Any:
        """Whole paths that the cycle may have had: periods × draws, whose spread is `se`."""
        check_count("count", count, least=1)
        if seed is not None and not isinstance(seed, np.random.Generator):
            check_count("seed", seed)
        self._require(self.method.traits.has_draws, "has no distribution, and so no draws")
        span, (mean, mse, _) = self.observations.span, self._estimate("cycle")
        if count * len(span) > _MOST_DRAWN:
            raise InputError(f"Draws × periods are limited to {_MOST_DRAWN:,}. Ask for fewer.")
        noise = self._solution.noise(span, count, np.random.default_rng(seed))
        draws = mean[:, None] + np.sqrt(mse)[:, None] * noise
        if self.observations.source.index is None:
            return draws
        return pd.DataFrame(draws, self._index).rename_axis(columns="draw")

    def of(self, series: str) -> Result:
        """The result for a covariate, from a model that gives each series a cycle."""
        names = [column.series for column in self.observations.columns]
        if not self.method.traits.is_joint:
            raise InputError("This model estimates one series' cycle. CommonSlope gives them all.")
        check_choice("series", series, names)
        order = sorted(range(len(names)), key=lambda i: names[i] != series)
        inputs = self.observations.inputs._replace(knowledge=self.without_judgement.knowledge)
        observations = replace(self.observations.select(order), inputs=inputs)
        model = Restored(self.method, observations, self._model.inner.reordered(order))
        return Result(
            observations,
            model,
            model,
            self.notices,
            self.requested,
            partial(_of, self._again, series),
        )

    def to_frame(self) -> pd.DataFrame:
        names = ["value", "trend", "cycle", "se", "trend_se", "noise"]
        names += ["judged"] if self.knowledge.judgement else []
        return pd.DataFrame({name: np.asarray(getattr(self, name)) for name in names}, self._index)

    def weights(self, period: Any = None, component: str = "cycle") -> Any:
        """What each observation counts for in the estimate of `period` (by default the latest).

        Rows are periods, and columns the series and its covariates. The estimate moves by the
        weight when the observation moves by one, with the model's parameters held fixed. They
        are those of the model's own answer, before any judgement.
        """
        row = self._row(period)
        model = self._linear(component, row)
        sample = range(model.observations.last_row + 1)
        weights = model.weights_at_any_cost(component, row)[sample]
        if self.observations.source.index is None:
            return weights
        columns = [column.label for column in self.observations.columns]
        return pd.DataFrame(weights, self.observations.labels(sample), columns)

    def weight_table(self, period: Any = None, component: str = "cycle") -> pd.DataFrame:
        """One row an observation, with its weight and its departure from the mean path."""
        row = self._row(period)
        return linear.weight_table(self._linear(component, row), component, row)

    def contributions(self, period: Any = None, component: str = "cycle") -> pd.Series:
        """Each series' weights times its departures from its mean path. They sum to the estimate.

        What the mean path itself gives, which for most cycles is zero, goes to the series. Any
        `judgement` has a row of its own.
        """
        check_choice("component", component, COMPONENTS)
        lack = "is not linear in the data, so it has no contributions"
        self._require(self.method.traits.has_contributions, lack)
        row = self._row(period)
        shares = linear.contributions(self._behind(row), component, row)
        if self.knowledge.keep_history or self.knowledge.judgement:
            at = range(row, row + 1)
            own = self.without_judgement._solution.mean(component, at)[0]
            shares.iloc[0] += own - shares.sum()
            if self.knowledge.judgement:
                shares["judgement"] = self._solution.mean(component, at)[0] - own
        return shares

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
        weights = self._linear(component, row).weights_at_any_cost(component, row)[:, column]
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
        distances = self._latest - np.array(self.observations.span)
        table = reliability_table(self._estimate(component), distances)
        if distance is None:
            return table
        check_count("distance", distance, least=int(table.index[0]))
        if distance > table.index[-1]:
            raise InputError(f"The sample reaches back {table.index[-1]} periods, not {distance}.")
        return table.loc[distance]

    def revisions(self, component: str = "cycle") -> Any:
        """The estimate of each period (rows) from the data up to each sample end (columns).

        The diagonal is the real-time estimate, and the last column the final one. The model's
        parameters are this result's throughout, which is hindsight; `backtest` refits them at
        each date. Judgement is left out.
        """
        span = self.observations.span
        ends = range(span.start, self.observations.last_row + 1)
        check_choice("component", component, COMPONENTS)
        triangle = self._model.triangle(component, span)
        triangle = triangle[:, ends.start : ends.stop]
        triangle[:, :-1][np.tri(len(span), len(ends) - 1, -1, dtype=bool)] = np.nan
        if self.observations.source.index is None:
            return triangle
        columns = self.observations.labels(ends).rename("sample_end")
        return pd.DataFrame(triangle, self._index, columns, copy=False)

    def plot(self, ax: Axes | None = None, component: str = "cycle") -> Axes:
        """Draw the estimate with its 90% band. An output gap is in per cent of potential."""
        import matplotlib

        check_choice("component", component, COMPONENTS)
        with matplotlib.rc_context(plotting.STYLE):
            ax = ax or new_axes()
            frame = self.to_frame().assign(conditional=self.is_conditional)
            if self.knowledge.judgement:
                frame["own"] = np.asarray(getattr(self.without_judgement, component))
            name, traits = self.observations.name, self.method.traits
            draw_estimate(ax, frame, component, name, traits, self.latest)
        return ax

    def __repr__(self) -> str:
        own, is_assumed = self.without_judgement, self.is_conditional
        others = {"without judgement": own} if self.knowledge.judgement else {}
        if is_assumed and self.knowledge.keep_history:
            others["with revised history"] = own.with_revised_history
        elif is_assumed:
            others["without assumptions"] = own.without_assumptions
        at = range(self._latest, self._latest + 1)
        figures = {name: other._solution.mean("cycle", at)[0] for name, other in others.items()}
        now = Now(self.observations.label(self._latest), *self.at(), figures)
        return describe(self.observations, self.method, now, self.notices, self._is_real_time)

    @property
    def _is_real_time(self) -> bool:
        """A shock is bridged to the value after it, and a step is sized from both of its sides."""
        traits, marks = self.method.traits, self._model.marks
        may_find_one = self.knowledge.looks_for_shocks(traits.finds_shocks)
        has_hindsight = may_find_one or marks.shocked.any() or marks.steps.any()
        return traits.is_one_sided and not has_hindsight and not self.knowledge.judgement

    @cached_property
    def _index(self) -> pd.Index:
        return self.observations.labels(self.observations.span)

    @cached_property
    def _latest(self) -> int:
        observations, traits = self.observations, self.method.traits
        if traits.uses_finest_calendar:
            return int(np.flatnonzero(observations.published.any(axis=1))[-1])
        if traits.forecasts:
            return observations.last_published
        known = observations.span.start + np.flatnonzero(~np.isnan(self._mean("cycle")))
        return min(observations.last_published, int(known.max(initial=observations.span.start)))

    def _under(self, knowledge: Knowledge) -> Result:
        if knowledge == self.knowledge:
            return self
        last = self.observations.first + self.observations.span[-1]
        return self._again(knowledge, last if self.method.traits.forecasts else None)

    def _by_year(self, fiscal_start: int | None) -> tuple[Placed, Years]:
        """The years, and a solution that reaches the end of the last if the method forecasts."""
        years = Years.of(self.observations, fiscal_start)
        last = int(years.rows.max())
        if last in self._solution.observations.span or not self.method.traits.forecasts:
            return self._solution, years
        return self._again(self.knowledge, self.observations.first + last)._solution, years

    def _behind(self, row: int) -> Restored:
        """The model's solution from which a period's estimate comes."""
        is_kept = self.knowledge.keep_history and row <= self.observations.last_published
        return self.without_judgement.without_assumptions._model if is_kept else self._model

    def _linear(self, component: str, row: int) -> Restored:
        check_choice("component", component, COMPONENTS)
        lack = "is not linear in the data, so it has no weights or gain"
        self._require(self.method.traits.has_weights, lack)
        return self._behind(row)

    def _require(self, has_it: bool, lack: str) -> None:
        if not has_it:
            raise InputError(
                f"The method {self.method.title} {lack}. Projection and UnobservedComponents are "
                "among those that have them."
            )

    def _mean(self, name: str) -> Array:
        return self._solution.mean(name, self.observations.span)

    def _estimate(self, name: str) -> Estimate:
        if name not in self._estimates:
            self._estimates[name] = self._solution.estimate(name, self.observations.span)
        return self._estimates[name]

    def _series(self, values: Any, name: str) -> Any:
        if self.observations.source.index is None:
            return values.copy()
        return pd.Series(values, self._index, name=name, copy=True)

    def _row(self, period: Any) -> int:
        return self._latest if period is None else self.observations.row_of(period)


def _of(again: Again, series: str, knowledge: Knowledge, reach: int | None) -> Result:
    return again(knowledge, reach).of(series)
