"""`nowcycle replicate`."""

import sys
from pathlib import Path

from nowcycle.cli.notes import note
from nowcycle.papers.record import Replication
from nowcycle.papers.replication import run_papers


def _announce(paper: Replication) -> None:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in paper.counts.items())
    note(f"\n{paper.printed['authors']}. {paper.printed['claim']}")
    note(f"  {paper.sentence}")
    note(f"  Tables: {counts or 'none'}.")


def run(paper: str | None, data: Path | None, output: Path, quick: bool) -> None:
    note(f"Replicating {paper or 'the five papers'}{'' if quick else ', with full simulations'}.")
    done = run_papers(paper, output, data, quick, _announce)
    failures = [failure for each in done for failure in each.failures]
    note("")
    for failure in failures:
        note(f"Outside its tolerance: {failure}")
    note(f"Wrote {output}. Results outside their tolerance: {len(failures) or 'none'}.")
    if failures:
        sys.exit(1)
