"""Other scripts, numerals and eras, as Latin letters, digits and Gregorian years."""

import re
import unicodedata

_ERAS = {  # the year before each era's first
    "明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018,
    "中華民國": 1911, "民國": 1911, "民国": 1911,
    "s": 1925, "h": 1988, "r": 2018,
}  # fmt: skip
_ERA_YEAR = re.compile(
    r"(明治|大正|昭和|平成|令和|(?:中華)?民國|民国) ?(元|\d{1,3})(?!\d) ?年?"
    r"|^([shr]) ?(元|\d\d?)年|^()(\d{3}) ?年"
)
FOOTNOTE = r" ?[*†‡]|(?:(?<=\d)| )[a-zA-Z]{1,2}[/)]| \d[/)]"  # after a period or a value: *, p/, 1)
_HAN_DIGITS = {**dict(zip("〇一二三四五六七八九", "0123456789", strict=True)), "零": "0"}
_HAN_NUMBER = re.compile(f"(?:(?!四半期)[{''.join(_HAN_DIGITS)}十])+")


def fold(text: str) -> str:
    """Lower case without accents, so that spellings can be compared."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("–", "-").replace("ı", "i"))
    kept = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Mc", "Cf"))
    return unicodedata.normalize("NFC", kept)


def ascii_digits(text: str) -> str:
    if text.isascii():
        return text
    return re.sub(r"(?![0-9])\d", lambda digit: str(unicodedata.decimal(digit[0])), text)


def westernised(text: str) -> str:
    """Folded, with Chinese numerals in digits, and Japanese and Taiwanese years as Gregorian."""
    if text.isascii():
        return text.lower()
    text = _HAN_NUMBER.sub(_han_number, ascii_digits(fold(text)))
    return _ERA_YEAR.sub(_era_year, re.sub("[—−‐〜至]", "-", text))


def _han_number(match: re.Match[str]) -> str:
    tens, ten, units = "".join(_HAN_DIGITS.get(c, c) for c in match[0]).partition("十")
    return f"{tens or 1}{units or 0}" if ten else tens


def _era_year(match: re.Match[str]) -> str:
    era, year = (part for part in match.groups() if part is not None)
    return f"{_ERAS[era or '民國'] + (1 if year == '元' else int(year))}年"
