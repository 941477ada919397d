"""Quarters and months of a fiscal year, as those of the calendar."""

from calendar import month_abbr
from itertools import pairwise

from nowcycle.errors import InputError
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.options import either
from nowcycle.sources.reader.spellings import APART, ENDING, FISCAL, NUMBERED, ROMAN, SPLIT, Label

_PER_YEAR = {"Q": 4, "M": 12}


def to_calendar(labels: list[Label], start: int | None) -> list[Label]:
    """`labels` are distinct and in the file's order. The fiscal year begins in month `start`."""
    moved: dict[Label, Label] = {}
    for kind in _PER_YEAR:
        own = [label for label in labels if label.kind == kind]
        shown = _start_shown([label for label in own if label.year_is], kind)
        if start and shown and shown != start and len({label.year for label in own}) > 1:
            raise InputError(
                f"the fiscal years start in {month_abbr[shown]}, not in {month_abbr[start]}. "
                f"Give {either('fiscal_start', shown)}."
            )
        for label in own:
            counted = not label.named and not (shown and label.year_is)
            stated = start is not None and kind == "Q" and counted
            if label.year_is in (SPLIT, FISCAL, ENDING) or (label.year_is and shown) or stated:
                first = start or (shown if label.year_is == SPLIT else None)
                moved[label] = _moved(label, first, counted)
    return [moved.get(label, label) for label in labels]


def _start_shown(labels: list[Label], kind: str) -> int | None:
    """The first month, if each year runs in order through December into January."""
    count, runs = _PER_YEAR[kind], dict[int | None, list[int]]()
    for label in labels:
        runs.setdefault(label.year, []).append(label.number)
    steps = {(b - a) % count for run in runs.values() for a, b in pairwise(run)}
    longest = max(runs.values(), key=len, default=[])
    if steps not in ({1}, {count - 1}) or len(longest) < 3:
        return None
    ordered = [run if steps == {1} else run[::-1] for _, run in sorted(runs.items())]
    if all(run == sorted(run) for run in ordered):
        return None
    return (ordered[-1][0] - 1) * 12 // count + 1


def _moved(label: Label, start: int | None, counted: bool) -> Label:
    """A `counted` part is numbered from the start of the fiscal year, and not from January."""
    months, year = 12 // _PER_YEAR[label.kind], label.year or 0
    if start is None:
        parts = "quarters" if label.kind == "Q" else "months"
        raise InputError(
            f"the years are fiscal, so the dates of their {parts} are ambiguous. Name the month "
            f"in which they start, as in {either('fiscal_start', 4)}."
        )
    if (start - 1) % months:
        raise InputError(
            f"the quarters of a year that starts in {month_abbr[start]} are not calendar "
            "quarters, and only those are read. Write each as a date in its calendar quarter."
        )
    # A year with one number is named after its end if that is short, else after its larger part.
    if label.year_is != SPLIT and start > (1 if label.year_is == ENDING else 6):
        year -= 1
    offset = (label.number - 1) * months
    month = start - 1 + (offset if counted else (offset - start + 1) % 12)
    return Label(label.kind, year + month // 12, month % 12 // months + 1)


def in_year(part: Label, year: Label) -> Label:
    """A month or quarter, joined to a year that stands in another cell."""
    return part._replace(year=year.year, year_is=year.year_is or part.year_is or APART)


def under_heading(labels: list[Label], heading: str) -> list[Label]:
    """Under "Fiscal year", Q1 is the first quarter of such a year."""
    if heading not in headings.FISCAL:
        return labels
    return [
        x._replace(year_is=FISCAL)
        if x.kind in ("Q", NUMBERED, ROMAN) and x.year_is in ("", APART)
        else x
        for x in labels
    ]
