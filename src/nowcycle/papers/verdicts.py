"""Our numbers against the printed ones, which are in printed/<paper>.toml.

A table there has a `title` and, unless the paper shows no numbers, these:

    printed     CSV; a cell keeps its printed digits, and an empty one was not printed
    tolerance   the tolerance in words, with its reason
    digits      units of the last printed digit that are allowed: 0.5, or 1 where it is truncated
    allowance   what is added for the data's vintage, by column or row
    disputes    each a `verdict`, its `evidence`, and CSV of the cells as `recomputed` apart from
                this package. A disputed cell is held to that value, so it can still fail.
"""

import csv
import tomllib
from collections.abc import Iterator
from decimal import Decimal
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.papers.findings import Claim, Table

AGREES, MISPRINT, NOT_REPRODUCED = "agrees", "misprint", "not reproduced"
ANALOGUE, FAILS = "analogue", "fails"
VERDICTS = (AGREES, MISPRINT, NOT_REPRODUCED, ANALOGUE, FAILS)


class Cell(NamedTuple):
    row: str
    column: str
    printed: str
    ours: float
    tolerance: float
    verdict: str
    evidence: str = ""

    @property
    def difference(self) -> float:
        return self.ours - float(self.printed)

    @property
    def decimals(self) -> int:
        return -_exponent(self.printed)


def read_printed(paper: str) -> dict[str, Any]:
    file = files("nowcycle.papers") / "printed" / f"{paper}.toml"
    return tomllib.loads(file.read_text(encoding="utf-8"))


def parse(text: str) -> dict[tuple[str, str], str]:
    """The filled cells of a CSV block, by row and column."""
    (_, *columns), *rows = csv.reader(text.strip().splitlines(), skipinitialspace=True)
    return {
        (row, column): value
        for row, *values in rows
        for column, value in zip(columns, values, strict=True)
        if value
    }


def judge(table: Table, entry: dict[str, Any]) -> Iterator[Cell]:
    """One cell for each printed number."""
    disputes = {
        key: (value, dispute)
        for dispute in entry.get("disputes", ())
        for key, value in parse(dispute["recomputed"]).items()
    }
    allowances = entry.get("allowance", {})
    for key, printed in parse(entry.get("printed", ",")).items():
        if table.analogue:
            if key[0] in table.values.index:  # an analogue may lack a series
                yield Cell(*key, printed, table.values.loc[key], float("nan"), ANALOGUE)
            continue
        ours = table.values.loc[key]
        extra = sum(allowances.get(label, 0) for label in key)
        extra += 0 if table.spread is None else table.spread.loc[key]
        tolerance = entry.get("digits", 0.5) * 10.0 ** _exponent(printed) + extra
        verdict, evidence = AGREES if abs(ours - float(printed)) <= tolerance else FAILS, ""
        if verdict == FAILS and key in disputes:
            recomputed, dispute = disputes[key]
            if abs(ours - float(recomputed)) <= 0.5 * 10.0 ** _exponent(recomputed) + extra:
                verdict, evidence = dispute["verdict"], dispute["evidence"]
        yield Cell(*key, printed, ours, tolerance, verdict, evidence)


def judge_claim(claim: Claim) -> str:
    return ANALOGUE if claim.analogue else AGREES if claim.holds else FAILS


def to_frame(cells: list[Cell]) -> pd.DataFrame:
    table = pd.DataFrame(cells).drop(columns="evidence").astype({"printed": float})
    table.insert(4, "difference", table["ours"] - table["printed"])
    return table


def _exponent(number: str) -> int:
    return int(Decimal(number).as_tuple().exponent)
