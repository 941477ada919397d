"""What a filter does to a given process, and two checks of that on data.

A model here is an `Arima` with fixed coefficients, or a fitted one. Periods count observations.
"""

from nowcycle.theory.accuracy import frequency_extraction, matched_filters, signal_extraction
from nowcycle.theory.components import component_models, estimator_correlations
from nowcycle.theory.estrella_checks import overdifferencing_test, recession_probit
from nowcycle.theory.hp import convert_lambda, hp_lambda, hp_period, hp_wiener_kolmogorov
from nowcycle.theory.revisions import revision_profile
from nowcycle.theory.spurious import cycle_autocorrelations, peak_period, spurious_cycles
from nowcycle.theory.x11 import x11_weights

__all__ = [
    "component_models",
    "convert_lambda",
    "cycle_autocorrelations",
    "estimator_correlations",
    "frequency_extraction",
    "hp_lambda",
    "hp_period",
    "hp_wiener_kolmogorov",
    "matched_filters",
    "overdifferencing_test",
    "peak_period",
    "recession_probit",
    "revision_profile",
    "signal_extraction",
    "spurious_cycles",
    "x11_weights",
]
