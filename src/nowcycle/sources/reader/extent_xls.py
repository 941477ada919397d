"""Measuring an xls workbook before it is loaded, from its records.

The layouts are those of Microsoft's [MS-CFB], the container, and [MS-XLS], the records.
"""

import struct
from collections.abc import Iterator, Sequence

import numpy as np

from nowcycle.sources.reader.limits import Budget

_LAST_SECTOR = 0xFFFFFFF9
_SMALL_STREAM, _SMALL_SECTOR = 4096, 64
_END, _SHEET, _TEXTS, _CONTINUED, _DIMENSIONS = 0x0A, 0x85, 0xFC, 0x3C, 0x200
_SHARED_TEXT, _NUMBERS = 0xFD, 0xBD
_CELLS = {_SHARED_TEXT, _NUMBERS, 0x06, 0xD6, 0x203, 0x204, 0x205, 0x27E}


def measure_xls(content: bytes, budget: Budget) -> None:
    """A damaged file raises ValueError, LookupError or struct.error."""
    stream = _workbook_stream(content)
    starts, parts, last = [], [], 0
    for kind, body in _records(stream, 0):
        last = last if kind == _CONTINUED else kind
        if kind == _SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
        elif last == _TEXTS:
            parts.append(body)
    if parts:
        budget.fresh().spend(cells=int.from_bytes(parts[0][4:8], "little"))
    texts = list(_text_lengths(parts))
    for start in starts:
        _measure_sheet(_records(stream, start), texts, budget)
    budget.reserve()


def _measure_sheet(records: Iterator[tuple[int, bytes]], texts: list[int], budget: Budget) -> None:
    height = width = size = declared = 0
    for kind, body in records:
        size += len(body) + 4
        if kind == _DIMENSIONS:  # the loader sets aside room for all that it declares
            top, bottom, left, right = struct.unpack_from("<IIHH" if body[13:] else "<HHHH", body)
            declared = max(declared, (bottom - top) % 2**32 * max(right - left, 1))
        elif kind in _CELLS:
            row, column = struct.unpack_from("<HH", body)
            if kind == _NUMBERS:
                column += len(body) // 6 - 2
            height, width = max(height, row + 1), max(width, column + 1)
            if kind == _SHARED_TEXT and (at := int.from_bytes(body[6:10], "little")) < len(texts):
                size += texts[at]
    if declared > 1 << 24:  # more than the format's 65,536 rows by 256 columns
        raise ValueError("a sheet declares an impossible size")
    budget.spend(height * width, size)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _text_lengths(parts: list[bytes]) -> Iterator[int]:
    """A text that runs into the next record says again there how wide its letters are."""
    joined, at = b"".join(parts), 8
    ends = np.cumsum([len(part) for part in parts], dtype=int)
    while at + 3 <= len(joined):
        letters, flags = struct.unpack_from("<HB", joined, at)
        yield letters
        at, extras = at + 3, 0
        for flag, length, unit in ((8, 2, 4), (4, 4, 1)):  # formatting runs, then phonetics
            if flags & flag:
                extras += unit * int.from_bytes(joined[at : at + length], "little")
                at += length
        while letters and at < len(joined):
            end, wide = int(ends[ends.searchsorted(at)]), 1 + flags % 2
            taken = min(letters, (end - at) // wide)
            letters, at = letters - taken, at + taken * wide
            if letters:
                flags, at = sum(joined[end : end + 1]), end + 1
        at += extras


def _workbook_stream(content: bytes) -> bytes:
    shift, fats, directory, small_fat, small_fats, more, mores = struct.unpack_from(
        "<H12xII8xIIII", content, 30
    )
    size = 1 << shift
    if shift not in (9, 12) or max(fats, small_fats, mores) * size > len(content):
        raise ValueError("its header is impossible")
    body = content[size:]
    places = _numbers(content[76:512])
    for _ in range(len(body) // size + 1):
        if more <= _LAST_SECTOR:
            *listed, more = _numbers(body[more * size : (more + 1) * size])
            places += listed
    places = [place for place in places if place <= _LAST_SECTOR]
    if more <= _LAST_SECTOR or len(places) * size > len(content):
        raise ValueError("its list of sectors has no end")
    links = _numbers(b"".join(body[place * size : (place + 1) * size] for place in places))
    listing = _chain(body, size, links, directory)
    entries = [
        struct.unpack_from("<64s52xII", listing, at) for at in range(0, len(listing) - 127, 128)
    ]
    small_links = _numbers(_chain(body, size, links, small_fat)) if small_fats else []
    small_body = _chain(body, size, links, entries[0][1]) if small_fats else b""
    streams = {
        name.decode("utf-16-le", "replace").split("\0")[0].lower(): (start, length)
        for name, start, length in reversed(entries)
    }
    if not (found := streams.get("workbook") or streams.get("book")):
        raise ValueError("it holds no sheets")
    start, length = found
    if max(length, entries[0][2]) > len(content):
        raise ValueError("it is shorter than it says")
    if length < _SMALL_STREAM:
        return _chain(small_body, _SMALL_SECTOR, small_links, start)[:length]
    return _chain(body, size, links, start)[:length]


def _chain(body: bytes, size: int, links: Sequence[int], sector: int) -> bytes:
    sectors: list[bytes] = []
    while sector <= _LAST_SECTOR:
        if len(sectors) * size > len(body):
            raise ValueError("its sectors run in a circle")
        sectors.append(body[sector * size : (sector + 1) * size])
        sector = links[sector]
    return b"".join(sectors)


def _numbers(content: bytes) -> list[int]:
    return np.frombuffer(content, "<u4", len(content) // 4).tolist()
