"""Seasonal ARIMA with regression effects."""

from nowcycle.models.arima.fitted import FittedArima
from nowcycle.models.arima.specification import Arima

__all__ = ["Arima", "FittedArima"]
