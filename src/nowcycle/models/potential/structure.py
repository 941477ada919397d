"""The equations of potential output, and the quantities that follow from them.

With y = 100·ln GDP, and h the length of a period in years:

    output              yₜ = τₜ + cₜ + zₜ                    the gap is c + z
    potential           τₜ = τₜ₋₁ + h (gₜ + κcₜ) + stepₜ     its growth is g + κc
    underlying growth   gₜ − ḡ = γʰ (gₜ₋₁ − ḡ) + wₜ          it converges on the long-run rate ḡ
    the cycle           cₜ = φʰ cₜ₋₁ + eₜ
    passing shocks      zₜ = ψʰ zₜ₋₁ + vₜ
    each covariate      xₜ = Lₜ + b cₜ + nₜ                  L is a random walk, and n an AR(1)

That is Clark's (1987, 1989) model, with growth that converges and that follows the cycle a little,
as investment and participation do. Steps and passing shocks occur only at events.

The natural rate N comes after the gap, and does not feed back on it. It is the smooth part of
unemployment u, once Okun's law has taken out the cycle:

    uₜ = Nₜ + β cₜ + noise,    Nₜ = Nₜ₋₁ + a shock
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from nowcycle.linalg import Array
from nowcycle.linalg.lags import recurse
from nowcycle.models.potential.chain import Chain, Equation
from nowcycle.models.potential.economy import Economy, Indicator
from nowcycle.models.potential.events import events_of_output, squared_jumps
from nowcycle.models.potential.settings import Settings

OUTPUT, GAP, CYCLE, GROWTH, _COVARIATES = range(5)
UNEMPLOYMENT, NATURAL_RATE = "unemployment", "natural_rate"
# Times the scale. A precision matrix needs a variance for what is zero outside events.
_NEARLY_ZERO = 0.01
# Times the scale. A passing shock is reported while it is notable. A year's mean hides most of a
# short one, but in quarters or months it must also get deep.
_NOTABLE, _DEEP = 0.25, 1.25
_DIFFUSE = 1e3  # times a covariate's yearly sd: the doubt about its trend before it is seen
# The natural rate's equations join the others with their variances multiplied by this. It then
# follows the gap without pulling on it, and its own part of the error is scaled back afterwards.
_ONE_WAY = 1e6


class Potential:
    """The posterior of every quantity. The covariates are on the periods of `output`."""

    def __init__(
        self,
        output: Array,
        covariates: Mapping[str, Array],
        per_year: int,
        economy: Economy,
        indicators: Mapping[str, Indicator],
        settings: Settings,
    ) -> None:
        self._output, self._covariates, self._period = output, covariates, 1 / per_year
        self._economy, self._indicators, self._settings = economy, indicators, settings
        self.events = events_of_output(output, per_year, economy, settings)

        # Each covariate has two variables, itself and its trend. The natural rate comes last.
        self.variable_of = {name: _COVARIATES + 2 * i for i, name in enumerate(covariates)}
        width = _COVARIATES + 2 * len(covariates) + (UNEMPLOYMENT in covariates)
        grid = np.full((len(output), width), np.nan)
        grid[:, OUTPUT] = output
        for name, values in covariates.items():
            grid[:, self.variable_of[name]] = values
        self._before, self._now = np.eye(2 * width).reshape(2, width, -1)

        equations = self._equations_of_output()
        for name in covariates:
            equations += self._equations_of_covariate(name)
        if UNEMPLOYMENT in covariates:
            equations += self._equations_of_natural_rate()
        self.chain = Chain(grid, equations)

    def _equations_of_output(self) -> list[Equation]:
        now, before, period = self._now, self._before, self._period
        economy, settings, events = self._economy, self._settings, self.events
        nearly_zero = _NEARLY_ZERO * economy.scale

        step_sd = np.sqrt(nearly_zero**2 * period + events.step)
        step_sd[0] = np.inf  # nothing is known of potential's first level
        potential = Equation(self._change_of_potential - period * self._growth, step_sd)

        kept = settings.growth_persistence**period
        yearly_sd = settings.growth_sd * economy.growth_spread
        if UNEMPLOYMENT not in self._covariates:  # a slump is then easily taken for slower growth
            yearly_sd -= settings.growth_caution * economy.scale
        growth_sd = self._autoregression(yearly_sd * np.sqrt(period / (1 - kept**2)), kept)
        pull = np.full(len(growth_sd), (1 - kept) * economy.long_run_growth)
        pull[0] = economy.long_run_growth
        growth = Equation(now[GROWTH] - kept * before[GROWTH], growth_sd, pull)

        kept = settings.gap_persistence**period
        cycle_sd = self._autoregression(settings.gap_sd * economy.scale, kept, events.cycle)
        cycle = Equation(now[CYCLE] - kept * before[CYCLE], cycle_sd)

        kept = settings.shock_persistence**period
        shock_now, shock_before = now[GAP] - now[CYCLE], before[GAP] - before[CYCLE]
        shock_sd = self._autoregression(nearly_zero, kept, events.passing)
        return [potential, growth, cycle, Equation(shock_now - kept * shock_before, shock_sd)]

    def _equations_of_covariate(self, name: str) -> list[Equation]:
        now, before, period = self._now, self._before, self._period
        values, own = self._covariates[name], self._indicators[name]
        itself, trend = self.variable_of[name], self.variable_of[name] + 1
        jumps = squared_jumps(values, own.threshold)

        kept = own.persistence**period
        noise_now = now[itself] - now[trend] - own.loading * now[CYCLE]
        noise_before = before[itself] - before[trend] - own.loading * before[CYCLE]
        noise_sd = self._autoregression(own.noise_sd, kept, own.passing * jumps)

        trend_sd = np.sqrt(own.trend_sd**2 * period + own.lasting * jumps)
        drift = np.full(len(values), own.drift * period)
        trend_sd[0], drift[0] = _DIFFUSE * max(own.yearly_sd, own.noise_sd), _first(values)
        return [
            Equation(noise_now - kept * noise_before, noise_sd),
            Equation(now[trend] - before[trend], trend_sd, drift),
        ]

    def _equations_of_natural_rate(self) -> list[Equation]:
        now, before = self._now, self._before
        okun = self._indicators[UNEMPLOYMENT].slope
        noise = now[self.variable_of[UNEMPLOYMENT]] - now[-1] - okun * now[CYCLE]
        noise_sd, change_sd = np.sqrt(_ONE_WAY) * self._sds_of_natural_rate
        start = np.zeros(len(noise_sd))
        start[0] = _first(self._covariates[UNEMPLOYMENT])
        return [Equation(noise, noise_sd), Equation(now[-1] - before[-1], change_sd, start)]

    @cached_property
    def _sds_of_natural_rate(self) -> Array:
        """Of unemployment's noise where it is seen, and of the natural rate's changes."""
        values, own = self._covariates[UNEMPLOYMENT], self._indicators[UNEMPLOYMENT]
        settings, period = self._settings, self._period
        change_sd = np.full(len(values), settings.natural_rate_sd * own.yearly_sd * period**0.5)
        change_sd[0] = _DIFFUSE * own.yearly_sd
        # A jump, as in a lockdown, says little of the natural rate until it has had time to pass.
        fading = np.array([1, -(settings.shock_persistence**period)])
        after_jumps = recurse(fading, squared_jumps(values, own.threshold))
        # Four quarters say no more than their year does.
        seen = np.flatnonzero(~np.isnan(values))
        years_covered = np.minimum(np.diff(seen, prepend=seen[:1] - 1) * period, 1)
        noise_sd = np.full(len(values), np.inf)
        variance = (settings.natural_rate_noise * own.yearly_sd) ** 2 + after_jumps[seen]
        noise_sd[seen] = np.sqrt(variance / years_covered)
        return np.array([noise_sd, change_sd])

    def _autoregression(self, sd: float, kept: float, extra: Array | float = 0.0) -> Array:
        """The sds of an AR(1)'s shocks. It starts from its stationary law, whose sd is `sd`."""
        variances = np.full(len(self._output), sd**2 * (1 - kept**2))
        variances[0] = sd**2
        return np.sqrt(variances + extra)

    @property
    def _growth(self) -> Array:
        return self._now[GROWTH] + self._settings.hysteresis * self._now[CYCLE]

    @property
    def _change_of_potential(self) -> Array:
        return self._now[OUTPUT] - self._now[GAP] - self._before[OUTPUT] + self._before[GAP]

    @cached_property
    def shocks(self) -> list[range]:
        """The spells in which output fell, and a passing shock lowered it by much."""
        passing = -self.chain.mean(self._now[GAP] - self._now[CYCLE]) / self._economy.event_scale
        is_notable = np.concatenate([[False], passing > _NOTABLE, [False]])
        edges = np.flatnonzero(is_notable[1:] != is_notable[:-1]).tolist()
        spells = map(range, edges[::2], edges[1::2])
        falls = [spell for spell in spells if self.events.cycle[spell].any()]
        return [spell for spell in falls if self._period == 1 or passing[spell].max() > _DEEP]

    @cached_property
    def _combinations(self) -> dict[str, Array]:
        now, period = self._now, self._period
        # Outside events the step is nearly zero. Counting it as growth makes it exactly so.
        step = self._change_of_potential - period * self._growth
        may_step = self.events.step[:, None] > 0
        is_plain, in_a_shock = ~may_step, np.zeros(may_step.shape)
        is_plain[0] = False  # the first period has no change
        for spell in self.shocks:
            in_a_shock[spell] = 1
        found = {
            "cycle": now[GAP],
            "trend": now[OUTPUT] - now[GAP],
            "completed": now[OUTPUT],
            "potential_growth": self._growth + is_plain * step / period,
            "potential_step": may_step * step,
            "shock": in_a_shock * (now[GAP] - now[CYCLE]),
        }
        for name, variable in self.variable_of.items():
            if name == UNEMPLOYMENT:
                found[NATURAL_RATE] = now[-1]
            else:
                found[f"trend_{name}"] = now[variable + 1]
        return found

    def combination(self, name: str) -> Array:
        """A quantity as a combination of the variables, with a row for each period."""
        return np.broadcast_to(self._combinations[name], (len(self._output), self._now.shape[1]))

    def mean(self, name: str) -> Array:
        return self.chain.mean(self._combinations[name])

    def variance(self, name: str) -> Array:
        return self.variance_by_block({name: np.ones(len(self._output))})

    def variance_by_block(self, weights: Mapping[str, Array], blocks: Array | None = None) -> Array:
        """Of Σ weights[name] × quantity, in each period or summed over each row of `blocks`."""
        each = [own[:, None] * self._combinations[name] for name, own in weights.items()]
        variance = self.chain.variance(np.sum(each, axis=0), blocks)
        if NATURAL_RATE in weights:
            alone = self._natural_rate_alone.variance(
                np.outer(weights[NATURAL_RATE], [0, 1]), blocks
            )
            variance -= (_ONE_WAY - 1) * alone
        return np.maximum(variance, 0)

    def covariance_with(self, loadings: Mapping[str, Array]) -> dict[str, Array]:
        """Of each quantity's error with that of some sums, each Σ loadings[name] × quantity.
        All the arrays are periods × sums."""
        on_cells = [self.combination(k)[:, :, None] * own[:, None] for k, own in loadings.items()]
        of_cells = self.chain.covariance_with(np.sum(on_cells, axis=0))
        found = {k: (self.combination(k)[:, None] @ of_cells)[:, 0] for k in self._combinations}
        if NATURAL_RATE in loadings:
            own = loadings[NATURAL_RATE]
            alone = self._natural_rate_alone.covariance_with(np.stack([0 * own, own], axis=1))
            found[NATURAL_RATE] -= (_ONE_WAY - 1) * alone[:, 1]
        return found

    @cached_property
    def _natural_rate_alone(self) -> Chain:
        """It has the errors that the natural rate would have if the cycle were known."""
        before, now = np.eye(2)
        noise_sd, change_sd = self._sds_of_natural_rate
        unknown = np.full((len(self._output), 1), np.nan)
        return Chain(unknown, [Equation(now, noise_sd), Equation(now - before, change_sd)])


def _first(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(known[0]) if len(known) else 0.0
