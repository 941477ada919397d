"""How one period, or a part of one, is spelled. What needs the whole column is left open."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from nowcycle.sources.reader.sheets import Cell, as_text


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
FISCAL = "fiscal"  # FY2016
APART = "apart"  # in a cell of its own, so that only the order of its parts shows it fiscal

NUMBERED = "numbered"  # 1957:01, a quarter or a month
PADDED = "padded"  # 1957-01 or 195701, a month unless the column counts to four
FRACTION = "fraction"  # 1957.25: the digits are in `number`, and how many they are in `day`
UNORDERED = "unordered"  # 01/02/1957: the fields as written are `number`, `day`, `year`
DOTTED = "dotted"  # 01.02.1957, likewise

_MONTHS = (
    "january januar janvier enero gennaio janeiro januari janner tammikuu styczen ocak январь",
    "february februar fevrier febrero febbraio fevereiro februari helmikuu luty subat февраль",
    "march marz maerz mrz mars marzo marco maart mrt marts maaliskuu marzec mart март",
    "april avril abril aprile huhtikuu kwiecien nisan апрель",
    "may mai mayo maggio maio mei maj toukokuu mayis маи",
    "june juni juin junio giugno junho kesakuu czerwiec haziran июнь",
    "july juli juillet julio luglio julho heinakuu lipiec temmuz июль",
    "august aout agosto augustus augusti elokuu sierpien agustos август",
    "september septembre septiembre settembre setembro syyskuu wrzesien eylul сентябрь",
    "october oktober octobre octubre ottobre outubro lokakuu pazdziernik ekim октябрь",
    "november novembre noviembre novembro marraskuu listopad kasim ноябрь",
    "december dezember decembre diciembre dicembre dezembro desember joulukuu grudzien aralik "
    "декабрь",
)


def _month_numbers() -> dict[str, int]:
    """Every name and abbreviation that fits only one month; the earlier languages win."""
    meanings: dict[str, list[tuple[int, int]]] = {}
    for number, names in enumerate(_MONTHS, start=1):
        for rank, name in enumerate(names.split()):
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], []).append((rank, number))
    return {name: min(found)[1] for name, found in meanings.items() if name != "jui"}


_MONTH_NUMBERS = _month_numbers()
_ORDINALS = {
    **{word: n for n, word in enumerate(["i", "ii", "iii", "iv"], start=1)},
    **{word: n for n, word in enumerate(["first", "second", "third", "fourth"], start=1)},
}
_UNIT_WORDS = {
    "Q": "q t k qtr qr quarter quartal trim trimestre tri kw kv kwartaal kvartal vj vierteljahr "
    "季度 四半期 분기 кв квартал",
    "M": "m mm month monat mes mois 月 월",
    "H": "h s half semester semestre halbjahr",
    "W": "w week",
    "Y": "a jj",
}
_UNITS = {word: kind for kind, words in _UNIT_WORDS.items() for word in words.split()}
_MOST = {"Y": 1, "H": 2, "Q": 4, "M": 12, "W": 53}
_WHOLE_YEAR = {"annual", "annual average", "y", "a"}
_FILLERS = {"de", "del", "of", "st", "nd", "rd", "th", "er", "e", "eme", "o", "年", "년", "г"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR = r"(1[5-9]\d\d|2[01]\d\d)"
_CLOCK = re.compile(r"[t ,]+\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+][\d:]+)?$")
_NOTE = re.compile(r"(?: ?[*†]+| ?[(\[][\w ]{1,12}[)\]]|(?<=\d) ?[pr]|(?<=\d{4}) ?[ef]| \d\))$")
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?", re.A)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)", re.A)


def fold(text: str) -> str:
    """Lower case without accents, so that spellings can be compared."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("–", "-").replace("ı", "i"))
    kept = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return unicodedata.normalize("NFC", kept)


@lru_cache(maxsize=1 << 16)
def parse_label(cell: Cell) -> Label | None:
    text = as_text(cell)
    if match := _ISO.fullmatch(text):
        return Label("D", int(match[1]), int(match[2]), int(match[3]))
    if not text or len(text) > 40:
        return None
    if _NUMBER.fullmatch(text):
        return _bare_digits(text) or (_in_digits(text) if "." in text[:3] else None)
    text = " ".join(fold(re.sub("[¹²³⁴°]", "", text)).strip("'\"=").split())
    text = _NOTE.sub("", _CLOCK.sub("", text))
    if re.fullmatch(r"-?[\d.,]+", text) and (label := _bare_digits(text)):
        return label
    return _in_digits(text) or _in_words(_WEEKDAY.sub("", text))


