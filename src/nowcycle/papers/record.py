"""One paper's findings, each with its verdict."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from nowcycle.papers import verdicts
from nowcycle.papers.findings import Claim, Finding, Table
from nowcycle.papers.verdicts import FAILS, Cell


@dataclass
class Judged:
    table: Table
    entry: dict[str, Any]
    cells: dict[tuple[str, str], Cell]

    @property
    def counts(self) -> Counter[str]:
        return Counter(cell.verdict for cell in self.cells.values())

    @property
    def verdict(self) -> str:
        return verdicts.judge_table(self.counts)

    @property
    def rows(self) -> list[str]:
        return list(dict.fromkeys(row for row, _ in self.cells)) or list(self.table.values.index)

    @property
    def columns(self) -> list[str]:
        printed = {column for _, column in self.cells}
        return [column for column in self.table.values if column in printed or not printed]

    @property
    def evidence(self) -> dict[str, str]:
        return {cell.evidence: cell.verdict for cell in self.cells.values() if cell.evidence}

    def to_frame(self) -> pd.DataFrame:
        if self.cells:
            return verdicts.to_frame(list(self.cells.values()))
        return self.table.values.reset_index(names="row")


@dataclass
class Replication:
    """`blocks` holds runs of findings of one kind, "table" or "chart", in the page's order."""

    name: str
    printed: dict[str, Any]
    claims: list[Claim] = field(default_factory=list)
    blocks: list[tuple[str, list[Any]]] = field(default_factory=list)
    _names: set[str] = field(default_factory=lambda: {"claims"})

    def add(self, finding: Finding) -> None:
        if isinstance(finding, Claim):
            self.claims.append(finding)
            self.claims.sort(key=lambda claim: not claim.gist)
            return
        if finding.name in self._names:
            raise ValueError(f"Two findings would share the file {self.name}.{finding.name}.csv.")
        self._names.add(finding.name)
        if isinstance(finding, Table):
            entry = self.printed["tables"][finding.name]
            cells = {(cell.row, cell.column): cell for cell in verdicts.judge(finding, entry)}
            self._append("table", Judged(finding, entry, cells))
        else:
            self._append("chart", finding)

    def _append(self, kind: str, item: Any) -> None:
        if not self.blocks or self.blocks[-1][0] != kind:
            self.blocks.append((kind, []))
        self.blocks[-1][1].append(item)

    @property
    def tables(self) -> dict[str, Judged]:
        return {j.table.name: j for kind, items in self.blocks if kind == "table" for j in items}

    @property
    def counts(self) -> Counter[str]:
        """How many of the printed tables have each verdict."""
        cells: dict[str, Counter[str]] = defaultdict(Counter)
        for name, judged in self.tables.items():
            if judged.cells:
                cells[judged.entry.get("part_of", name)] += judged.counts
        found = map(verdicts.judge_table, cells.values())
        return Counter(sorted(found, key=verdicts.TABLE_VERDICTS.index))

    @property
    def main_claims(self) -> list[Claim]:
        """The main claim's parts, and any other claim that fails, as that puts them in doubt."""
        return [each for each in self.claims if each.gist or verdicts.judge_claim(each) == FAILS]

    @property
    def verdict(self) -> str:
        return verdicts.judge_paper(self.main_claims)

    @property
    def sentence(self) -> str:
        """The verdict, what speaks for the main claim, and what against."""
        sides: dict[bool, list[str]] = {True: [], False: []}
        for claim in self.main_claims:
            clause = claim.gist or f"we do not find “{claim.statement.removesuffix('.')}”"
            sides[bool(claim.holds)].append(clause)
        clauses = "; but ".join("; ".join(side) for side in sides.values() if side)
        return f"{self.verdict.capitalize()}: {clauses}."

    @property
    def failures(self) -> list[str]:
        claims = [
            f"{self.name}: {claim.statement} We find: {claim.ours}"
            for claim in self.claims
            if verdicts.judge_claim(claim) == FAILS
        ]
        return claims + [
            f"{self.name}, {judged.entry['title']}, {cell.row}, {cell.column}: printed "
            f"{cell.printed}, ours {cell.ours:.6g}, tolerance {cell.tolerance:.2g}"
            for judged in self.tables.values()
            for cell in judged.cells.values()
            if cell.verdict == FAILS
        ]

    def files(self) -> dict[str, pd.DataFrame]:
        """The numbers of the claims and the tables, by name. The page keeps the charts'."""
        claims = [
            (each.statement, each.ours, each.basis, bool(each.gist), verdicts.judge_claim(each))
            for each in self.claims
        ]
        files = {"claims": pd.DataFrame(claims, columns=["claim", "ours", "on", "main", "verdict"])}
        return files | {name: judged.to_frame() for name, judged in self.tables.items()}
