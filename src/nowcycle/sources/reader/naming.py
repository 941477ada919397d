"""A name for each series, and the other names by which it can be picked."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from nowcycle.sources.reader import headings
from nowcycle.sources.reader.keys import Field, Groups
from nowcycle.sources.reader.numbers import is_number
from nowcycle.sources.reader.sheets import Sheet, as_text
from nowcycle.sources.reader.spellings import parse_label

_LEGEND_ROWS, _MOST_TITLES = 100, 8
_LONGEST = 1000


class Name(NamedTuple):
    text: str
    aliases: tuple[str, ...] = ()
    generic: bool = False  # such as "value", or none at all


class Header(NamedTuple):
    """The rows above the values: the `labels` over the periods, and each other line's `texts`."""

    labels: list[str]
    texts: dict[int, list[str]]
    turned: bool
    offset: int = 0  # the lines that were cropped off

    def above(self, row: int) -> Header:
        texts = {line: cells[:row] for line, cells in self.texts.items()}
        return self._replace(labels=self.labels[:row], texts=texts)


@lru_cache(maxsize=4096)
def tidy(text: str) -> str:
    """On one line, without footnote marks or control characters, and with accents composed."""
    text = re.sub(r"\\\d+\\|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\ufeff]", "", text[:_LONGEST])
    return unicodedata.normalize("NFC", " ".join(text.split())).strip(" ;")


def name_columns(header: Header, lines: list[int], fallback: str) -> list[Name]:
    """From the row that best tells the columns apart, with other rows added where it does not."""
    if not lines:
        return []
    above = list(zip(*map(header.texts.get, lines), strict=True))
    rows, every = {}, set[str]().union(*above)
    for row, label in enumerate(header.labels):
        texts = list(map(tidy, above[row]))
        last = row == len(header.labels) - 1
        if (not last or _is_date(texts[0])) and (
            label in headings.OTHER_DATE
            or (label in every and label not in ("", *texts) and label not in headings.DETAIL)
        ):
            continue  # a date of release, or a legend that gives the title of a code
        if label not in headings.IDENTIFIER and not (last and label in headings.TIME):
            words = {text for text in set(texts) if not (is_number(text) or _is_date(text))}
            texts = [text if text in words else "" for text in texts]
        if any(texts):
            rows[row] = texts
    if not rows and header.labels and not header.turned:
        rows[len(header.labels) - 1] = [header.texts[line][-1] for line in lines]
    ranked = sorted(rows, key=lambda row: _merit(header, row, rows[row]), reverse=True)
    parts = [next(({r: rows[r][i]} for r in ranked if rows[r][i]), {}) for i in range(len(lines))]
    for row in ranked:
        if not _qualify(parts, row, _filled_right(header, row, lines)):
            break
    telling = [
        row
        for row in ranked
        if header.labels[row] not in headings.DETAIL
        or (header.labels[row] in headings.UNIT and len(set(rows[row])) > 1)
    ]
    names = []
    for i, line in enumerate(lines):
        text = ", ".join(parts[i][row] for row in sorted(parts[i]))
        aliases = tuple([rows[row][i] for row in telling])
        place = f"{'row' if header.turned else 'column'} {header.offset + line + 1}"
        unnamed = fallback if len(lines) == 1 else place
        names.append(Name(text or unnamed, aliases, not text or text in headings.VALUE))
    return _under_titles(names, header, lines) if header.turned else names


def _under_titles(names: list[Name], header: Header, lines: list[int]) -> list[Name]:
    """A row with no label, or with that of another, is known by the titles that stand above it."""
    titles, counts = _titles(header, set(lines)), Counter(name.text for name in names)
    shared = set(titles[lines[0]]).intersection(*titles.values())
    for i, name in enumerate(names):
        own = titles[lines[i]]
        if own and (name.generic or counts[name.text] > 1):
            text = ", ".join(title for title in own if title not in shared and name.generic)
            aliases = (*name.aliases, name.text, *own)
            names[i] = Name(text or name.text, aliases, name.generic and not text)
    return names


def _titles(header: Header, valued: set[int]) -> dict[int, list[str]]:
    """A title holds until another takes its place, or its word, as in "Region: North"."""
    titles, current, run = {}, dict[str | int, str](), list[str]()
    for line, texts in header.texts.items():
        if line in valued:
            for place, title in enumerate(run, start=-len(run)):
                word, _, text = title.rpartition(": ")
                current[word or place] = text
            titles[line], run = list(islice(current.values(), _MOST_TITLES)), []
        elif texts.count("") == len(texts) - 1:
            run.append(tidy("".join(texts)))
    return titles


@lru_cache(maxsize=4096)
def _is_date(text: str) -> bool:
    label = parse_label(text)
    return label is not None and label.year is not None


