"""`nowcycle refresh`, `nowcycle check` and `nowcycle verify`."""

import sys
from pathlib import Path

import pandas as pd

from nowcycle.cli import note
from nowcycle.cli.running import progress_bar, say_the_answer
from nowcycle.errors import check_positive
from nowcycle.sources import vintage_store
from nowcycle.sources.files import to_csv
from nowcycle.study import REPORT
from nowcycle.study.archive import verification
from nowcycle.study.refresh import checking, refreshing

_PARTS = {"releases": "new data", "revisions": "revised data", "parameters": "re-estimation"}


def run_refresh(accept: bool, options: list[str]) -> int:
    with progress_bar():
        outcome = refreshing.refresh(accept, options, note)
    note(f"New vintages: {', '.join(outcome.changed)}." if outcome.changed else "No new data.")
    for name, why in outcome.state.stale.items():
        kept = "keeps its last good data" if vintage_store.history(name) else "has no data yet"
        note(f"Stale: {name} {kept}. {why}")
    for name, why in outcome.state.held.items():
        note(
            f"Stale: {name} keeps its last good data. The new version is held back in "
            f"{vintage_store.held_back(name)[-1]}, because {why} If it is right, refresh with "
            "--accept."
        )
    for remark in outcome.remarks:
        note(remark)
    if outcome.run_error:
        stays = " The last report stays, marked as out of date." if REPORT.exists() else ""
        note(f"{outcome.run_error}\nThe run failed.{stays}")
    if len(outcome.news):
        sys.stdout.write(to_csv(outcome.news))
        for name, rows in outcome.news.groupby("indicator", sort=False):
            parts = ", ".join(f"{label} {rows[key].sum():+.2f}" for key, label in _PARTS.items())
            first, totals = rows.iloc[0], rows.set_index("series")[list(_PARTS)].sum(axis=1)
            note(
                f"{name}, {first['period']}: {first['before']:+.2f} → {first['after']:+.2f} "
                f"({parts}); most from {totals.abs().idxmax()}."
            )
    if outcome.manifest:
        note(f"Archived as {outcome.manifest}.")
    if not outcome.run_error:
        say_the_answer()
    return int(outcome.needs_attention)


def run_check() -> int:
    table = checking.check(note)
    sys.stdout.write(to_csv(table))
    counts = table["status"].value_counts(sort=False)
    note(f"Sources: {', '.join(f'{count} {status}' for status, count in counts.items())}.")
    lacking = (table["status"] == "absent") & table["required"]
    return int((lacking | (table["status"] == "failed")).any())


def run_verify(path: Path, tolerance: float | None) -> int:
    if tolerance is not None:
        check_positive("--tolerance", tolerance)
    findings, notes = verification.verify(path, tolerance or verification.TOLERANCE)
    note("\n".join(notes))
    if findings:
        sys.stdout.write(to_csv(pd.DataFrame(findings)))
    note(f"Failed: {len(findings)} found." if findings else "Verified: the archive is sound.")
    return 1 if findings else 0
