"""The estimates as they stood at each archived run."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import notify
from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_parquet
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