def _merit(header: Header, row: int, texts: list[str]) -> tuple[int, ...]:
    label = header.labels[row]
    titled = label in headings.TITLE
    return (
        label not in headings.DETAIL,
        label in headings.DETAIL and label in headings.UNIT,
        len(set(texts) - {""}),
        sum(map(bool, texts)),
        not all(text in headings.VALUE for text in texts[:3]),
        label in headings.TIME and row == len(header.labels) - 1,
        label in headings.IDENTIFIER and not header.turned,
        label in headings.TIME,
        titled,
        not label.startswith("."),  # a field, such as .DESC
        -row if titled or header.turned else row,
    )


def _filled_right(header: Header, row: int, lines: list[int]) -> list[str]:
    """A merged heading is written only in its first cell."""
    filled, last = {}, ""
    for line, texts in header.texts.items():
        filled[line] = last = tidy(texts[row]) or last
    return [filled[line] for line in lines]


def _qualify(parts: list[dict[int, str]], row: int, texts: list[str]) -> bool:
    """Adds the row's text to the namesakes that it tells apart. False if there were none."""
    namesakes: dict[tuple[str, ...], list[int]] = {}
    for i, part in enumerate(parts):
        namesakes.setdefault(tuple(part.values()), []).append(i)
    for members in namesakes.values():
        if len(members) > 1 and len({texts[i] for i in members}) > 1:
            for i in members:
                if texts[i] and parts[i]:
                    parts[i].setdefault(row, texts[i])
    return len(namesakes) < len(parts)


def legend(sheets: list[Sheet]) -> dict[str, str]:
    """Titles by code, from lines such as "GDPC1 | Real GDP" above a table or in the notes."""
    pairs = (row[:2] for sheet in sheets for row in sheet.rows[:_LEGEND_ROWS] if len(row) > 1)
    texts = {str(code): str(text) for code, text in pairs if text and not is_number(text)}
    return {code: tidy(text) for code, text in texts.items() if not _is_date(text)}


def name_in_titles(header: Header, row: int, fallback: str) -> Name:
    """For a table with no heading to name it: a title such as "Series Id: | X", if there is one."""
    beside = next(iter(header.texts.values()))
    pairs = [(tidy(a), tidy(b)) for a, b in zip(header.labels[:row], beside, strict=False) if a]
    codes = [text for label, text in pairs if text and label in headings.IDENTIFIER]
    titles = [text or label for label, text in pairs if not text or label in headings.TITLE]
    return Name(codes[0] if codes else fallback, (*titles, fallback), not codes)


def name_groups(groups: Groups, variable: Name, alone: bool) -> list[Name]:
    """The name of one variable in each group of rows. One that is `alone` goes unmentioned."""
    labels = [f for f in groups.labels if f.heading not in headings.STRUCTURE]
    if not labels:
        return [variable] * len(groups.rows)
    firsts = [rows[0] for rows in groups.rows]
    texts = {field: [tidy(as_text(field.cells[i])) for i in firsts] for field in labels}
    naming = _naming_fields(groups, texts)
    dimensions = [f for f in labels if f.leading and _is_code(texts[f])]
    names = []
    for i in range(len(firsts)):
        key = _joined(texts[field][i] for field in naming)
        aliases = [texts[field][i] for field in labels]
        aliases += [_joined(texts[field][i] for field in dimensions), *variable.aliases]
        aliases = [alias for alias in aliases if alias not in headings.VALUE]
        if not key or (len(firsts) == 1 and not variable.generic):
            text = variable.text
        else:
            text = key if alone else f"{key}, {variable.text}"
        names.append(Name(text, tuple(aliases)))
    return names


def _naming_fields(groups: Groups, texts: dict[Field, list[str]]) -> list[Field]:
    """One field that is different for each series, or else the fewest that are together."""
    unique = [f for f, own in texts.items() if len(set(own)) == len(own) and all(own)]
    coded = [f for f in unique if f.heading in headings.IDENTIFIER]
    if len(groups.rows) > 1 and unique:
        return (coded or unique)[:1]
    if coded:
        return coded[:1]
    named = [f for f in unique if f.heading in headings.DIMENSION]
    shown = [f for f in texts if f in groups.keys or (f.leading and _is_code(texts[f]))]
    return shown or named


def _is_code(texts: list[str]) -> bool:
    return all(text and " " not in text for text in texts)


def _joined(texts: Iterable[str]) -> str:
    parts = [text for text in texts if text]
    return ("," if _is_code(parts) else ", ").join(parts)


def distinct(texts: list[str], places: list[str]) -> list[str]:
    """Namesakes with their sheet in front where that differs, or else numbered."""
    homes: dict[str, set[str]] = {}
    for text, place in zip(texts, places, strict=True):
        homes.setdefault(text, set()).add(place)
    placed = [f"{p}: {t}" if len(homes[t]) > 1 else t for t, p in zip(texts, places, strict=True)]
    counts, taken, numbered = Counter(placed), set(placed), Counter[str]()
    for i, text in enumerate(placed):
        while counts[text] > 1 and placed[i] in taken:
            numbered[text] += 1
            placed[i] = f"{text} ({numbered[text]})"
    return placed
