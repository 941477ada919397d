"""How a config writes assumptions and judgements."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from nowcycle.errors import InputError, is_number
from nowcycle.series.calendars import Calendar
from nowcycle.series.knowledge import parse_judgement

LEVEL, GROWTH = "level", "growth"


class Path(NamedTuple):
    unit: str  # LEVEL, in the source's units, or GROWTH, in per cent on the period before
    given: str | dict[str, float]  # the name of a source or series, or numbers by period


def checked_assumptions(given: Any) -> Any:
    """One path, for the indicator's own series, or paths by name. Periods become text."""
    if not _is_by_name(given):
        return _checked_figures(given)
    return {str(name): _checked_path(path) for name, path in given.items()}


def paths_by_series(given: Any, own: str, series: Collection[str]) -> dict[str, Path]:
    """The key `growth` gives the growth of the series `own`, unless a series has that name."""
    if not _is_by_name(given):
        return {own: Path(LEVEL, given)}
    paths = {}
    for name, path in given.items():
        if name == GROWTH and name not in series:
            if own in given:
                raise InputError(f"{own} has two paths: its own, and that under 'growth'.")
            if _is_growth(path):
                raise InputError("growth takes numbers by period, a file, or the name of a source.")
            paths[own] = Path(GROWTH, path)
        else:
            paths[name] = Path(GROWTH, path[GROWTH]) if _is_growth(path) else Path(LEVEL, path)
    return paths


def _is_by_name(given: Any) -> bool:
    return isinstance(given, Mapping) and not any(map(is_number, given.values()))


def _is_growth(path: Any) -> bool:
    return isinstance(path, Mapping) and list(path) == [GROWTH]


def _checked_path(path: Any) -> Any:
    return {GROWTH: _checked_figures(path[GROWTH])} if _is_growth(path) else _checked_figures(path)


def _checked_figures(given: Any) -> Any:
    if isinstance(given, str):
        return given
    if not isinstance(given, Mapping):
        raise InputError("give numbers by period, a file, or the name of a source or series.")
    for period, value in given.items():
        if period == GROWTH:
            raise InputError("a path gives levels, or growth as {growth: {2027: 1.9}}, not both.")
        Calendar("D").locate(period)
        if not is_number(value):
            raise InputError(f"the value for {period} must be a number; got {value!r}.")
    return _keyed_by_text(given)


def checked_judgement(given: Any) -> dict[str, dict[str, Any]]:
    """By quantity and then by period or span: a value, or [value, standard error]."""
    if not isinstance(given, Mapping) or not all(isinstance(v, Mapping) for v in given.values()):
        raise InputError("give each quantity its figures by period, as {gap: {2019: [-1, 0.25]}}.")
    judgement = {str(quantity): _keyed_by_text(figures) for quantity, figures in given.items()}
    for figures in judgement.values():
        if any(isinstance(each, str) and each.startswith("(") for each in figures.values()):
            raise InputError("a value and its standard error go in square brackets: [-1, 0.25].")
    parse_judgement(judgement, Calendar("D"))
    return judgement


def _keyed_by_text(figures: Mapping[Any, Any]) -> dict[str, Any]:
    """YAML reads 2027 as a number, and 2027-03-01 as a date."""
    return {str(period): value for period, value in figures.items()}
