"""How one period, or a part of one, is spelled. What needs the whole column is left open."""

import re
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from nowcycle.sources.reader.scripts import FOOTNOTE, westernised
from nowcycle.sources.reader.sheets import Cell, as_text
from nowcycle.sources.reader.vocabulary import FILLERS, HALVES, MONTHS, NUMERALS, ORDINALS, UNITS


class Label(NamedTuple):
    """`kind` is Y, H (half-year), Q, M, W or D, or one of the open readings below.

    `year` is None for a part such as "Feb", and below 100 where the century is not written.
    """

    kind: str
    year: int | None
    number: int = 1
    day: int = 1
    year_is: str = ""
    named: bool = False  # by its months, which are the calendar's in a fiscal year too


SPLIT = "split"  # 2016-17
FISCAL = "fiscal"  # FY2016, which may start or end in that year
ENDING = "ending"  # FY17
APART = "apart"  # in a cell of its own, so that only the order of its parts shows it fiscal

NUMBERED = "numbered"  # 1957:01, a quarter or a month
PADDED = "padded"  # 1957-01 or 195701, a month unless the column counts to four
ROMAN = "roman"  # 1957-II, a half-year, a quarter or a month
SPAN = "span"  # May-Jul 1957: the first month is in `number`, and the last in `day`
FRACTION = "fraction"  # 1957.25: the digits are in `number`, and how many they are in `day`
UNORDERED = "unordered"  # 01/02/1957: the fields as written are `number`, `day`, `year`
DOTTED = "dotted"  # 01.02.1957, likewise

PARTS = ("H", "Q", "M", "W", ROMAN, SPAN)
YEAR = r"(1[5-9]\d\d|2[015]\d\d)"  # from 2500, of the Buddhist era

_MOST = {"Y": 1, "H": 2, "Q": 4, "M": 12, "W": 53, ROMAN: 12}
_COUNTS = ORDINALS | NUMERALS
_WHOLE_YEAR = {"annual", "annual average", "y", "a"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(r"[t ,]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+][\d:]+)?$")
_STATUS = r" ?[(\[][\w .]{1,12}[)\]]|(?<=\d)[ /]?(?:pr?|r|prel\.?|prov\.?)|(?<=\d{4})[ /]?[ef]"
_NOTES = re.compile(rf"(?:{FOOTNOTE}|{_STATUS})+$")
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?", re.A)
_ANY_YEAR = re.compile(rf"^{YEAR}|\.{YEAR}$")
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.A)
_FISCAL_YEAR = re.compile(
    rf"(?:(?<![a-z])fy ?)?(?<!\d){YEAR}[-/](\d{{4}}|\d\d)(?!\d)"
    rf"|fy ?'?(\d{{4}}|\d\d)(?:[-/](\d\d))?(?!\d)|{YEAR}年度"
)


def parse_label(cell: Cell) -> Label | None:
    if isinstance(cell, str):
        return _parse(cell)
    # A stored number must start with a year, or end with one as 11.1999 does.
    return (
        _parse(as_text(cell)) if cell >= 1500 or (cell < 13 and 0.15 <= cell % 1 < 0.26) else None
    )


@lru_cache(maxsize=1 << 16)
def _parse(text: str) -> Label | None:
    if match := _ISO.fullmatch(text):
        return Label("D", int(match[1]), int(match[2]), int(match[3]))
    if not text or len(text) > 40:
        return None
    if _NUMBER.fullmatch(text):
        return (_bare_digits(text) or _in_digits(text)) if _ANY_YEAR.search(text) else None
    text = " ".join(westernised(re.sub("[¹²³⁴°]", "", text)).strip("'\"=").split())
    if (match := re.fullmatch(r"(.+)\((\D+-\D+)\)", text)) and (both := _twice(*match.groups())):
        return both
    text = _NOTES.sub("", _CLOCK.sub("", text))
    if re.fullmatch(r"-?[0-9.,]+", text) and (label := _bare_digits(text)):
        return label
    return _in_digits(text) or _in_fiscal_year(text) or _in_words(_WEEKDAY.sub("", text))


def _twice(number: str, months: str) -> Label | None:
    """A quarter such as Q4 (Jan-Mar), by its months. If the two differ, the year is fiscal."""
    outer, inner = parse_label(number.strip()), parse_label(months)
    if not (outer and inner and outer.kind == inner.kind == "Q"):
        return None
    year_is = outer.year_is or (FISCAL if outer.number != inner.number else "")
    return inner._replace(year=outer.year, year_is=year_is)


def _bare_digits(text: str) -> Label | None:
    if match := re.fullmatch(rf"{YEAR}(?:[.,](\d*))?", text):
        digits = (match[2] or "")[:6]
        if not digits.strip("0"):
            return Label("Y", int(match[1]))
        return Label(FRACTION, int(match[1]), int(digits), len(digits))
    if match := re.fullmatch(rf"{YEAR}([1-4]|0[1-9]|1[0-2])", text):
        return Label(PADDED if len(match[2]) == 2 else NUMBERED, int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"{YEAR}(0[1-9]|1[0-2])([0-3]\d)", text):
        return Label("D", int(match[1]), int(match[2]), int(match[3]))
    return None


