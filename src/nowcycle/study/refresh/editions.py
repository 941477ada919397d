"""A new edition of the World Economic Outlook, which the gate judges as a whole.

Every edition rewrites some economies' history or finds one in collapse: 1% to 13% of the series in
the editions of 2008 to 2025. Holding the world back for them would hold every edition, so they are
named instead.
"""

from collections.abc import Mapping
from datetime import date

from nowcycle.sources import outlook
from nowcycle.study.config.study import Study
from nowcycle.study.refresh.contents import Contents
from nowcycle.study.refresh.plausibility import runs_ahead

_MOST_DOUBTED = 1 / 5
_LEAST_ECONOMIES = 30  # among fewer, doubts are rare enough for a person to look at each
_MOST_LOST = 3  # economies; a file that lacks more may be cut short
_MOST_NAMED = 40


def of_listed_economies(study: Study, contents: Contents) -> Contents:
    """Without the economies that no indicator asks for."""
    entries = [study.config.indicators[each] for each in study.worlds()]
    if not entries or not all(isinstance(entry.economies, list) for entry in entries):
        return contents
    listed = {code for entry in entries for code in entry.economies or ()}
    listed |= {series.economy for series in study.config.series.values() if series.economy}
    rows = filter(None, map(outlook.identify, contents.values()))
    unlisted = {f"{row.economy} {row.subject}" for row in rows if row.economy not in listed}
    return {key: x for key, x in contents.items() if key not in unlisted}


def is_ordinary(new: Contents, old: Contents, doubts: Mapping[str, str], is_file: bool) -> bool:
    """An edition changes most series, if only their forecasts. An edit by hand changes a few."""
    changed = sum(key in new and not new[key].equals(x) for key, x in old.items())
    before, now = _economies(old), _economies(new)
    # A service's rows come in any order.
    is_cut_short = is_file and bool(before) and before[-1] not in now
    return (
        len(before) >= _LEAST_ECONOMIES
        and not is_cut_short
        and not any(runs_ahead(new[key], date.today()) for key in doubts if key in new)
        and any("last_actual" in x.attrs for x in new.values())
        and changed > len(old) / 2
        and len(set(before) - set(now)) <= _MOST_LOST
        and len(doubts) <= _MOST_DOUBTED * len(old)
    )


def note(doubts: Mapping[str, str], remarks: Mapping[str, str], old: Contents) -> str:
    said = "It is a new edition."
    if remarks:
        said += f" Of its {len(old):,} series, {len(remarks):,} were rebased or revised far back."
    if doubts:
        subjects: dict[str, list[str]] = {}
        for key in doubts:
            economy, subject, _ = outlook.identify(old[key]) or (key, "all", "")
            subjects.setdefault(economy, []).append(subject)
        names = [f"{economy} ({', '.join(own)})" for economy, own in subjects.items()]
        more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        said += (
            " These changed so much that they need a look before they are relied on: "
            f"{', '.join(names[:_MOST_NAMED])}{more}."
        )
    return said


def by_economy(doubts: Mapping[str, str], old: Contents) -> dict[str, str]:
    """The first doubt about each."""
    found: dict[str, str] = {}
    for key, why in doubts.items():
        if row := outlook.identify(old[key]):
            found.setdefault(row.economy, f"In this edition, {row.subject} needs a look: {why}.")
    return found


def _economies(contents: Contents) -> list[str]:
    """In the file's order."""
    return list(outlook.by_economy(contents))
