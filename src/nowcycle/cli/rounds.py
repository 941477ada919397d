"""`nowcycle rounds`, `nowcycle diff` and `nowcycle verify`: the commands that read an archive."""

import sys
from pathlib import Path

import pandas as pd

from nowcycle.cli.notes import note
from nowcycle.errors import check_positive
from nowcycle.sources.files import to_csv
from nowcycle.study.archive import past_runs, verification


def list_rounds() -> None:
    table, notes = past_runs.listing()
    sys.stdout.write(to_csv(table))
    for each in notes:
        note(each)
    if table.empty:
        note("There is no archived run here. `nowcycle refresh --label TEXT` makes a round.")


def run_verify(path: Path, tolerance: float | None, run_code: bool) -> int:
    if tolerance is not None:
        check_positive("--tolerance", tolerance)
    verdict = verification.verify(path, tolerance or verification.TOLERANCE, run_code)
    note("\n".join(verdict.notes))
    if verdict.findings:
        sys.stdout.write(to_csv(pd.DataFrame(verdict.findings)))
        note(f"Failed: {len(verdict.findings)} found.")
    elif verdict.left_out:
        note("Verified in part: every file is intact, and whatever was recomputed agrees.")
    else:
        note("Verified: the archive is sound.")
    return 1 if verdict.findings else 0