def _in_digits(text: str) -> Label | None:
    if match := re.fullmatch(rf"{YEAR}([-/. 年년]) ?(\d\d?)(?:\2|月|월) ?(\d\d?)[.日일]?", text):
        return Label("D", int(match[1]), int(match[3]), int(match[4]))
    if match := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?", text):
        kind = DOTTED if match[2] == "." else UNORDERED
        return Label(kind, int(match[4]), int(match[1]), int(match[3]))
    if match := re.fullmatch(rf"{YEAR} ?([-/:_ ]) ?(0?[1-9]|1[0-2])", text):
        padded = len(match[3]) == 2 and match[2] != ":"
        return Label(PADDED if padded else NUMBERED, int(match[1]), int(match[3]))
    if match := re.fullmatch(rf"(0?[1-9]|1[0-2])[-/. ]{YEAR}", text):
        return Label(PADDED if len(match[1]) == 2 else NUMBERED, int(match[2]), int(match[1]))
    if match := re.fullmatch(rf"(?:[xyf_]|yr|cy ?){YEAR}", text):
        return Label("Y", int(match[1]))
    if match := re.fullmatch(rf"(?:{YEAR}[. ] ?)?([1-4])/4(?:분기)?", text):
        return Label("Q", int(match[1]) if match[1] else None, int(match[2]))
    spanned = rf"(?:{YEAR} ?[/年] ?)?(\d\d?)月? ?[-~] ?(\d\d?)(?:\.|月[期份]?)?"
    if match := re.fullmatch(spanned, text):
        return _span(int(match[1]) if match[1] else None, int(match[2]), int(match[3]))
    if match := re.fullmatch(rf"{YEAR}年第?1-([2-4])季度", text):
        return Label(SPAN, int(match[1]), 1, 3 * int(match[2]))
    return None


def _span(year: int | None, first: int, last: int) -> Label | None:
    if not (1 <= first <= 12 and 1 <= last <= 12):
        return None
    if (first, last) == (1, 12):
        return Label("Y", year)
    if (first, last) in ((1, 6), (7, 12)):
        return Label("H", year, last // 6, named=True)
    if first in (1, 4, 7, 10) and last == first + 2:
        return Label("Q", year, last // 3, named=True)
    return Label(SPAN, year, first, last)


def _in_fiscal_year(text: str) -> Label | None:
    """A fiscal year, alone or with a part of it."""
    if not (match := _FISCAL_YEAR.search(text)):
        return None
    first, second = int(match[1] or match[3] or match[5]), match[2] or match[4]
    if second and (first + 1) % 100 != int(second) % 100:
        return None
    if first >= 100 and not re.fullmatch(YEAR, str(first)):
        return None
    year_is = SPLIT if second else ENDING if first < 100 else FISCAL
    rest = f"{text[: match.start()]} {text[match.end() :]}".strip(" ,:-/_")
    part = parse_label(rest) if rest else Label("Y", None)
    if part is None or part.year is not None:
        return None
    return part._replace(year=first, year_is=year_is)


def _in_words(text: str) -> Label | None:
    if re.search(r"[^\w\s\-/.,:']", text) or not any(map(str.isalpha, text)):
        return None
    text = re.sub(r"\b([qt])(iv|i+)\b", r"\1 \2", re.sub("第|(?<=[0-9])[年년]", " ", text))
    words = [w for w in re.findall(r"[0-9]+|[^\W\d_]+", text) if w not in FILLERS]
    years = [w for w in words if re.fullmatch(YEAR, w)]
    months = [MONTHS[w] for w in words if w in MONTHS]
    if len(years) == len(months) == 2 and int(years[1]) - int(years[0]) == (months[0] > months[1]):
        words.remove(years.pop(0))  # Nov 2021-Jan 2022 is Nov-Jan 2022
    if len(years) > 1 or not words:
        return None
    year = int(years[0]) if years else None
    words = [w for w in words if w not in years]
    if " ".join(words) in _WHOLE_YEAR or (year and not words):
        return Label("Y", year) if year or len(words[0]) > 1 else None
    if len(words) == 1 and words[0] in HALVES:
        return Label("H", year, HALVES[words[0]])
    digits = [w for w in words if w.isdecimal()]
    names = [w for w in words if not w.isdecimal()]
    if names and all(name in MONTHS for name in names):
        return _named_month(year, [MONTHS[name] for name in names], digits)
    if year and len(digits) == 2 and names == ["m", "d"]:
        return Label("D", year, int(digits[0]), int(digits[1]))
    return _counted_part(year, names, digits)


def _counted_part(year: int | None, names: list[str], digits: list[str]) -> Label | None:
    counts = [_COUNTS[name] for name in names if name in _COUNTS]
    units = [UNITS.get(name) for name in names if name not in _COUNTS]
    if year is None and len(digits) + len(counts) == 2:
        short = [w for w in digits if len(w) == 2][:1]  # 65Q4, Q4 65, 4Q65, 65M11
        year = int(short[0]) if short else None
        digits = digits[1:] if digits[:1] == short else digits[:1] if len(digits) > 1 else digits
    if not units and counts:
        units = [ROMAN if names[0] in NUMERALS else "Q"]
    counts += map(int, digits)
    if len(units) != 1 or len(counts) != 1 or (kind := units[0]) is None:
        return None
    if (kind, counts[0]) in (("M", 13), ("Q", 5), ("Y", 0)) and digits and len(digits[0]) == 2:
        return Label("Y", year)  # the annual average after the last month or quarter
    named = kind == "M" and not names[0].isascii()  # 4月 is April's name
    return Label(kind, year, counts[0], named=named) if 1 <= counts[0] <= _MOST[kind] else None


def _named_month(year: int | None, months: list[int], digits: list[str]) -> Label | None:
    if year is None and digits and len(digits[-1]) == 2:
        year, digits = int(digits[-1]), digits[:-1]
    in_a_row = len(months) == 3 and all((b - a) % 12 == 1 for a, b in pairwise(months))
    if (len(months) == 2 or in_a_row) and not digits:
        return _span(year, months[0], months[-1])
    if len(months) > 1 or len(digits) > 1 or (digits and (year is None or len(digits[0]) > 2)):
        return None
    if digits:
        return Label("D", year, months[0], int(digits[0]))
    return Label("M", year, months[0], named=True)
