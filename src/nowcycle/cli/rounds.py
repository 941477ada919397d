"""`nowcycle rounds`, `nowcycle diff` and `nowcycle verify`: the commands that read an archive."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from nowcycle.analysis.causes import CAUSES
from nowcycle.cli.notes import note
from nowcycle.errors import check_positive
from nowcycle.sources.files import to_csv
from nowcycle.study.archive import comparison, past_runs, rounds, verification

_MOST_SAID = 10  # economies of a panel


def list_rounds() -> None:
    table, notes = past_runs.listing()
    sys.stdout.write(to_csv(table))
    for each in notes:
        note(each)
    if table.empty:
        note("There is no archived run here. `nowcycle refresh --label TEXT` makes a round.")


def run_diff(first: str, second: str, since: int | None, run_code: bool) -> None:
    before, after = rounds.find(first), rounds.find(second)
    table, notes = comparison.compare(before, after, run_code)
    sys.stdout.write(to_csv(table if since is None else table[table["year"] >= since]))
    note(f"From {before.name} to {after.name}:")
    for row in comparison.headlines(table).groupby("indicator").head(_MOST_SAID).to_dict("records"):
        note(_in_words(row))
    for each in notes:
        note(each)


def _in_words(row: dict[Any, Any]) -> str:
    subject = ", ".join(filter(None, [row["indicator"], row["economy"]]))
    moved = f"{row['before']:+.2f} → {row['after']:+.2f}"
    parts = [f"{words} {row[k]:+.2f}" for k, words in CAUSES.items() if abs(row[k]) >= 0.005]
    why = f" ({', '.join(parts)})" if parts else ""
    return f"{subject}, {row['quantity']} in {row['year']}: {moved}{why}."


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
