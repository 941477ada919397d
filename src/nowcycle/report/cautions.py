"""What the reader should know of the data and the fit, and how prominently."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.errors import counted
from nowcycle.report.content import Indicator, once
from nowcycle.report.formats import listed, within
from nowcycle.report.subject import Subject

# The last table that each stage writes has all of the stage's notices.
_LAST_TABLES = {
    "align": "",
    "estimate": "",
    "weights": "response",
    "filter": "leads",
    "revisions": "statistics",
    "news": "",
    "context": "vintages",
}
# These say what was done or left undone, and cast no doubt on the latest estimate.
_ROUTINE = (
    *("bridged", "vintages", "left-out", "unused", "inadmissible"),
    *("warm-up", "skipped", "omitted", "extended"),
)
_PASSING = ("shock", "extreme", "break", "partial", "negative", "large-gap", "one-sign", "slump")
_YEARS_OF_CONCERN = {**dict.fromkeys(_PASSING, 2), "pattern": 8}
_MONTHS_TO_PUBLISH = 4
_MOST_ALIKE = 2
_MOST_NOTES = 200  # characters, in the briefing
_NEW_SENTENCE = r"(?<=\.) (?=[A-Z][a-z]* [a-z])"
_OF_OWN_METHOD = r"^In the backtest of (output gap|[^:]*? under [^:]*?), at "


class Notices(NamedTuple):
    warnings: list[str]  # they bear on the latest estimate
    notes: list[str]


@once
def notices(each: Indicator) -> Notices:
    facts = [each.artifact(*last)[1] for last in _LAST_TABLES.items()]
    found = Notices([], [])
    for first, *others in _alike(_once_each(notice for own in facts for notice in own["notices"])):
        text = _text(each, first)
        if others:
            text += f" The same holds for {listed([_title(each, n['series']) for n in others])}."
        (found.warnings if _is_pressing(each, first) else found.notes).append(text)
    if each.now["excluded"]:
        excluded = f"The data for {each.now['period']} are excluded"
        found.warnings.insert(0, f"{excluded}, so the estimate does not reflect them.")
    return found


def _once_each(notices: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """Stages, and the filters of a backtest, meet the same matter and word it a little apart."""
    first: dict[Any, dict[str, Any]] = {}
    for notice in notices:
        start = notice["periods"][0] if notice["periods"] else notice["text"]
        first.setdefault((notice["kind"], notice["series"], start), notice)
    return list(first.values())


def _alike(notices: Iterable[dict[str, Any]]) -> Iterator[list[dict[str, Any]]]:
    """Those that say the same of many series come together, and the others one by one."""
    by_text = defaultdict(list)
    for notice in notices:
        by_text[notice["text"].replace(notice["series"] or "", "", 1)].append(notice)
    for same in by_text.values():
        yield from [same] if len(same) > _MOST_ALIKE else ([notice] for notice in same)


def _title(each: Indicator, name: str) -> str:
    return each.series_title(name) if name in each.series else name


def _is_pressing(each: Indicator, notice: dict[str, Any]) -> bool:
    if notice["kind"] in _ROUTINE:
        return False
    if notice["kind"] not in _YEARS_OF_CONCERN or not notice["periods"]:
        return True
    years = (each.now.name.end_time - pd.Period(notice["periods"][-1]).end_time).days / 365
    return years < _YEARS_OF_CONCERN[notice["kind"]]


def finding(notice: str) -> str:
    """Its first sentence. The rest is advice to the analyst."""
    return re.split(_NEW_SENTENCE, notice)[0]


def backtest_notes(each: Indicator) -> list[str]:
    """The record is the last table that its stage writes, so it has them all."""
    notes = []
    for notice in _once_each(each.artifact("backtest", "record")[1]["notices"]):
        if notice["kind"] == "shock":  # the estimate's own notes tell of it
            continue
        text = re.sub(_OF_OWN_METHOD, "In the backtest, at ", _text(each, notice))
        # Only the first sentence: advice on what to do at a past date is of no use.
        notes.append(finding(text) if notice["periods"] else text)
    return notes


def _text(each: Indicator, notice: dict[str, Any]) -> str:
    """A name in the config may be a common word too, so only its first use becomes the title."""
    name, text = notice["series"] or each.settings["series"], _for_a_page(str(notice["text"]))
    if name not in each.series:
        return text
    name_at = rf"(?<![\w-])(['\"]?){re.escape(name)}\1(?![\w=-])"
    if not notice["series"]:
        name_at = rf"(?<=: ){name_at}"
    return re.sub(name_at, lambda _: each.series_title(name), text, count=1)


def _for_a_page(text: str) -> str:
    """With true minus signs, and the library's keywords as a config has them."""
    text = re.sub(r"(?<= )-(?=\d)", "−", text)
    text = re.sub(r"\b(breaks|shocks|exclude)=(?=\[)", r"\1: ", text)
    return re.sub(r"\b([a-z_]+)=(?=[.,] |\.$| )", r"the key “\1”", text)


