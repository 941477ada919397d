"""The HP filter as a Wiener-Kolmogorov filter, and what its λ means (Kaiser and Maravall 1999)."""

from typing import NamedTuple

import numpy as np

from nowcycle.errors import check_choice, check_positive
from nowcycle.linalg import Array
from nowcycle.series.calendars import Calendar
from nowcycle.targets.penalised import lambda_of_period, period_of_lambda

# A random walk's HP cycle peaks where λ = 3 / (4 (1 − cos ω)²): three times the half-gain λ.
_FACTORS = {"half_gain": 1.0, "peak": 3.0}


class WienerKolmogorov(NamedTuple):
    """trend = k_trend / (θ(B) θ(F)) x, and cycle = k_cycle Δ²(B) Δ²(F) / (θ(B) θ(F)) x."""

    theta: Array  # 1, θ₁, θ₂
    variance: float
    k_trend: float
    k_cycle: float
    g: Array  # G(B) θ(F) + G(F) θ(B) = 1, which splits the filter into two recursions


def hp_wiener_kolmogorov(lamb: float = 1600) -> WienerKolmogorov:
    """Factorises V θ(B) θ(F) = 1 + λ (1 − B)² (1 − F)² (eq. 2.5–2.10 and A.1).

    >>> import nowcycle as nc
    >>> round(nc.theory.hp_wiener_kolmogorov(1600).variance)
    2001
    """
    check_positive("lamb", lamb)
    cosine = 1 + 0.5j / np.sqrt(lamb)
    root = min(cosine + np.sqrt(cosine**2 - 1), cosine - np.sqrt(cosine**2 - 1), key=abs)
    first, second = -2 * root.real, abs(root) ** 2
    system = [[2, 2 * first, 2 * second], [first, 1 + second, first], [second, 0, 1]]
    g = np.linalg.solve(system, [1, 0, 0])
    return WienerKolmogorov(np.array([1, first, second]), lamb / second, second / lamb, second, g)


def hp_lambda(period: float, criterion: str = "half_gain") -> float:
    """The λ whose gain is one half at `period`, or with "peak" the λ that makes a random walk's
    cycle strongest there (table 4.6).

    >>> import nowcycle as nc
    >>> round(nc.theory.hp_lambda(40))
    1649
    """
    check_choice("criterion", criterion, _FACTORS)
    return _FACTORS[criterion] * lambda_of_period(period, 2)


def hp_period(lamb: float, criterion: str = "half_gain") -> float:
    """The inverse of `hp_lambda`.

    >>> import nowcycle as nc
    >>> round(nc.theory.hp_period(1600), 1)
    39.7
    """
    check_choice("criterion", criterion, _FACTORS)
    check_positive("lamb", lamb)
    return period_of_lambda(lamb / _FACTORS[criterion], 2)


def convert_lambda(lamb: float, source: str, to: str) -> float:
    """The λ for frequency `to` ("A", "Q" or "M") that has the same half-gain period in years.

    >>> import nowcycle as nc
    >>> round(nc.theory.convert_lambda(1600, "Q", "A"), 2)
    6.66
    """
    before, after = (Calendar.named(frequency).year for frequency in (source, to))
    return hp_lambda(hp_period(lamb) * after / before)
