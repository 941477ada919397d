"""A file as sheets of cells. Its first bytes tell its format, whatever its name says."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nowcycle.errors import InputError, suggest
from nowcycle.sources.files import PathLike
from nowcycle.sources.reader import limits, workbooks
from nowcycle.sources.reader.archives import gunzip, unzip
from nowcycle.sources.reader.extent_xls import measure_xls
from nowcycle.sources.reader.extent_xml import measure_zipped
from nowcycle.sources.reader.limits import Budget
from nowcycle.sources.reader.ranges import cropped
from nowcycle.sources.reader.sheets import Sheet
from nowcycle.sources.reader.text import read_text

_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")


def read_grid(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    cells: str | None = None,
) -> list[Sheet]:
    """Every sheet that has cells, or the one with the name or number (from 1) in `sheet`."""
    path = Path(path)
    try:
        found = _sheets(_content(path), path.stem, encoding)
        limits.check_width(max((len(row) for each in found for row in each.rows), default=0))
    except InputError as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    if cells is not None:
        found = [cropped(each, cells) for each in found]
    if sheet is None:
        return found
    names = [each.name for each in found]
    named = [each for each in found if each.name.strip().lower() == str(sheet).strip().lower()]
    named += [each for number, each in enumerate(found, start=1) if str(number) == str(sheet)]
    if not named:
        raise InputError(f"{path} has no sheet {sheet!r}. {suggest(sheet, names)}")
    return named[:1]


def _content(path: Path) -> bytes:
    limit = limits.MAX_FILE_BYTES
    try:
        with open(path, "rb") as file:
            if path.stat().st_size <= limit:
                # A pipe reports no size, so the reading is bounded as well.
                content = file.read() if path.is_file() else file.read(limit + 1)
                if len(content) <= limit:
                    return content
    except (OSError, ValueError) as error:
        raise InputError(f"{getattr(error, 'strerror', error)}.") from None
    raise InputError(f"it is over the limit of {limit // 10**6} MB.")


def _sheets(content: bytes, name: str, encoding: str | None) -> list[Sheet]:
    budget = Budget(len(content))
    if content.startswith(b"\x1f\x8b"):
        with _opening("gzip file"):
            content, name = gunzip(content, budget.fresh()), Path(name).stem
    if not content or content.isspace():
        raise InputError("it is empty.")
    if content.startswith(b"PK\x03\x04"):
        with _opening("workbook or zip file"):
            return _zipped(content, encoding, budget)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        with _opening("workbook"):
            measure_xls(content, budget.fresh())
            return workbooks.read_workbook(content, budget)
    if content.startswith(b"PAR1"):
        with _opening("parquet file"):
            return [workbooks.read_parquet(content, name, budget)]
    if _STATA.match(content):
        with _opening("Stata file"):
            return [workbooks.read_stata(content, name, budget)]
    return [read_text(content, name, encoding, budget)]


def _zipped(content: bytes, encoding: str | None, budget: Budget) -> list[Sheet]:
    found = []
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = {name.lower().replace("\\", "/") for name in archive.namelist()}
        if any(name.endswith("workbook.bin") for name in names):
            raise InputError("it is a binary workbook (xlsb). Save it as xlsx.")
        if names & {"[content_types].xml", "content.xml"}:
            measure_zipped(archive, budget.fresh())
            return workbooks.read_workbook(content, budget)
        for member in archive.infolist():
            name = Path(member.filename)
            if name.suffix.lower() in (".csv", ".tsv") and not name.name.startswith("."):
                text = unzip(archive, member, budget)
                try:
                    found.append(read_text(text, name.stem, encoding, budget))
                except InputError as error:
                    budget.spend()  # a limit ends the reading; another fault spoils one member
                    found.append(Sheet(name.stem, [], problem=str(error)))
    if not found:
        raise InputError("it is a zip file with no CSV or TSV in it. Unpack it first.")
    return found


@contextmanager
def _opening(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, ImportError, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is not an Exception
        raise InputError(
            f"the {kind} is damaged, cut short or locked by a password ({str(error)[:100]}). "
            "Download or save it again."
        ) from None
