"""A stationary vector process whose state is made of its own past values.

    v_t = Z α_t−1 + e_t,    α_t = T [α_t−1; v_t] + η_t,    u_t = means + Λ v_t

The first variable, which is also the first column of u, is the differenced series w.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nowcycle.linalg import Array

_NEGLIGIBLE = 1e-14


class Echoes(NamedTuple):
    """Vectors in the state's space, one for each lag l ≥ 0: `by_lag[l] @ basis`."""

    by_lag: Array
    basis: Array


@dataclass(frozen=True, eq=False)
class StateForm:
    loading: Array  # Z
    noise: Array  # Var(e)
    advance: Array  # T
    drift: Array  # Var(η), which moves the last states only
    to_columns: Array  # Λ
    means: Array
    root: float  # a bound on the transition's eigenvalues

    @property
    def size(self) -> int:
        return int(self.loading.shape[1])

    @cached_property
    def transition(self) -> Array:
        """F in α_t = F α_t−1 + noise."""
        return self.advance[:, : self.size] + self.advance[:, self.size :] @ self.loading

    @cached_property
    def with_state(self) -> Array:
        """Cov(the state's noise, e)."""
        return self.advance[:, self.size :] @ self.noise

    @cached_property
    def state_noise(self) -> Array:
        noise = self.advance[:, self.size :] @ self.with_state.T
        noise[-len(self.drift) :, -len(self.drift) :] += self.drift
        return noise

    @cached_property
    def _units(self) -> Array:
        """The size of each state, to within a modest factor: the series' own may differ by any."""
        variance = self.state_noise.diagonal()
        carry = self.advance[:, : self.size] ** 2
        while ((reached := np.maximum(variance, carry @ variance)) > 0).sum() > (
            variance > 0
        ).sum():
            variance = reached
        return np.sqrt(np.where(variance > 0, variance, 1))

    @cached_property
    def _powers(self) -> list[tuple[Array, Array]]:
        """F to the powers 1, 2, 4, …, in `_units`, until all that is left is below 10⁻¹². Each
        keeps only the columns of the states that still matter, and says which."""
        power, powers = self.transition * self._units / self._units[:, None], []
        kept = np.arange(self.size)
        for step in range(int(np.ceil(np.log2(28 / -np.log(self.root))))):
            power = power @ power[kept] if step else power
            matters = np.abs(power).max(axis=0, initial=0) > _NEGLIGIBLE
            power, kept = power[:, matters], kept[matters]
            powers.append((power, kept))
        return powers

    @cached_property
    def variance(self) -> Array:
        """Var(α), by doubling. Both factors of a term fade, so the last power adds nothing."""
        units = np.outer(self._units, self._units)
        variance = self.state_noise / units
        for power, kept in self._powers:
            if np.abs(power).max(initial=0) ** 2 > _NEGLIGIBLE**1.25:
                variance += power @ variance[np.ix_(kept, kept)] @ power.T
        return (variance + variance.T) / 2 * units

    @cached_property
    def _with_variables(self) -> Array:
        """Cov(α_t, v_t)."""
        return self.transition @ (self.variance @ self.loading.T) + self.with_state

    @cached_property
    def later(self) -> Echoes:
        """E[w_t+1+l | α_t] is this times α_t."""
        by_lag, basis = self._echoes(self.loading[0] * self._units, transposed=False)
        return Echoes(by_lag, basis / self._units)

    @cached_property
    def earlier(self) -> Echoes:
        """Cov(α_t, w_t−l)."""
        by_lag, basis = self._echoes(self._with_variables[:, 0] / self._units, transposed=True)
        return Echoes(by_lag, basis * self._units)

    def settle(self) -> None:
        """Work out the variance and the echoes, and free the large matrices that they needed."""
        _ = self.later, self.earlier
        for name in ("_powers", "transition", "state_noise"):
            vars(self).pop(name, None)

    def _echoes(self, first: Array, transposed: bool) -> Echoes:
        """first × Fˡ. However large the state, these span few dimensions to rounding error."""

        def times(rows: Array, power: Array, kept: Array) -> Array:
            if transposed:
                return rows[:, kept] @ power.T
            product = np.zeros(rows.shape)
            product[:, kept] = rows @ power
            return product

        basis = np.eye(self.size)
        if self.size > 64:
            spanning = first[None]
            for each in self._powers:
                both = np.vstack([spanning, times(spanning, *each)])
                _, sizes, basis = np.linalg.svd(both, full_matrices=False)
                basis = basis[sizes >= _NEGLIGIBLE * sizes[0]]
                spanning = sizes[: len(basis), None] * basis
        by_lag = first[None] @ basis.T
        for each in self._powers:
            by_lag = np.vstack([by_lag, by_lag @ (times(basis, *each) @ basis.T)])
        return Echoes(by_lag, basis)

    def covariances(self, to_columns: Array) -> Array:
        """Cov(w_t+l, to_columns × v_t): a row for each lag l from −M to M."""
        loading = to_columns @ self.loading
        before = self.earlier.by_lag @ (self.earlier.basis @ loading.T)
        at_once = loading @ (self.variance @ self.loading[0]) + to_columns @ self.noise[0]
        after = self.later.by_lag @ (self.later.basis @ self._with_variables @ to_columns.T)
        return np.vstack([before[::-1], at_once, after])
