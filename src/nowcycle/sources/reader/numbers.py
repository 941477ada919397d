"""Numbers as they are printed: decimal and grouping marks, flags, and marks for no value."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from nowcycle.errors import InputError
from nowcycle.series.calendars import Array
from nowcycle.sources.reader.options import either
from nowcycle.sources.reader.scripts import FOOTNOTE, ascii_digits
from nowcycle.sources.reader.sheets import Cell, as_text

_LONGEST = 400
_MISSING = re.compile(
    r"[-–—−.…:*?_/x×·]*|:\s*[a-z]{1,3}|[(\[<]?(?:n[./]?[acdr]\.?|nan|nat|null|none|nil|missing)[)\]>]?"
    r"|[(\[][a-z][)\]]|#[\w/ ]+[!?]?|\.[a-z]|k\. ?a\.|s[./][do]\.?|\\n|not available|no data",
    re.I,
)
_PLAIN = re.compile(r"-?(?:\d+(?:[.,]\d+)?|[1-9]\d{0,2}(?:,\d{3})+\.\d+)", re.A)
_PRINTED = re.compile(
    r"'?(?P<open>\()?(?P<sign>[-+]?) ?(?:(?:US|R)?[$€£¥] ?)?(?P<inner>-?)"
    r"(?P<digits>\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|[.,]?\d[\d.,]*)(?P<power>[eE][-+]?\d+)?"
    r"(?: ?[%$€£¥])?(?(open)\))(?P<after>-?)%?"
    r"(?: ?[¹²³]+| [a-z]{1,3}| ?[bepfrsEPFR]| [A-Z]| ?[(\[][A-Za-z,]{1,4}[)\]])?"
    rf"(?:{FOOTNOTE})*",
    re.A,
)
_ALIKE = str.maketrans(
    "−–‐－▲△’\xa0\u202f\u2009．，\u066b\u066c\u066a", "------'   .,.'%", "\u200b\u200e\u200f\ufeff"
)
_INFINITE = re.compile(r"[-+]?(?:inf|infinity|∞)", re.I)
_EITHER_WAY = re.compile(r"^-?[1-9]\d{0,2}[.,]\d{3}$", re.M)


def _misfit(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(rf"^(?!-?(?:(?:{whole})(?:[{decimal}]\d*)?(?:e[-+]?\d+)?|inf)$).+", re.M)


_MISFITS = {".": _misfit(".", ","), ",": _misfit(",", ".")}


@lru_cache(maxsize=4096)
def _bare(text: str) -> str | None:
    """Only sign, digits and marks; empty for a missing value; None for any other text."""
    if len(text) > _LONGEST:
        return None
    text = ascii_digits(text).translate(_ALIKE).strip()
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if _MISSING.fullmatch(text):
        return ""
    if _INFINITE.fullmatch(text):
        return "inf"
    match = _PRINTED.fullmatch(text)
    if not match:
        return None
    digits = match["digits"].replace(" ", "").replace("'", "")
    bare = digits + (match["power"] or "").lower()
    if all(misfit.search(bare) for misfit in _MISFITS.values()):
        return None
    negative = match["open"] or "-" in match["sign"] + match["inner"] + match["after"]
    return f"-{bare}" if negative else bare


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_PLAIN.fullmatch(cell) or _bare(cell))


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _bare(cell) == ""


def is_whole(cell: Cell) -> bool:
    return as_text(cell).isdecimal()


def is_numbering(cells: Sequence[Cell]) -> bool:
    """Whether the cells count their places: 1, 2, 3 or (2), (3), (4)."""
    counts = [as_text(cell).strip("()[]-") for cell in cells if cell != ""]
    first = int(counts[0]) if len(counts) > 1 and counts[0] in ("1", "2", "3") else 0
    return bool(first) and counts == [str(first + i) for i in range(len(counts))]


class Numbers:
    """A column whose cells are sorted into numbers, missing values and other text."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.cells = cells
        written = [cell for cell in cells if type(cell) is str]
        texts = {x: x if _PLAIN.fullmatch(x) else _bare(x) for x in dict.fromkeys(written)}
        bare, self.texts = list(map(texts.get, written)), list(texts)
        odd = {text for text, own in texts.items() if own is None}
        self.strays = [i for i, cell in enumerate(cells) if cell in odd] if odd else []
        self.count = len(cells) - bare.count("") - len(self.strays)
        self.lines = "\n".join([text or "" for text in texts.values()])
        self.fitting = {mark for mark, misfit in _MISFITS.items() if not misfit.search(self.lines)}

    def values(self, decimal: str | None, habit: str | None, separator: str) -> Array:
        """NaN where there is no number. `habit` is the mark that the rest of the table shows."""
        mark = decimal or self._own_mark(habit, separator)
        if mark not in self.fitting:
            raise InputError(
                f"{self._example(_MISFITS[mark])!r} is not a number with the decimal mark "
                f"{mark!r}. Use one mark in the whole column, and name it with "
                f"{either('decimal', *'.,')}."
            )
        lines = self.lines.replace("," if mark == "." else ".", "").replace(",", ".")
        numbers = [float(line or "nan") for line in lines.split("\n")]
        by_text: dict[Cell, float] = dict(zip(self.texts, numbers, strict=False))
        return np.array(list(map(by_text.get, self.cells, self.cells)), float)

    def _own_mark(self, habit: str | None, separator: str) -> str:
        if len(self.fitting) < 2 or not _EITHER_WAY.search(self.lines):
            return "," if self.fitting == {","} else "."
        shown, other = ",." if "," in self.lines else ".,"
        if habit:
            return habit
        if other not in self.lines:
            doubted: tuple[str, ...] = (";",)  # as in locales that group thousands with points
            # Beside 987, 1,002 is a thousand and two.
            if all(re.search(p, self.lines, re.M) for p in (r"^-?[5-9]\d\d$", r"^-?1[.,]")):
                if shown == "," or separator == ";":
                    return other
                doubted = (";", "\t")
            if shown == "." and separator not in doubted:
                return "."
        raise InputError(
            f"{self._example(_EITHER_WAY)!r} is ambiguous: its mark may set off decimals or "
            f"thousands. Name the decimal mark with {either('decimal', *'.,')}."
        )

    def _example(self, pattern: re.Pattern[str]) -> Cell:
        lines = self.lines.split("\n")
        return next(c for c, line in zip(self.texts, lines, strict=True) if pattern.search(line))


def shared_mark(columns: Iterable[Numbers]) -> str | None:
    """The decimal mark on which all the columns that show one agree."""
    marks = {mark for column in columns if len(column.fitting) == 1 for mark in column.fitting}
    return marks.pop() if len(marks) == 1 else None
