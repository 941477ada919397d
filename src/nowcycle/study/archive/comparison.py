"""`nowcycle diff`: how each estimate moved from one run to another, by year, and why."""

import contextlib
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.analysis.causes import CAUSES
from nowcycle.errors import InputError, listed
from nowcycle.methods.base import AnyMethod
from nowcycle.notices import notify
from nowcycle.sources.files import write_atomically
from nowcycle.study.archive import basis, estimates, manifests, moves, own_code
from nowcycle.study.archive.estimates import Files
from nowcycle.study.archive.manifests import Run

COLUMNS = ["indicator", "economy", "quantity", "year", "status", "status_before"]
COLUMNS += ["before", "after", "change", *CAUSES]

Build = Callable[[Mapping[str, Any]], AnyMethod]


class Comparison(NamedTuple):
    table: pd.DataFrame
    notes: list[str]  # what could not be compared, or explained


def compare(before: Run, after: Run, run_code: bool = False) -> Comparison:
    """Only with `run_code` is any code of the archive run, and then that of `after`."""
    then, now = _checked_files(before), _checked_files(after)
    with _beside_its_code(after) if run_code else contextlib.nullcontext():
        return between_files(
            then, now, (before.name, after.name), _of_the_archive if run_code else None
        )


def since_round(last: Mapping[str, Any], artifacts: Iterable[Path]) -> Comparison:
    """The present results against the round that `History.named` gives as the `last`."""
    lacking = f"There is no comparison with {last['label']}"
    try:
        then = _checked_files(Run.at(manifests.FOLDER / "runs" / last["run"]))
    except InputError as error:
        notify("damage", f"{lacking}: {error}")
        return Comparison(pd.DataFrame(columns=COLUMNS), [])
    now = {path.as_posix(): path for path in artifacts}
    try:
        return between_files(then, now, (last["label"], "this run"), basis.requested)
    except InputError as error:
        return Comparison(pd.DataFrame(columns=COLUMNS), [f"{lacking}: {error}"])


def headlines(table: pd.DataFrame) -> pd.DataFrame:
    """For each indicator and economy, the first quantity's row for the latest year with data."""
    keys = ["indicator", "economy"]
    own = table[table["quantity"] == table.groupby(keys)["quantity"].transform("first")]
    return own[own["status"] != "forecast"].groupby(keys, sort=False).tail(1)


def _checked_files(run: Run) -> dict[str, Path]:
    """Of the stages that an estimate is read from, with the indicators in the config's order."""
    stages = tuple(
        f"results/{each}/" for each in ("align", "context", "estimate", "filter", "panel")
    )
    files = {name: path for name, path in run.files().items() if name.startswith(stages)}
    for name in files:
        if not manifests.holds(run.root, run.manifest["files"][name]):
            raise InputError(
                f"{name} of {run.name} is damaged or missing. `nowcycle verify archive` says more."
            )
    place = {indicator: i for i, indicator in enumerate(run.manifest["study"]["indicators"])}
    in_order = sorted(files, key=lambda name: place.get(Path(name).name.split(".")[0], 0))
    return {name: files[name] for name in in_order}


@contextlib.contextmanager
def _beside_its_code(run: Run) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder:
        for file in own_code.code_files(run.manifest["study"]["indicators"]):
            if file == own_code.archived_name(file) and (digest := run.manifest["files"].get(file)):
                write_atomically(
                    Path(folder, file), manifests.checked_object(run.root, digest).read_bytes()
                )
        with contextlib.chdir(folder):
            yield


def _of_the_archive(settings: Mapping[str, Any]) -> AnyMethod:
    return basis.requested(own_code.pointing_at_the_archive(settings))


def between_files(
    then: Files, now: Files, names: tuple[str, str], build: Build | None
) -> Comparison:
    """`build` makes a method that needs the study's own code, if that may be run."""
    old, new = estimates.every_estimate(then), estimates.every_estimate(now)
    tables = []
    troubles: dict[str, list[tuple[str, str]]] = {}
    for key in (key for key in new if key in old):
        own_method = build(new[key].settings) if build and new[key].code else None
        table, trouble = moves.between(old[key], new[key], own_method)
        if new[key].code and not build:
            trouble += " If you trust the archive, add --run-code."
        tables.append(table.assign(indicator=key[0], economy=key[1]))
        if trouble:
            troubles.setdefault(trouble, []).append(key)
    notes = [
        f"The causes are not given for {_named(keys)}: {why}" for why, keys in troubles.items()
    ]
    for own, other, name in ((old, new, names[0]), (new, old, names[1])):
        if alone := [key for key in own if key not in other]:
            notes.append(f"Only {name} has {_named(alone)}.")
    if not tables:
        return Comparison(pd.DataFrame(columns=COLUMNS), notes)
    return Comparison(_ranked(pd.concat(tables, ignore_index=True)[COLUMNS]), notes)


def _named(keys: list[tuple[str, str]]) -> str:
    return listed(
        [f"{member} ({indicator})" if member else indicator for indicator, member in keys]
    )


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Within a panel, the economy whose latest figure moved most comes first."""
    keys = ["indicator", "economy"]
    sizes = headlines(table).set_index(keys)["change"].abs().rename("size")
    order = table.join(sizes, on=keys).assign(place=pd.factorize(table["indicator"])[0])
    order = order.rename_axis("row").sort_values(
        ["place", "size", "row"], ascending=[True, False, True]
    )
    return table.loc[order.index].reset_index(drop=True)
