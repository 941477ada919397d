"""Running the papers' modules, and writing the page."""

import importlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import nowcycle as nc
from nowcycle.errors import check_choice
from nowcycle.papers import verdicts
from nowcycle.papers.record import Replication
from nowcycle.papers.sources import Sources
from nowcycle.report.page import Page

PAPERS = ("valle-e-azevedo", "van-norden", "marczak-gomez", "estrella", "kaiser-maravall")


def run_paper(name: str, sources: Sources, quick: bool) -> Replication:
    module = name.replace("-", "_")
    paper = Replication(name, verdicts.read_printed(module))
    sources = sources.limited_to(paper.printed["data"])
    for finding in importlib.import_module(f"nowcycle.papers.{module}").findings(sources, quick):
        paper.add(finding)
    return paper


def replicate(
    papers: str | Iterable[str] | None, output: Path, data: Path | None = None, quick: bool = False
) -> list[str]:
    """Write the page to `output`, with figures/ and tables/ beside it, and return one line for
    each result that is outside its tolerance and each required claim that does not hold.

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
    done = run_papers(papers, output, data, quick)
    return [failure for paper in done for failure in paper.failures]


def run_papers(
    papers: str | Iterable[str] | None,
    output: Path,
    data: Path | None,
    quick: bool,
    announce: Callable[[Replication], None] = lambda paper: None,
) -> list[Replication]:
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
    done = []
    with threadpool_limits(1):  # the matrices are small, and threads only slow them
        for name in names:
            done.append(run_paper(name, sources, quick))
            announce(done[-1])
    _write(output, done, sorted(sources.used), quick)
    return done


def _write(output: Path, papers: list[Replication], given: list[str], quick: bool) -> None:
    page = Page(output)
    for paper in papers:
        for name, numbers in paper.files().items():
            page.keep_table(numbers, f"{paper.name}.{name}")
    summary = [
        {"paper": paper.name, "verdict": paper.verdict}
        | {verdict: paper.counts[verdict] for verdict in verdicts.TABLE_VERDICTS}
        for paper in papers
    ]
    page.keep_table(pd.DataFrame(summary), "replication-summary")
    page.write(
        "replication.html",
        title="Replication",
        papers=papers,
        verdicts=verdicts,
        totals=sum((paper.counts for paper in papers), Counter[str]()),
        failures=[failure for paper in papers for failure in paper.failures],
        given=given,
        quick=quick,
        version=nc.__version__,
    )


def _paper_named(text: str) -> str:
    """Takes "Marczak_Gómez" or "estrella-2007" too."""
    plain = unicodedata.normalize("NFKD", str(text)).encode("ascii", "ignore").decode().lower()
    name = "-".join(re.findall("[a-z]+", plain))
    check_choice("The paper", name if name in PAPERS else text, PAPERS)
    return name
