"""Measuring xlsx and ods before they are loaded: the loader fills each sheet's whole rectangle,
and gives each cell its own copy of a text that the file holds once."""

import html
import re
import zipfile

from nowcycle.sources.reader.archives import unzip
from nowcycle.sources.reader.limits import Budget
from nowcycle.sources.reader.ranges import column_number

_PREFIX = rb"(?:[^\s<>/:]{1,40}:)?"
_ATTRIBUTES = rb"""(?=[\s/>])((?:[^<>"']++|"[^"]*+"|'[^']*+')*+)>?"""
_XLSX_TAG = re.compile(
    rb"<%b(c|row)%b(?:\s*+<%bv>(\d{1,12})<)?" % (_PREFIX, _ATTRIBUTES, _PREFIX),
)
_XLSX_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,18})""")
_XLSX_SHARES = re.compile(rb"""\st\s*=\s*["']s["']""")
_XLSX_TEXT = re.compile(rb"si(?<=[<:]si)[\s/>]")
_XLSX_TEXTS = re.compile(rb"""uniqueCount\s*=\s*["']\+?(\d{1,20})""")
_XLSX_USUAL = re.compile(rb'<c r="([A-Z]{1,3})([1-9]\d{0,6})"')
_XLSX_BEYOND = rb'<c(?! r="[A-%b]?[A-Z]{0,%d}[1-%b]?\d{0,%d}")[\s>]'
_XLSX_SHARED = re.compile(rb' t="s"><v>(\d{1,9})<')
_ODS_TAG = re.compile(
    rb"<(/?)%b(table|table-row|(?:covered-)?table-cell|s)%b" % (_PREFIX, _ATTRIBUTES)
)
_ODS_COUNT = re.compile(rb"""(?:-repeated|[\s:]c)\s*=\s*["']([^"']*)""")
_ODS_TEXT = re.compile(rb"""string-value\s*=\s*("[^"]*"|'[^']*')""")


def measure_zipped(archive: zipfile.ZipFile, budget: Budget) -> None:
    """Parts are told by what they hold, as a workbook may give them any name."""
    unpacked, texts = budget.fresh(), list[int]()
    members = sorted(archive.infolist(), key=lambda m: "sharedstrings" not in m.filename.lower())
    for member in members:
        xml = unzip(archive, member, unpacked)
        if member.filename.lower() == "content.xml":
            _measure_ods(xml, budget)
        elif b"<si" in xml or b":si" in xml or b"uniqueCount" in xml:
            texts += _shared_texts(xml, budget)
        if b"sheetData" in xml:
            _measure_sheet(xml, texts, budget)
    budget.reserve()


def _shared_texts(xml: bytes, budget: Budget) -> list[int]:
    """The length of each, with its markup."""
    budget.fresh().spend(cells=max(map(int, _XLSX_TEXTS.findall(xml)), default=0))
    budget.fresh().spend(cells=xml.count(b"si") // 2)
    budget.spend(size=len(xml))
    starts = [match.start() for match in _XLSX_TEXT.finditer(xml)]
    return [stop - start for start, stop in zip(starts, [*starts[1:], len(xml)], strict=False)]


def _measure_sheet(xml: bytes, texts: list[int], budget: Budget) -> None:
    if not re.search(rb":c[\s>]", xml) and _is_well_within(xml, texts, budget):
        return
    # A cell has at most six tags, so this refuses a flood of them without a walk through it.
    budget.fresh().spend(cells=max(xml.count(b"<") // 6, xml.count(b"/>") // 2))
    size, longest = len(xml), max(texts, default=0)
    row = column = height = width = count = 0
    for match in _XLSX_TAG.finditer(xml):
        tag, attributes, value = match.groups()
        place = _XLSX_PLACE.search(attributes)
        if tag == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = column_number(place[1].decode()) if place else column + 1
        if not attributes.endswith(b"/"):
            count, width = count + 1, max(width, column)
            height = max(height, int(place[2]) if place else row, 1)
            if texts and _XLSX_SHARES.search(attributes):
                size += texts[int(value)] if value and int(value) < len(texts) else longest
            if height * width > budget.most_cells or size > budget.most_bytes:
                break
    budget.spend(max(height * width, count), size)


def _is_well_within(xml: bytes, texts: list[int], budget: Budget) -> bool:
    """Spends a quick upper bound, if cells are spelled as usual and that leaves plenty."""
    letters, digits, at = b"Z", b"99", 0
    while True:  # widen a rectangle, as from BI8627 to BZ8999, until no cell lies beyond it
        bounds = letters[:1], len(letters) - 1, digits[:1], len(digits) - 1
        if not (beyond := re.compile(_XLSX_BEYOND % bounds).search(xml, at)):
            break
        if not (place := _XLSX_USUAL.match(xml, at := beyond.start())):
            return False
        letters = max(letters, place[1][:1].ljust(len(place[1]), b"Z"), key=lambda x: (len(x), x))
        digits = max(digits, place[2][:1].ljust(len(place[2]), b"9"), key=int)
    cells = max(xml.count(b"<c "), column_number(letters.decode()) * int(digits))
    shares, longest = xml.count(b'"s"') + xml.count(b"'s'"), max(texts, default=0)
    size = len(xml) + shares * longest
    if 2 * size > budget.most_bytes and shares < budget.most_cells:  # a few notes may be long
        used = (int(match[1]) for match in _XLSX_SHARED.finditer(xml))
        size -= sum(longest - texts[i] for i in used if i < len(texts))
    if 2 * cells > budget.most_cells - budget.cells or 2 * size > budget.most_bytes - budget.bytes:
        return False
    budget.spend(cells, size)
    return True


def _measure_ods(xml: bytes, budget: Budget) -> None:
    earlier = row = column = height = width = opened = size = 0
    rows = copies = 1
    budget.fresh().spend(cells=xml.count(b"<") // 6)
    for match in _ODS_TAG.finditer(xml):
        closing, tag, attributes = match.groups()
        if closing:
            if tag.endswith(b"cell"):
                size += copies * (match.start() - opened)
                opened = match.end()
            continue
        count = max(map(_count, _ODS_COUNT.findall(attributes)), default=1)
        if tag == b"s":
            size += copies * count
        elif tag == b"table":
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif tag == b"table-row":
            row, column, rows = row + count, 0, count
        else:
            column, copies, opened = column + count, rows * count, match.end()
            if b"value" in attributes or b"formula" in attributes or attributes[-1:] != b"/":
                height, width = row, max(width, column)
                size += copies * sum(map(len, _ODS_TEXT.findall(attributes)))
    budget.spend(earlier + height * width, size)


def _count(text: bytes) -> int:
    digits = re.search("[0-9]+", html.unescape(text.decode("latin-1")))
    return max(int(digits[0].lstrip("0")[:18] or 0), 1) if digits else 1
