"""`nowcycle refresh` and `nowcycle check`."""

import sys

import pandas as pd

from nowcycle.analysis.news import CAUSES
from nowcycle.cli.notes import note
from nowcycle.cli.running import progress_bar, say_the_answer
from nowcycle.sources import vintage_store
from nowcycle.sources.files import to_csv
from nowcycle.study import REPORT
from nowcycle.study.refresh import checking, refreshing

_ALWAYS_SAID = ("releases", "revisions", "parameters")
_ROUNDS_TO_ZERO = 0.005


def run_refresh(accept: bool, options: list[str], label: str | None = None) -> int:
    with progress_bar():
        outcome = refreshing.refresh(accept, options, note, label)
    note(f"New vintages: {', '.join(outcome.changed)}." if outcome.changed else "No new data.")
    _say_what_is_stale(outcome.state)
    for remark in outcome.remarks:
        note(remark)
    if outcome.run_error:
        stays = " The last report stays, marked as out of date." if REPORT.exists() else ""
        unnamed = " The round is not named." if label else ""
        note(f"{outcome.run_error}\nThe run failed.{stays}{unnamed}")
        return 1
    if len(outcome.news):
        if not sys.stdout.isatty():  # a person reads the sentences
            sys.stdout.write(to_csv(outcome.news))
        for name, rows in outcome.news.groupby("indicator", sort=False):
            note(f"{name}, {_what_moved(rows)}.")
    if outcome.label:
        note(f'Archived as the round "{outcome.label}" ({outcome.manifest}).')
    elif outcome.manifest:
        note(f"Archived as {outcome.manifest}.")
    if label and outcome.newly_held:
        note(
            "The round is not named yet, as new data are held back. Refresh again with the label: "
            "with --accept to take them, or without it to keep the last good data."
        )
    elif label and outcome.newly_stale:
        note(
            "The round is not named yet, as a source has failed. Refresh again with the label, "
            "which then names it even if the source still fails."
        )
    say_the_answer()
    return int(outcome.needs_attention)


def _say_what_is_stale(state: vintage_store.State) -> None:
    def stale(name: str) -> str:
        kept = "keeps its last good data" if vintage_store.history(name) else "has no data yet"
        return f"Stale: {name} {kept}."

    for name, why in state.stale.items():
        note(f"{stale(name)} {why}")
    for name, why in state.held.items():
        where = "".join(f" in {path}" for path in vintage_store.held_back(name)[-1:])
        note(
            f"{stale(name)} The new version is held back{where}, "
            f"because {why} If it is right, refresh with --accept."
        )


def _what_moved(news: pd.DataFrame) -> str:
    """Of one indicator: the change, its causes, and the series whose data moved it most."""
    first, totals = news.iloc[0], news[[key for key in CAUSES if key in news]].sum()
    causes = ", ".join(
        f"{CAUSES[key]} {round(total, 2) + 0:+.2f}"  # adding 0 turns -0 into 0
        for key, total in totals.items()
        if key in _ALWAYS_SAID or abs(total) >= _ROUNDS_TO_ZERO
    )
    said = f"{first['period']}: {first['before']:+.2f} → {first['after']:+.2f} ({causes})"
    by_series = news.set_index("series")[["releases", "revisions"]].sum(axis=1).abs()
    if by_series.max() < _ROUNDS_TO_ZERO:
        return said
    return f"{said}; most from {by_series.idxmax()}"


def run_check() -> int:
    table = checking.check(note)
    sys.stdout.write(to_csv(table))
    counts = table["status"].value_counts(sort=False)
    note(f"Sources: {', '.join(f'{count} {status}' for status, count in counts.items())}.")
    lacking = (table["status"] == "absent") & table["required"]
    return int((lacking | (table["status"] == "failed")).any())