def _bare_digits(text: str) -> Label | None:
    if match := re.fullmatch(rf"{_YEAR}(?:[.,](\d*))?", text):
        digits = (match[2] or "")[:6]
        if not digits.strip("0"):
            return Label("Y", int(match[1]))
        return Label(FRACTION, int(match[1]), int(digits), len(digits))
    if match := re.fullmatch(rf"{_YEAR}([1-4]|0[1-9]|1[0-2])", text):
        return Label(PADDED if len(match[2]) == 2 else NUMBERED, int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"{_YEAR}(0[1-9]|1[0-2])([0-3]\d)", text):
        return Label("D", *map(int, match.groups()))
    return None


def _in_digits(text: str) -> Label | None:
    if match := re.fullmatch(rf"{_YEAR}([-/. 年]) ?(\d\d?)(?:\2|月) ?(\d\d?)[.日]?", text):
        return Label("D", int(match[1]), int(match[3]), int(match[4]))
    if match := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?", text):
        kind = DOTTED if match[2] == "." else UNORDERED
        return Label(kind, int(match[4]), int(match[1]), int(match[3]))
    if match := re.fullmatch(rf"{_YEAR} ?([-/:_ ]) ?(0?[1-9]|1[0-2])", text):
        padded = len(match[3]) == 2 and match[2] != ":"
        return Label(PADDED if padded else NUMBERED, int(match[1]), int(match[3]))
    if match := re.fullmatch(rf"(0?[1-9]|1[0-2])[-/. ]{_YEAR}", text):
        return Label(PADDED if len(match[1]) == 2 else NUMBERED, int(match[2]), int(match[1]))
    if match := re.fullmatch(rf"(?:[xyf_]|yr|(f)y ?|cy ?){_YEAR}", text):
        return Label("Y", int(match[2]), year_is=FISCAL if match[1] else "")
    if match := re.fullmatch(rf"(?:fy ?)?{_YEAR}[-/](\d\d|\d{{4}})", text):
        follows = (int(match[1]) + 1) % 100 == int(match[2]) % 100
        return Label("Y", int(match[1]), year_is=SPLIT) if follows else None
    if match := re.fullmatch(rf"(?:{_YEAR} ?[/年] ?)?(\d\d?) ?[-~] ?(\d\d?)(?:\.|月期?)?", text):
        return _span(int(match[1]) if match[1] else None, int(match[2]), int(match[3]))
    return None


def _span(year: int | None, first: int, last: int) -> Label | None:
    if (first, last) == (1, 12):
        return Label("Y", year)
    is_quarter = first in (1, 4, 7, 10) and last == first + 2
    return Label("Q", year, last // 3, named=True) if is_quarter else None


def _in_words(text: str) -> Label | None:
    if re.search(r"[^\w\s\-/.,:']", text):
        return None
    text = re.sub(r"\b([qt])(iv|i+)\b", r"\1 \2", text.replace("第", " "))
    words = [w for w in re.findall(r"[0-9]+|[^\W\d_]+", text) if w not in _FILLERS]
    years = [w for w in words if re.fullmatch(_YEAR, w)]
    if len(years) > 1 or not words or not any(map(str.isalpha, text)):
        return None
    year = int(years[0]) if years else None
    words = [w for w in words if w not in years]
    if " ".join(words) in _WHOLE_YEAR or (year and not words):
        return Label("Y", year) if year or len(words[0]) > 1 else None
    digits = [w for w in words if w.isdecimal()]
    names = [w for w in words if not w.isdecimal()]
    if names and all(name in _MONTH_NUMBERS for name in names):
        return _named_month(year, [_MONTH_NUMBERS[name] for name in names], digits)
    counts = [_ORDINALS[name] for name in names if name in _ORDINALS]
    units = [_UNITS.get(name) for name in names if name not in _ORDINALS]
    if year and len(digits) == 2 and names == ["m", "d"]:
        return Label("D", year, int(digits[0]), int(digits[1]))
    if year is None and len(digits) + len(counts) == 2:
        short = [w for w in digits if len(w) == 2][:1]  # 65Q4, Q4 65, 4Q65, 65M11
        year = int(short[0]) if short else None
        digits = digits[1:] if digits[:1] == short else digits[:1] if len(digits) > 1 else digits
    if not units and counts:
        units = ["Q"]
    counts += map(int, digits)
    if len(units) != 1 or len(counts) != 1 or (kind := units[0]) is None:
        return None
    if (kind, counts[0]) in (("M", 13), ("Q", 5), ("Y", 0)) and digits and len(digits[0]) == 2:
        return Label("Y", year)  # the annual average after the last month or quarter
    return Label(kind, year, counts[0]) if 1 <= counts[0] <= _MOST[kind] else None


def _named_month(year: int | None, months: list[int], digits: list[str]) -> Label | None:
    if year is None and digits and len(digits[-1]) == 2:
        year, digits = int(digits[-1]), digits[:-1]
    if len(months) == 2 and not digits:
        return _span(year, *months)
    if len(months) > 1 or len(digits) > 1 or (digits and (year is None or len(digits[0]) > 2)):
        return None
    if digits:
        return Label("D", year, months[0], int(digits[0]))
    return Label("M", year, months[0], named=True)
