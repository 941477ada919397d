"""Our numbers against the printed ones, which are in printed/<paper>.toml.

A table there has a `title` and, unless the paper shows no numbers, these:

    printed     CSV; a cell keeps its printed digits, and an empty one was not printed
    tolerance   the tolerance in words, with its reason
    digits      units of the last printed digit that are allowed: 0.5, or 1 where it is truncated
    allowance   what is added for the data's vintage, by column or row
    disputes    each a `verdict`, its `evidence`, and CSV of the cells as `recomputed` apart from
                this package. A disputed cell is held to that value, so it can still fail.
    uncounted   each a `reason`, and the `rows` and `columns` (by default all) in which to agree is
                no evidence: an identity, a duplicate or chance. These cells can fail too.
    inferred    how we read the paper, where its numbers and not its words decided that
    part_of     the table with which this one is counted
"""

import csv
import tomllib
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from importlib.resources import files
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.papers.findings import DATA, Claim, Table

AGREES, MISPRINT, NOT_REPRODUCED, UNCOUNTED = "agrees", "misprint", "not reproduced", "uncounted"
ANALOGUE, FAILS = "analogue", "fails"
REPRODUCED, IN_PART = "reproduced", "in part"
TABLE_VERDICTS = (REPRODUCED, IN_PART, NOT_REPRODUCED, MISPRINT, ANALOGUE, FAILS)
HOLDS, HOLDS_IN_PART, DOES_NOT_HOLD = "holds", "holds in part", "does not hold"
NOT_ON_TODAYS_DATA = "does not hold on today's data"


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
        if verdict == AGREES and (evidence := _why_uncounted(entry, *key)):
            verdict = UNCOUNTED
        yield Cell(*key, printed, ours, tolerance, verdict, evidence)


def _why_uncounted(entry: dict[str, Any], row: str, column: str) -> str:
    for group in entry.get("uncounted", ()):
        if row in group.get("rows", [row]) and column in group.get("columns", [column]):
            return group["reason"]
    return ""


def judge_table(cells: Counter[str]) -> str:
    """From its cells' verdicts. A proven misprint does not spoil a table that otherwise agrees."""
    if cells[FAILS]:
        return FAILS
    if cells[AGREES]:
        return IN_PART if cells[NOT_REPRODUCED] else REPRODUCED
    if cells[NOT_REPRODUCED]:
        return NOT_REPRODUCED
    return MISPRINT if cells[MISPRINT] else ANALOGUE


def judge_claim(claim: Claim) -> str:
    if claim.holds:
        return HOLDS
    return FAILS if claim.required else DOES_NOT_HOLD


def judge_paper(parts: list[Claim]) -> str:
    """From the parts of its main claim. Only the paper's own series can overturn it."""
    found = set(map(judge_claim, parts))
    if FAILS in found:
        return FAILS
    if found == {HOLDS}:
        return HOLDS
    on_data = {judge_claim(part) for part in parts if part.basis == DATA}
    return NOT_ON_TODAYS_DATA if on_data == {DOES_NOT_HOLD} else HOLDS_IN_PART


def to_frame(cells: list[Cell]) -> pd.DataFrame:
    table = pd.DataFrame(cells).drop(columns="evidence").astype({"printed": float})
    table.insert(4, "difference", table["ours"] - table["printed"])
    return table


def _exponent(number: str) -> int:
    return int(Decimal(number).as_tuple().exponent)
