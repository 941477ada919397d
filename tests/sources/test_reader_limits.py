"""Small files that decode to gigabytes are refused, in a process that has one gigabyte."""

import gc
import gzip
import io
import struct
import subprocess
import sys
import zipfile
from functools import partial

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import nowcycle as nc

LONG = "x" * 30_000
ROWS = 150_000


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def parts_of(write):
    write(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def xlsx(rows, texts="<sst/>", part="sheet1.xml", sheets=1):
    parts = parts_of(openpyxl.Workbook().save)
    del parts["xl/worksheets/sheet1.xml"]
    parts = {name: xml.replace("sheet1.xml", part) for name, xml in parts.items()}
    more = "".join(f'<sheet name="{i}" sheetId="{i}" r:id="rId1"/>' for i in range(2, sheets + 1))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace("</sheets>", f"{more}</sheets>")
    parts[f"xl/worksheets/{part}"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    return zipped(parts | {"xl/sharedStrings.xml": texts})


def shared(cell='<c t="s"><v>0</v></c>', rows=ROWS, **options):
    return xlsx(f"<row>{cell}</row>" * rows, f"<sst><si><t>{LONG}</t></si></sst>", **options)


def ods(text="1", rows=1, columns=1, held=""):
    parts = parts_of(partial(pd.DataFrame([[1]]).to_excel, engine="odf"))
    row = (
        f'<table:table-row table:number-rows-repeated="{rows}"><table:table-cell {held} '
        f'table:number-columns-repeated="{columns}" office:value-type="string">'
        f"<text:p>{text}</text:p></table:table-cell></table:table-row></table:table>"
    )
    return zipped(parts | {"content.xml": parts["content.xml"].replace("</table:table>", row)})


def record(kind, body=b""):
    return struct.pack("<HH", kind, len(body)) + body


def xls(cells, texts=("",)):
    """One sheet of records. Each text runs on over several records, in two widths of letter."""
    table = record(0xFC, struct.pack("<II", len(texts), len(texts)))
    for text in texts:
        table += record(0x3C, struct.pack("<HB", len(text), 1) + text[:1].encode("utf-16-le"))
        for at in range(1, len(text), 8000):
            table += record(0x3C, b"\0" + text[at : at + 8000].encode())

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def book(start):
        return begin(5) + record(0x85, struct.pack("<IHBB", start, 0, 1, 0) + b"a") + table

    stream = book(len(book(0)) + 4) + record(0xA) + begin(16) + cells + record(0xA)
    count, end, free = len(stream) // 512 + 9, 0xFFFFFFFE, 0xFFFFFFFF
    fats = count // 127 + 2
    links = [*range(1, count), end, end, *[0xFFFFFFFD] * fats]
    places = [*range(count + 1, count + 1 + fats), *[free] * (109 - fats)]
    facts = 0x3E, 3, 0xFFFE, 9, 6, fats, count, 4096, end, 0, end, 0
    header = struct.pack("<16x5H10xII4x5I109I", *facts, *places)
    entries = [("Root Entry", 5, 1, end, 0), ("Workbook", 2, free, 0, count * 512)]
    listing = b"".join(
        struct.pack("<64sHBB3I36xIQ", n.encode("utf-16-le"), 2 * len(n) + 2, k, 1, free, free, *r)
        for n, k, *r in entries
    )
    fat = struct.pack(f"<{len(links)}I", *links).ljust(512 * fats, b"\xff")
    body = stream.ljust(count * 512, b"\0") + listing.ljust(512, b"\0") + fat
    return bytes.fromhex("d0cf11e0a1b11ae1") + header + body


def number(row, column, value=1.0):
    return record(0x203, struct.pack("<3Hd", row, column, 0, value))


def text(row, column, index):
    return record(0xFD, struct.pack("<3HI", row, column, 0, index))


def parquet(column, groups=1, **options):
    table, buffer = pa.table({"x": column}), io.BytesIO()
    with pq.ParquetWriter(buffer, table.schema, store_schema=False, **options) as f:
        for _ in range(groups):
            f.write_table(table)
    return buffer.getvalue()


def repeated(value, kind=None):
    return pa.DictionaryArray.from_arrays(pa.repeat(0, ROWS), pa.array([value], kind))


def stata():
    buffer = io.BytesIO()
    table = pd.DataFrame({"x": pd.Categorical.from_codes([0] * ROWS, [f" {LONG}"])})
    table.to_stata(buffer, write_index=False)
    return buffer.getvalue()


def understated(method):
    content = bytearray(zipped({"x.csv": b"0" * 51_000_000}, method))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 10)
    return content


def far_apart():
    return "".join(f"{day}{',1' * 2000}\n" for day in ("1500-01-01", "1500-01-02", "2199-01-01"))


BOMBS = {
    "xlsx, one text in many cells": shared,
    "xlsx, the index spelled otherwise": lambda: shared("<x:c t='s'><x:v>&#48;</x:v></x:c>"),
    "xlsx, the sheet under another name": lambda: shared(part="data.bin"),
    "xlsx, one part as many sheets": lambda: shared(rows=1000, sheets=200),
    "xlsx, one text in many placed cells": lambda: xlsx(
        "".join(f'<row><c r="A{i}" t="s"><v>0</v></c></row>' for i in range(1, ROWS)),
        f"<sst><si><t>{LONG}</t></si></sst>",
    ),
    "xlsx, a far placed cell": lambda: xlsx(
        '<row><c r="A1"><v>1</v></c><c r="ALL19000"><v>1</v></c></row>'
    ),
    "xlsx, a far cell": lambda: xlsx('<row><c><v>1</v></c><c r="ALL19000"><v>1</v></c></row>'),
    "xlsx, a far row": lambda: xlsx(
        f'<row>{"<c><v>1</v></c>" * 500}</row><row r="999999"><c><v>1</v></c></row>'
    ),
    "xlsx, many texts declared": lambda: xlsx("", '<sst uniqueCount="4000000000"></sst>'),
    "ods, repeated rows": lambda: ods(LONG, rows=ROWS),
    "ods, repeated columns": lambda: ods(rows=10_000, columns=1000),
    "ods, repeated spaces": lambda: ods('a<text:s text:c="2000000000"/>b'),
    "ods, text in an attribute": lambda: ods(rows=ROWS, held=f'office:string-value=">{LONG}"'),
    "xls, one text in many cells": lambda: xls(
        b"".join(text(row, 0, 1) for row in range(60_000)), ["short", LONG]
    ),
    "xls, a far cell": lambda: xls(number(0, 0) + number(65535, 255)),
    "stata, one label on many values": stata,
    "gzip": lambda: gzip.compress(b"0" * 10**7) * 110,
    "gzip of many cells": lambda: gzip.compress(b"10,10\n" * 10**6) * 8,
    "gzip of spaced cells": lambda: gzip.compress(b"1990 10 10 10 10 10 10 10\n" * 10**5) * 19,
    "zip that understates its size": lambda: understated(zipfile.ZIP_DEFLATED),
    "zip of many members": lambda: zipped({f"{i}.csv": "1," * 999 + "\n" * 999 for i in range(99)}),
    "text with ragged rows": lambda: b"1990,1" + b"," * 4000 + b"\n" * 4000,
    "text with endless rows": lambda: b"1990" + b",1" * 200_000,
    "text with days far apart": lambda: far_apart().encode(),
    # These come last, since Arrow keeps the addresses that it has reserved.
    "parquet, a dictionary": lambda: parquet(repeated(LONG)),
    "parquet, a dictionary of fixed width": lambda: parquet(
        pa.repeat(pa.scalar(LONG.encode(), pa.binary(len(LONG))), 200), 10
    ),
    "parquet, common prefixes": lambda: parquet(
        pa.repeat(LONG, 200), 10, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"
    ),
    "parquet, a list": lambda: parquet(pa.ListArray.from_arrays([0, ROWS], repeated(LONG))),
    "parquet, runs": lambda: parquet(pa.repeat(1, 10**6), 4),
    "parquet, compressed": lambda: parquet([LONG * 200], 10, compression="zstd"),
}

CAPPED = """
import resource, sys
import nowcycle as nc
resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
for path in sys.argv[1:]:
    try:
        print("read", len(nc.read(path)), flush=True)
    except nc.InputError as error:
        print(error, flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_a_limit_is_met_before_the_memory_is(tmp_path):
    for i, make in enumerate(BOMBS.values()):
        (tmp_path / str(i)).write_bytes(make())
    command = [sys.executable, "-c", CAPPED, *map(str, range(len(BOMBS)))]
    done = subprocess.run(command, cwd=tmp_path, text=True, capture_output=True)
    outcomes = dict.fromkeys(BOMBS, done.stderr[-200:]) | dict(
        zip(BOMBS, done.stdout.splitlines(), strict=False)
    )
    assert {kind: said for kind, said in outcomes.items() if "than the limit" not in said} == {}


def test_a_long_text_counts_only_where_it_is_used(tmp_path):
    cells = [text(0, 0, 0), text(0, 1, 2), text(0, 2, 1)]
    for row in range(1, 3001):
        cells += [text(row, 0, 3 + row % 2), number(row, 1, row)]
    (tmp_path / "x.xls").write_bytes(xls(b"".join(cells), ["year", LONG, "x", "2001", "2000"]))
    assert list(nc.read(tmp_path / "x.xls", cells="A1:B3")["x"]) == [1, 2]


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_left_as_it_was(tmp_path, collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(nc.InputError):
            nc.read(tmp_path / "absent.csv")
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_a_lack_of_memory_is_named(tmp_path, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr("nowcycle.sources.reader.limits.Budget.reserve", fail)
    (tmp_path / "x.xls").write_bytes(xls(number(0, 0)))
    with pytest.raises(nc.InputError, match="needs more memory"):
        nc.read(tmp_path / "x.xls")
