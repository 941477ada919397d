"""The reader's time as a ratio to pandas', in one run: `./run python benchmarks/reader.py`.

The file is an invented edition of the World Economic Outlook, as a workbook of 2 MB and as the
tab-separated text that the IMF names .xls. pandas only loads the cells; we also find the table, and
make a named and dated series of each row. Both must give the same values before their times count.
They take turns, and each keeps its best processor time.
"""

import csv
import gc
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from string import ascii_uppercase

import numpy as np
import pandas as pd
import xlsxwriter

import nowcycle as nc

TARGET = 3
ECONOMIES, SUBJECTS, YEARS = 196, 44, range(1980, 2031)
HEADINGS = [
    *("WEO Country Code", "ISO", "WEO Subject Code", "Country", "Subject Descriptor"),
    *("Subject Notes", "Units", "Scale", "Country/Series-specific Notes"),
]


def edition() -> list[list]:
    rng = np.random.default_rng(0)
    codes = map("".join, product(ascii_uppercase, repeat=3))
    rows: list[list] = [[*HEADINGS, *YEARS, "Estimates Start After"]]
    for number, code in zip(range(111, 111 + ECONOMIES), codes, strict=False):
        for subject in range(SUBJECTS):
            about = [number, code, f"S{subject}_R", f"Land of {code}", f"Subject {subject // 2}"]
            about += [f"How subject {subject} is defined, at some length. " * 5]
            about += [("National currency", "Percent change")[subject % 2], "Billions"]
            about += [f"Source: the statistical office of {code}. Base year: 2015. " * 3]
            values = (10 ** rng.uniform(0, 4) * rng.lognormal(0, 0.3, len(YEARS))).round(3).tolist()
            missing = int(rng.integers(0, 30))
            if rng.random() < 0.15:
                rows.append(about)
            else:
                last_actual = int(rng.integers(2021, 2025))
                rows.append([*about, *["n/a"] * missing, *values[missing:], last_actual])
    return [*rows, [], ["An invented outlook database, April 2025"]]


def write_workbook(rows: list[list], path: Path) -> None:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def write_text(rows: list[list], path: Path) -> None:
    printed = ([f"{c:,.3f}" if isinstance(c, float) else c for c in row] for row in rows)
    with path.open("w", encoding="utf-16-le", newline="") as file:
        csv.writer(file, delimiter="\t").writerows(printed)


def timed(read: Callable, path: Path, values_of: Callable) -> tuple[float, np.ndarray]:
    """Only the values are kept, or the collector would walk our series on pandas' time."""
    gc.collect()
    start = time.process_time()
    result = read(path)
    return time.process_time() - start, values_of(result)


def compare(path: Path, peer: Callable[[Path], pd.DataFrame]) -> float:
    ours, theirs = np.inf, np.inf
    for _ in range(5):
        own, found = timed(nc.read, path, lambda held: np.concatenate(list(held.values())))
        other, values = timed(peer, path, lambda table: table.iloc[:, len(HEADINGS) : -1])
        values = values.to_numpy(float)
        np.testing.assert_allclose(found, values[~np.isnan(values)], rtol=1e-12)
        ours, theirs = min(ours, own), min(theirs, other)
    count = np.isfinite(values).any(axis=1).sum()
    print(
        f"{path.name}, {path.stat().st_size / 1e6:.1f} MB, {count:,} series: {ours:.2f} s, "
        f"pandas {theirs:.2f} s, ratio {ours / theirs:.1f}"
    )
    return ours / theirs


def main() -> None:
    rows = edition()
    with tempfile.TemporaryDirectory() as folder:
        workbook, text = Path(folder, "outlook.xlsx"), Path(folder, "outlook.xls")
        write_workbook(rows, workbook)
        write_text(rows, text)
        del rows
        ratio = compare(workbook, lambda path: pd.read_excel(path, engine="calamine"))
        compare(text, lambda path: pd.read_table(path, encoding="utf-16-le", thousands=","))
    if ratio > TARGET:
        sys.exit(f"The workbook takes more than {TARGET} times as long as with pandas.")


if __name__ == "__main__":
    main()
