"""Revisions, backtests, news, turning points, leads and lags, and the choice of a filter."""
