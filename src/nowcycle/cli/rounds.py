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

_MOST_SAID, _MOST_SHOWN = 10, 20  # economies of a panel
_SHOWN_YEARS = 5  # before the latest with data
_ROUNDS_TO_ZERO = 0.005


def list_rounds() -> None:
    table, notes = past_runs.listing()
    if not sys.stdout.isatty():
        sys.stdout.write(to_csv(table))
    elif len(table):
        print(_aligned(table))
    for each in notes:
        note(each)
    if table.empty:
        note("There is no archived run here. `nowcycle refresh --label TEXT` makes a round.")


def run_diff(first: str, second: str, since: int | None, run_code: bool) -> None:
    """A terminal gets the latest years, to read. A pipe or a file gets the whole table."""
    before, after = rounds.find(first), rounds.find(second)
    table, notes = comparison.compare(before, after, run_code)
    headlines = comparison.headlines(table)
    note(f"From {before.name} to {after.name}:")
    if sys.stdout.isatty():
        for headline in headlines.drop_duplicates("indicator").to_dict("records"):
            _show(headline, table, since)
        note("\nFor every year and economy as CSV, add: > FILE")
    else:
        sys.stdout.write(to_csv(table if since is None else table[table["year"] >= since]))
        is_first = ~headlines["indicator"].duplicated()
        said = headlines[is_first | (headlines["change"].abs() >= _ROUNDS_TO_ZERO)]
        for row in said.groupby("indicator").head(_MOST_SAID).to_dict("records"):
            note(_in_words(row))
    for each in notes:
        note(each)


def _show(headline: dict[Any, Any], table: pd.DataFrame, since: int | None) -> None:
    """One indicator by year, or the members of a panel that moved most."""
    name = headline["indicator"]
    rows = table[table["indicator"] == name]
    if headline["economy"]:
        most = comparison.headlines(rows).head(_MOST_SHOWN)
        print(f"\n{name}, {_spoken(headline['quantity'])}, the largest revisions first")
        print(_with_causes(most, ["economy", "year"]))
        return
    rows = rows[rows["year"] >= (headline["year"] - _SHOWN_YEARS if since is None else since)]
    for quantity, own in rows.groupby("quantity", sort=False):
        print(f"\n{name}, {_spoken(str(quantity))}\n{_with_causes(own, ['year', 'status'])}")


def _with_causes(rows: pd.DataFrame, keys: list[str]) -> str:
    """Only those that had a part."""
    causes = [cause for cause in CAUSES if rows[cause].abs().max() >= _ROUNDS_TO_ZERO]
    return _aligned(rows[[*keys, "before", "after", "change", *causes]].rename(columns=CAUSES))


def _aligned(table: pd.DataFrame) -> str:
    return table.to_string(index=False, float_format=lambda value: f"{value:z.2f}", na_rep="")


def _spoken(quantity: str) -> str:
    return quantity.replace("_", " ")


def _in_words(row: dict[Any, Any]) -> str:
    subject = ", ".join(filter(None, [row["indicator"], row["economy"]]))
    moved = f"{row['before']:+z.2f} → {row['after']:+z.2f}"
    parts = [
        f"{said} {row[k]:+.2f}" for k, said in CAUSES.items() if abs(row[k]) >= _ROUNDS_TO_ZERO
    ]
    why = f" ({', '.join(parts)})" if parts else ""
    return f"{subject}, {_spoken(row['quantity'])} in {row['year']}: {moved}{why}."


def run_verify(path: Path, tolerance: float | None, run_code: bool) -> int:
    if tolerance is not None:
        check_positive("--tolerance", tolerance)
    verdict = verification.verify(path, tolerance or verification.TOLERANCE, run_code)
    note("\n".join(verdict.notes))
    if verdict.findings:
        sys.stdout.write(to_csv(pd.DataFrame(verdict.findings)))
        note(f"Failed: {len(verdict.findings)} found.")
    elif verdict.is_partial:
        note("Verified in part: every file is intact, and whatever was recomputed agrees.")
    else:
        note("Verified: the archive is sound.")
    return 1 if verdict.findings else 0
