"""`nowcycle replicate`."""

import sys
from pathlib import Path

from nowcycle.cli import note
from nowcycle.papers import replicate


def run(paper: str | None, data: Path | None, output: Path, quick: bool) -> None:
    note(f"Replicating {paper or 'the five papers'}{'' if quick else ', with full simulations'}.")
    failures = replicate(paper, output, data, quick)
    for failure in failures:
        note(f"Outside its tolerance: {failure}")
    note(f"Wrote {output}. Results outside their tolerance: {len(failures) or 'none'}.")
    if failures:
        sys.exit(1)
