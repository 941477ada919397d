"""The archived runs, and the estimates as they stood at each."""

import re
import statistics
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_metadata, read_parquet
from nowcycle.study.archive import manifests


def before_latest_data() -> list[Path]:
    """The manifests of runs on earlier data. Archiving the current run adds none."""
    latest = vintage_store.last_stamp()
    return [run for run in manifests.all_runs(manifests.FOLDER) if run.name < latest]


def past_estimates(indicators: Iterable[str]) -> dict[str, dict[datetime, pd.DataFrame]]:
    """Each indicator's filter table, by the time of each run in which it changed."""
    tables: dict[str, dict[datetime, pd.DataFrame]] = {name: {} for name in indicators}
    last: dict[str, str] = {}
    for run in before_latest_data():
        try:
            manifest = manifests.load(run, checked=True)
            for name, own in tables.items():
                digest = manifest["files"].get(f"results/filter/{name}.parquet")
                if digest and digest != last.get(name):
                    last[name], time = digest, vintage_store.time_of(Path(manifest["created"]))
                    own[time] = read_parquet(manifests.checked_object(manifests.FOLDER, digest))[0]
        except InputError as error:
            notify("damage", f"An archived run is left out: {error}")
    return tables


def listing() -> tuple[pd.DataFrame, list[str]]:
    """A row for each archived run, oldest first, and a note on each that cannot be read."""
    rows, notes = [], []
    for path in manifests.all_runs(manifests.FOLDER):
        try:
            run = manifests.Run.at(path)
        except InputError as error:
            notes.append(f"An archived run is left out: {error}")
            continue
        created = f"{vintage_store.time_of(Path(run.manifest['created'])):%Y-%m-%d %H:%M}"
        release = run.manifest["packages"].get("nowcycle")
        rows.append([run.name, created, _data_to(run), release, path.name])
    return pd.DataFrame(rows, columns=["round", "created", "data_to", "release", "run"]), notes


def _data_to(run: manifests.Run) -> str | None:
    """The latest period of the first indicator; for a panel, that of most of its members."""
    for indicator in run.manifest["study"]["indicators"]:
        own = re.compile(rf"results/(filter|panel)/{re.escape(indicator)}(\.\w+)?\.parquet")
        latest: list[str | None] = []
        for name, digest in run.manifest["files"].items():
            if (found := own.fullmatch(name)) and bool(found[2]) == (found[1] == "panel"):
                facts = read_metadata(manifests.object_path(run.root, digest))
                latest += [each.get("latest") for each in facts.get("summaries", [facts])]
        if any(latest):
            return statistics.mode(filter(None, latest))
    return None
