"""Delimited text: its encoding, its separator and its cells."""

import codecs
import csv
import re
from collections.abc import Iterator

from nowcycle.errors import InputError
from nowcycle.sources.reader import headings
from nowcycle.sources.reader.limits import Budget
from nowcycle.sources.reader.numbers import is_number
from nowcycle.sources.reader.options import either
from nowcycle.sources.reader.sheets import Cell, Sheet
from nowcycle.sources.reader.spellings import parse_label

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_LATIN_PAGES = ["cp1252", "cp1250", "mac_roman", "cp850"]
_OTHER_PAGES = [
    "cp932",
    "euc_jp",
    "gb18030",
    "big5",
    "cp949",
    "cp1251",
    "cp1253",
    "cp1256",
    "cp874",
]
_COMMON_IN_LATIN = set("áàâãäåæçéèêíîñóôõöøúüßÄÅÉÍÖÜąćčęěłńřśšůżž€£°ºª©–—’\xa0")
_RARE_IN_JAPANESE = re.compile("[\\uff61-\\uff9f\\ue000-\\uf8ff]")
_SEPARATORS = "\t;,| "
_SAMPLE_LINES, _SAMPLE_WIDTH = 40, 5000


def read_text(content: bytes, name: str, encoding: str | None, budget: Budget) -> Sheet:
    text = decode(content, encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if 0 < text.count("\x00") < min(4, len(text) / 100):
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"line {line} holds a NUL character. Remove it, or download it again.")
    if "\x00" in text or text.startswith("%PDF"):
        raise InputError("it is not CSV, TSV, xls, xlsx, ods, parquet or Stata.")
    if markup := re.match(r'\s*(?:(<[!?]|<(?:html|table|head|body)\b)|\{\s*"|\[\s*\{)', text, re.I):
        kind = "HTML or XML" if markup[1] else "JSON"
        raise InputError(f"it is {kind}, not a table. Download or save it as CSV or xlsx.")
    budget.fresh().spend(cells=text.count("\n"))
    try:
        if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
            text, separator = text[declared.end() :], declared[1]
        else:
            separator = _find_separator(text)
        if separator == " ":
            text = text.replace("\t", " ")
            while "  " in text:  # a regular expression would hold an object for each match
                text = text.replace("  ", " ")
        budget.fresh().spend(cells=text.count(separator))
        rows: list[list[Cell]] = [list(map(str.strip, row)) for row in _split(text, separator)]
    except InputError:
        raise
    except (csv.Error, ValueError):
        raise InputError("a quotation mark is never closed, or a cell is far too long.") from None
    if text.count('"') % 2:
        _check_quotes(rows, separator)
    budget.spend(cells=len(rows) * max(map(len, rows), default=0))
    return Sheet(name, rows, separator)


def decode(content: bytes, encoding: str | None) -> str:
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    stated = next(marked, encoding)
    encoding = stated or _guess_encoding(content)
    try:
        return content.decode(encoding, "strict" if stated else "replace")
    except UnicodeError:
        raise InputError(
            f"it is not text in {encoding}. If it is text, name its encoding, as in "
            f"{either('encoding', 'cp1252')}."
        ) from None


def _guess_encoding(content: bytes) -> str:
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8"
    text = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", text)) > 4 * text.count("\ufffd"):  # a stray byte
        return "utf-8"
    # Digits drown the statistics, so only the cells with other bytes are judged.
    cells = re.split(rb'[\n\r\t,;"]', content[:1_000_000])
    samples = list(dict.fromkeys(cell for cell in cells if not cell.isascii()))[:500]
    words = b" ".join(samples)[:20_000]
    latin = max(
        (page for page in _LATIN_PAGES if _decodes(content, page)),
        key=lambda page: sum(letter in _COMMON_IN_LATIN for letter in words.decode(page)),
    )
    pages = [page for page in _OTHER_PAGES if _decodes(content, page)]
    known = {page: _known_cells(samples, page) for page in [latin, *pages]}
    pages = [page for page in known if known[page] == max(known.values())]
    runs = re.findall(rb"[\x80-\xff]+", words)
    singly = sum(map(len, runs)) <= 1.5 * len(runs)  # as accents come, unlike other scripts
    if len(pages) == 1 or (latin in pages and (singly or _is_western(words))):
        return pages[0]
    if "cp932" in pages and not _RARE_IN_JAPANESE.search(words.decode("cp932", "ignore")):
        return "cp932"
    from charset_normalizer import from_bytes

    guesses = from_bytes(words, cp_isolation=[page for page in pages if page != latin])
    return next((x.encoding for x in guesses if _decodes(content, x.encoding)), pages[0])


def _known_cells(cells: list[bytes], page: str) -> int:
    """How many are periods, or words for them."""
    texts = (cell.decode(page, "replace") for cell in cells)
    return sum(parse_label(text) is not None or text in headings.TIME for text in texts)


def _is_western(words: bytes) -> bool:
    """Whether the other bytes are a few common accents within words, as in "Produção"."""
    text = words.decode("cp1252", "replace")
    rest = re.sub(r"(?<=[A-Za-z])[^\x00-\x7f]{1,3}|[^\x00-\x7f]{1,2}(?=[a-z]{2})", "", text)
    return rest.isascii() and all(c.isascii() or c.lower() in _COMMON_IN_LATIN for c in text)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True


def _split(text: str, separator: str) -> Iterator[list[str]]:
    if separator == " ":
        text = re.sub(r"(?m)^ +|(?<! ) +$", "", text.replace("\t", " "))
    lines = map(re.Match.group, re.finditer(r".*\n|.+", text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _find_separator(text: str) -> str:
    """The one that cuts out the most periods and numbers."""
    lines = text.split("\n")
    sample = [line[:_SAMPLE_WIDTH] for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]

    def score(separator: str) -> float:
        rows = (row for line in sample if separator in line for row in _split(line, separator))
        cells = [cell.strip() for row in rows if len(row) > 1 for cell in row]
        hits = sum(is_number(cell) or parse_label(cell) is not None for cell in cells)
        # Spaces also lie inside dates, numbers and notes, and beside other separators.
        return hits // 3 * hits / len(cells) if hits and separator == " " else hits

    return max(_SEPARATORS, key=score)


def _check_quotes(rows: list[list[Cell]], separator: str) -> None:
    for number, row in enumerate(rows, start=1):
        if any(separator in str(cell).partition("\n")[2] for cell in row[-1:]):
            raise InputError(f"a quotation mark in row {number} is never closed.")
