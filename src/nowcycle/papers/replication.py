"""Running the papers' modules, and writing the page."""

import importlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

import nowcycle as nc
from nowcycle.errors import check_choice
from nowcycle.papers import verdicts
from nowcycle.papers.findings import Claim, Table
from nowcycle.papers.sources import Sources
from nowcycle.papers.verdicts import FAILS, Cell
from nowcycle.report.page import Page

PAPERS = ("valle-e-azevedo", "van-norden", "marczak-gomez", "estrella", "kaiser-maravall")


@dataclass
class Judged:
    table: Table
    entry: dict[str, Any]
    cells: dict[tuple[str, str], Cell]

    @property
    def counts(self) -> Counter[str]:
        return Counter(cell.verdict for cell in self.cells.values())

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


@dataclass
class Replication:
    """One paper. `blocks` holds runs of findings of one kind: "table", "claim" or "chart"."""

    name: str
    printed: dict[str, Any]
    blocks: list[tuple[str, list[Any]]] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    failures: list[str] = field(default_factory=list)

    def add(self, kind: str, item: Any) -> None:
        if not self.blocks or self.blocks[-1][0] != kind:
            self.blocks.append((kind, []))
        self.blocks[-1][1].append(item)

    @property
    def tables(self) -> dict[str, Judged]:
        return {j.table.name: j for kind, items in self.blocks if kind == "table" for j in items}


def run_paper(name: str, sources: Sources, quick: bool) -> Replication:
    module = name.replace("-", "_")
    paper = Replication(name, verdicts.read_printed(module))
    sources = sources.limited_to(paper.printed["data"])
    for finding in importlib.import_module(f"nowcycle.papers.{module}").findings(sources, quick):
        if isinstance(finding, Table):
            entry = paper.printed["tables"][finding.name]
            cells = {(cell.row, cell.column): cell for cell in verdicts.judge(finding, entry)}
            paper.add("table", judged := Judged(finding, entry, cells))
            paper.counts += judged.counts
            paper.failures += [
                f"{name}, {entry['title']}, {cell.row}, {cell.column}: printed {cell.printed}, "
                f"ours {cell.ours:.6g}, tolerance {cell.tolerance:.2g}"
                for cell in cells.values()
                if cell.verdict == FAILS
            ]
        elif isinstance(finding, Claim):
            paper.add("claim", (finding, verdict := verdicts.judge_claim(finding)))
            paper.counts[verdict] += 1
            if verdict == FAILS:
                paper.failures.append(f"{name}: {finding.statement} {finding.ours}")
        else:
            paper.add("chart", finding)
    return paper


def replicate(
    papers: str | Iterable[str] | None, output: Path, data: Path | None = None, quick: bool = False
) -> list[str]:
    """Write the page to `output`, with figures/ and tables/ beside it, and return one line for
    each result that is outside its tolerance.

    Args:
        papers: one or more of `PAPERS`; None means all.
        data: a file of series, or a folder of CSV files, to use in place of the embedded ones.
        quick: fewer simulated draws, with tolerances widened to match.

    >>> import tempfile
    >>> from nowcycle.papers import replicate
    >>> folder = tempfile.TemporaryDirectory()
    >>> replicate("van-norden", f"{folder.name}/page.html", quick=True)
    []
    >>> folder.cleanup()
    """
    given = PAPERS if papers is None else [papers] if isinstance(papers, str) else list(papers)
    names = list(dict.fromkeys(map(_paper_named, given)))
    output, sources = Path(output), Sources(None if data is None else Path(data))
    if not names:
        raise nc.InputError(f"Name at least one paper: {', '.join(PAPERS)}.")
    if output.is_dir():
        raise nc.InputError(f"{output} is a folder. Give a file, such as replication.html.")
    printed = [verdicts.read_printed(name.replace("-", "_")) for name in names]
    if data is not None and not any(sources.has(*s) for p in printed for s in p["data"]):
        wanted = "; or ".join(", ".join(series) for p in printed for series in p["data"])
        raise nc.InputError(f"{data} holds nothing that is used. Name its series {wanted}.")
    with threadpool_limits(1):  # the matrices are small, and threads only slow them
        done = [run_paper(name, sources, quick) for name in names]

    page = Page(output)
    for paper in done:
        for name, judged in paper.tables.items():
            cells, values = list(judged.cells.values()), judged.table.values
            numbers = verdicts.to_frame(cells) if cells else values.reset_index(names="row")
            page.keep_table(numbers, f"{paper.name}.{name}")
    counts = pd.DataFrame({paper.name: paper.counts for paper in done}, verdicts.VERDICTS)
    page.write(
        "replication.html",
        title="Replication",
        papers=done,
        totals=counts.sum(axis=1).astype(int).to_dict(),
        given=sorted(sources.used),
        quick=quick,
        version=nc.__version__,
    )
    return [failure for paper in done for failure in paper.failures]


def _paper_named(text: str) -> str:
    """Takes "Marczak_Gómez" or "estrella-2007" too."""
    plain = unicodedata.normalize("NFKD", str(text)).encode("ascii", "ignore").decode().lower()
    name = "-".join(re.findall("[a-z]+", plain))
    check_choice("The paper", name if name in PAPERS else text, PAPERS)
    return name