def source_titles(settings: dict[str, Any], names: Iterable[str]) -> list[str]:
    """The title of a series that is made from each source, or else the source's key.

    A title that several sources share, as those of several economies do, would not tell them apart.
    """
    series = settings["config"].get("series", {}).values()
    titles: dict[str, str] = {}
    for spec in sorted(
        series,
        key=lambda spec: (
            "minus" in spec or "over" in spec,
            spec.get("transform") not in (None, "log"),
        ),
    ):
        if spec.get("title") and not {"column", "subject"} & set(spec):
            titles.setdefault(spec["source"], spec["title"])
    uses = Counter(titles.values())
    return [within(titles[name]) if uses[titles.get(name, "")] == 1 else name for name in names]


def source_name(settings: dict[str, Any], key: str) -> str:
    """By its publisher, as in "FRED GDPC1 (Real GDP)". A user's own file goes by its name."""
    source = settings["sources"].get(key, {})
    origin = str(source.get("origin") or key)
    if origin == source.get("file") or os.path.isfile(origin):
        origin = ", ".join(filter(None, [source.get("publisher"), Path(origin).name]))
    # The title of a spread or a ratio is not that of its source.
    series = settings["config"].get("series", {}).values()
    is_own = any(spec.get("source") == key and not {"minus", "over"} & set(spec) for spec in series)
    (title,) = source_titles(settings, [key])
    return f"{origin} ({title})" if is_own and title != key else origin


def publisher(settings: dict[str, Any], series: str) -> str:
    """Of a series of the config. Empty for the user's own file."""
    key = settings["config"].get("series", {}).get(series, {}).get("source", series)
    source = settings["sources"].get(key, {})
    return str(source.get("publisher") or "")


def credited(each: Subject, names: Iterable[str], settings: dict[str, Any], most: int = 0) -> str:
    """As in "Real GDP and Unemployment rate, from FRED"."""
    by_publisher = defaultdict(list)
    for name in names:
        by_publisher[publisher(settings, name)].append(within(each.series_title(name)))
    return "; ".join(
        listed(list(dict.fromkeys(titles)), most) + (f", from {who}" if who else "")
        for who, titles in by_publisher.items()
    )


def _on_absent_economies(settings: dict[str, Any], most: int = 0) -> list[str]:
    names = listed(settings["absent_economies"], most)
    return [f"There is no estimate for {names}, for want of data."] if names else []


def _named(settings: dict[str, Any], matter: str) -> list[tuple[str, str]]:
    return [(source_name(settings, name), text) for name, text in settings[matter].items()]


def notes_on_sources(settings: dict[str, Any]) -> list[str]:
    """Such as a rebasing. They cast no doubt on the data."""
    return [f"A note on {name}: {note}" for name, note in _named(settings, "data_notes")]


def on_sources(settings: dict[str, Any]) -> list[str]:
    ended = [f"{name} ends in {end}" for name, end in _named(settings, "ended")]
    return [
        *_on_absent_economies(settings),
        *(
            f"Stale: {name} could not be refreshed, so its last good data are used. {why}"
            for name, why in _named(settings, "stale")
        ),
        *(
            f"Held back: a new version of {name} looks implausible ({why.rstrip('.')}). Its last "
            "good data are used; “nowcycle refresh --accept” takes the new ones."
            for name, why in _named(settings, "held")
        ),
        *settings["damage"],
        *([f"No longer updated by the publisher: {listed(ended)}."] if ended else []),
    ]


def _briefly(settings: dict[str, Any], keys: Collection[str]) -> list[str]:
    titles = zip(keys, source_titles(settings, keys), strict=True)
    return [source_name(settings, key) if title == key else title for key, title in titles]


def on_sources_briefly(settings: dict[str, Any]) -> list[str]:
    openings = {
        "stale": "Could not be refreshed, so the last good data are used",
        "held": "New figures held back as implausible, so the last good data are used",
        "ended": "No longer updated by the publisher",
    }
    found = [
        f"{opening}: {listed(_briefly(settings, settings[key]), 3)}."
        for key, opening in openings.items()
        if settings[key]
    ]
    notes = settings["data_notes"]
    titles = _briefly(settings, notes)
    told = [
        f"A note on {title}: {note}" for title, note in zip(titles, notes.values(), strict=True)
    ]
    if len(" ".join(told)) > _MOST_NOTES:
        told = [f"The full report has a note on {listed(titles, 3)}."]
    found += told
    if settings["damage"]:
        found.append("Some stored files are damaged; see the full report.")
    return found + _on_absent_economies(settings, 5)


def left_out_briefly(settings: dict[str, Any], by_title: bool) -> str:
    if not (names := settings["left_out"]):
        return ""
    what = listed(source_titles(settings, names), 4) if by_title else counted(len(names), "source")
    return f"Left out for want of data: {what}."


def age(latest: pd.Period, today: date) -> str:
    """How old the data are, if the next figure should be out by now."""
    due = (latest + 1).end_time + pd.DateOffset(months=_MONTHS_TO_PUBLISH)
    if pd.Timestamp(today) <= due:
        return ""
    months = round((pd.Timestamp(today) - latest.end_time).days / 30.44)
    return f"{months} months old" if months < 24 else f"{months // 12} years old"
