"""Checking an archived fit: it must be the one that the archived data give.

Parameters are held to the estimates that they lead to. On a flat ridge of the likelihood, two
searches can end far apart and mean the same.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from nowcycle.analysis.causes import Basis
from nowcycle.errors import InputError
from nowcycle.sources.files import read_parquet
from nowcycle.study.archive import basis, differences, estimates, recomputation
from nowcycle.study.archive.differences import Tolerance
from nowcycle.study.archive.estimates import Stored


def of_indicator(
    name: str, stored: Path, folder: Path, tolerance: Tolerance
) -> Iterator[tuple[str, str]]:
    """Differences, as `differences.in_tables` gives them, from the fresh fit in `folder`."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.glob("results/*/*")}
    own = f"results/estimate/{name}.parquet"
    with contextlib.chdir(folder):  # it has the study's code only if that may be run
        code = basis.requested(read_parquet(files[own])[1]["settings"])
    try:
        archived, fresh = (
            _estimates(basis.of_indicator(name, files | {own: path}, code=code))
            for path in (stored, recomputation.fresh_fit(folder, own))
        )
    except InputError:
        yield "", "cannot be read"
        return
    for column, text in differences.in_tables(archived, fresh, tolerance):
        yield column, f"is not the fit that the data give: with it, {text}"
        return


def _estimates(given: Basis) -> pd.DataFrame:
    """Without assumptions and judgement, which could hide a difference."""
    knowledge = given.inputs.knowledge.of_the_past()
    inputs = given.inputs._replace(knowledge=knowledge, vintages=None)
    frame = given._replace(inputs=inputs).result().to_frame()[["cycle", "trend", "se"]]
    return frame.assign(period=frame.index.astype(str)).reset_index(drop=True)


def of_batch(
    name: str, archived: Mapping[str, Path], folder: Path, tolerance: float
) -> Iterator[tuple[str, str]]:
    """Each member's data and knowledge must be the recomputed ones, and with its archived fit
    they must give its archived estimates."""
    try:
        then, now = (_records(path) for path in (archived[name], folder / name))
        members = dict(estimates.of_batch(name.replace(".basis.", "."), archived))
    except (InputError, KeyError, ValueError):
        yield "", "cannot be read"
        return
    for text in differences.in_records(then, now, Tolerance(tolerance), "the list of members"):
        yield "basis", text
        return
    for member, stored in members.items():
        for column, text in () if stored.code else _drift(stored, Tolerance(tolerance)):
            yield column, f"with the archived fit of {member}, {text}"


def _records(path: Path) -> dict[str, object]:
    table = read_parquet(path)[0]
    texts = dict(zip(table.get("series", ()), table.get("basis", ()), strict=True))
    return {member: json.loads(text) | {"fitted": None} for member, text in texts.items()}


def _drift(stored: Stored, tolerance: Tolerance) -> Iterator[tuple[str, str]]:
    try:
        result = stored.basis(None).result(reach=stored.cycle.stop - 1)
    except InputError as error:
        yield "", f"there is no estimate: {error}"
        return
    then = pd.DataFrame({"cycle": stored.cycle.values, "trend": stored.trend.values})
    now = pd.DataFrame({name: np.asarray(getattr(result, name)) for name in then})
    yield from differences.in_tables(then, now, tolerance)
