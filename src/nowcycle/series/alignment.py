"""Moving a series to a coarser calendar, without passing a part of a period off as the whole."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice, counted, listed
from nowcycle.notices import notify
from nowcycle.series.calendars import Array, Calendar
from nowcycle.series.dated import Dated, at_own_frequency, name_of, to_dated

AGGREGATIONS = ("mean", "sum", "point")

# A daily series has no value on holidays. A longer run than this is a gap.
_LONGEST_HOLIDAY = 5


def aggregate(
    x: pd.Series, frequency: str, how: str = "mean", *, fiscal_start: int | None = None
) -> pd.Series:
    """`x` at a lower frequency ("A", "Q" or "M"), from whole periods only.

    `how` is "mean", "sum" or "point" (the period's last value). A period that is only partly
    observed is NaN inside the sample, with a warning, and is left off at either end.

    `fiscal_start` is the first month of a fiscal year, which is named by the year in which it
    ends. Quarters that do not fit into the years are refused.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import unemployment
    >>> nc.aggregate(unemployment, "A")["2009":"2011"].round(1).tolist()
    [9.3, 9.6, 8.9]
    >>> nc.aggregate(unemployment, "A", fiscal_start=10)["2009"].round(1).item()
    8.5
    """
    check_choice("how", how, AGGREGATIONS)
    series = to_dated(at_own_frequency(x), name_of(x, "the series"))
    calendar = Calendar.named(frequency)
    if fiscal_start is not None:
        if calendar.kind != "Y":
            raise InputError(f'fiscal_start makes years, not {calendar.unit}s. Ask for "A".')
        calendar = Calendar.fiscal(fiscal_start)
    if not series.calendar.code or calendar.finer_than(series.calendar):
        raise InputError(
            f"{series.name} has one value a {series.calendar.unit}, so it cannot be aggregated to "
            f"{calendar.unit}s."
        )
    if straddling := _straddling(series, calendar):
        month = series.calendar.first_days(series.grid[:1])[0].item().month
        fitting = f", or make years that fit, as with fiscal_start={month}"
        raise InputError(
            f"{straddling} Start from months{fitting if calendar.kind == 'Y' else ''}."
        )
    first, values = coarsen(series, calendar, how, with_parts=False)
    if np.isnan(values).all():
        raise InputError(f"{series.name} does not cover one whole {calendar.unit}.")
    whole = Dated(series.name, calendar, first, values[:, 0]).trimmed()
    if lost := [whole.label(at) for at in np.flatnonzero(np.isnan(whole.values)).tolist()]:
        notify(
            "partial",
            f"{series.name} is not known for all of {listed(lost)}, which therefore has no value, "
            "and no change into or out of it. To keep it, fill the gap first, as by interpolate().",
            series.name,
            lost,
        )
    return whole.to_series().rename(x.name)


def _straddling(series: Dated, coarse: Calendar) -> str:
    """Names a quarter or year that lies partly in one coarse period, and partly in the next."""
    fine, numbers = series.calendar, series.first + np.arange(4)
    if fine.kind not in ("Y", "Q"):
        return ""
    for start, end in zip(fine.first_days(numbers), fine.last_days(numbers), strict=True):
        if np.ptp(coarse.containing(np.array([start, end]))):
            return (
                f"{series.name} has a {fine.unit} from {start.astype('M8[M]')} to "
                f"{end.astype('M8[M]')}, which straddles two of the {coarse.unit}s asked for."
            )
    return ""


def bridge_lone_months(x: pd.Series) -> pd.Series:
    """A lone missing month takes the mean of its neighbours, so that it costs no other value."""
    series = to_dated(x, name_of(x, "the series"))
    values = series.values
    between = np.pad((values[:-2] + values[2:]) / 2, 1, constant_values=np.nan)[: len(values)]
    lone = np.isnan(values) & ~np.isnan(between)
    if series.calendar.kind != "M" or not lone.any():
        return x
    labels = [series.label(at) for at in np.flatnonzero(lone).tolist()]
    text = f"{series.name} has no value for {listed(labels)}: its neighbours' mean stands in."
    notify("bridged", text, series.name, labels)
    return replace(series, values=np.where(lone, between, values)).to_series()


def part_unit(fine: Calendar, coarse: Calendar) -> str:
    """What the parts of a coarse period are called."""
    if fine.kind in "QM" or coarse.kind not in "YQM":
        return fine.unit
    return "week" if coarse.kind == "M" else "month"


def part_weights(parts: Array, how: str) -> Array:
    """What each known part counts for in a guess at its incomplete period: periods × parts."""
    known = ~np.isnan(parts)
    total = parts.shape[1] if how == "sum" else 1
    return known * total / np.maximum(known.sum(axis=1, keepdims=True), 1)


def coarsen(series: Dated, calendar: Calendar, how: str, with_parts: bool) -> tuple[int, Array]:
    """The first coarse period, and a row for each: its whole value, then those of its parts.

    A fine period belongs to the coarse one in which it ends. The parts of a year or a quarter are
    its quarters or months; those of a month are days 1–7, 8–14, 15–21 and the rest.
    """
    fine = series.calendar
    if straddling := _straddling(series, calendar):
        text = f"{straddling} Each such {fine.unit} counts in the {calendar.unit} in which it ends."
        notify("straddling", text, series.name)
    margin = int(np.ceil(fine.year / calendar.year)) + 2
    values, known = np.pad(series.values, margin, constant_values=np.nan), _known(series, margin)
    days = fine.last_days(np.arange(series.first - margin, series.stop + margin))
    owners = calendar.containing(days)
    inside = (owners >= owners[margin]) & (owners <= owners[-margin - 1])
    values, known, days, owners = values[inside], known[inside], days[inside], owners[inside]
    rows = owners - owners[0]
    whole = _combine(values, known, rows, rows[-1] + 1, how)[:, None]
    if not with_parts:
        return int(owners[0]), whole
    starts = calendar.first_days(owners)
    if part_unit(fine, calendar) == fine.unit and calendar.kind != "M":
        place = np.arange(len(rows)) - np.searchsorted(rows, rows)
    elif calendar.kind == "M":
        place = np.minimum((days - starts).astype(int) // 7, 3)
    else:
        place = (days.astype("M8[M]") - starts.astype("M8[M]")).astype(int)
    count = place.max() + 1
    parts = _combine(values, known, rows * count + place, len(whole) * count, how)
    return int(owners[0]), np.hstack([whole, parts.reshape(-1, count)])


def _known(series: Dated, margin: int) -> Array:
    """Whether each fine period is observed, or is a holiday with nothing to observe."""
    known = ~np.isnan(series.values)
    if series.calendar.kind in "BD":
        seen = np.flatnonzero(known)
        before = np.searchsorted(seen, np.arange(len(known)))
        runs = np.diff(seen, prepend=-1, append=len(known)) - 1
        longest = np.full(len(runs), _LONGEST_HOLIDAY)
        longest[[0, -1]] = 1  # at an end, several missing days are more likely not yet published
        known = known | (runs <= longest)[before]
    return np.pad(known, margin)


def _combine(values: Array, known: Array, groups: Array, count: int, how: str) -> Array:
    seen = ~np.isnan(values)
    out = np.full(count, np.nan)
    if how == "point":
        out[groups[seen]] = values[seen]  # of several assignments, the last one stays
        complete = np.zeros(count, dtype=bool)
        complete[groups] = known
    else:
        totals = np.bincount(groups[seen], values[seen], count)
        counts = np.bincount(groups[seen], minlength=count)
        np.divide(totals, counts if how == "mean" else 1, out=out, where=counts > 0)
        complete = np.bincount(groups[~known], minlength=count) == 0
    return np.where(complete, out, np.nan)


def ragged_edge(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    """What is known of each series, in the periods of the first one."""
    dated = [to_dated(each, name).trimmed() for name, each in series.items()]
    calendar, rows = dated[0].calendar, []
    for each in dated:
        last_day = each.calendar.last_days(each.grid[-1:])
        period = calendar.containing(last_day)
        own = each.calendar.containing(
            np.concatenate([calendar.first_days(period), calendar.last_days(period)])
        )
        known = int(np.sum(~np.isnan(each.values[max(own[0] - each.first, 0) :])))
        reach = calendar.label(period[0])
        if each.calendar.finer_than(calendar) and np.isnan(
            coarsen(each, calendar, "mean", False)[1][-1, 0]
        ):
            reach += f", {counted(known, each.calendar.unit)} of it"
        first, last = each.label(0), each.label(len(each.values) - 1)
        gaps = int(np.isnan(each.values).sum())
        rows.append((each.name, each.calendar.unit, first, last, gaps, reach))
    return pd.DataFrame(rows, columns=["series", "unit", "first", "last", "gaps", "reach"])


def between(x: pd.Series, start: object = None, end: object = None) -> pd.Series:
    """The periods of `x` that lie wholly from `start` to `end`."""
    days, keep = Calendar("D"), np.ones(len(x), dtype=bool)
    if start is not None:
        keep &= x.index.asfreq("D", "start").asi8 >= days.locate(start)[0]
    if end is not None:
        keep &= x.index.asfreq("D", "end").asi8 <= days.locate(end)[1]
    if not x[keep].notna().any():
        raise InputError(f"{x.name} has no observations from {start or '…'} to {end or '…'}.")
    return x[keep]
