"""What `nowcycle filter` and `nowcycle gap` share: from files and flags to a result."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.api import extract
from nowcycle.cli.notes import note
from nowcycle.cli.steering import growth_from, judgement_from
from nowcycle.diagnostics.covariates import stationary_transform
from nowcycle.engine.result import Result
from nowcycle.errors import InputError, suggest
from nowcycle.notices import collecting
from nowcycle.series.alignment import bridge_lone_months
from nowcycle.series.assumptions import continued_series
from nowcycle.series.transforms import CHANGES, TRANSFORMS, transform
from nowcycle.sources.reader import read, read_vintages


class Known(NamedTuple):
    """The flags that say what the analyst knows."""

    horizon: int
    exclude: list[str] | None
    shocks: list[str] | None
    breaks: list[str] | None
    assume: list[Path] | None
    growth: list[str] | None
    keep_history: bool | None
    judgement: list[str] | None
    vintages: Path | None
    table: bool | None
    table_start: int | None

    @classmethod
    def of(cls, horizon: int, flags: dict[str, Any], fiscal_start: int | None) -> "Known":
        """Unless told otherwise, the table's years are those of the file."""
        known = cls(horizon, **flags)
        return known._replace(table_start=fiscal_start) if known.table_start is None else known


class Given(NamedTuple):
    """A series as its file has it, and the transform that it gets."""

    raw: pd.Series
    kind: str

    def transformed(self, raw: pd.Series | None = None) -> pd.Series:
        raw = self.raw if raw is None else raw
        if self.kind == "none":
            return raw
        return transform(bridge_lone_months(raw) if self.kind in CHANGES else raw, self.kind)


def covariates_in(files: list[Path], taken: Iterable[str], levels: bool) -> dict[str, Given]:
    covariates: dict[str, Given] = {}
    for file in files:
        for name, series in read(file).items():
            name = f"{name} ({file})" if name in (*taken, *covariates) else name
            kind = stationary_transform(series)
            if levels:
                kind = "log" if kind == "growth" else "none"
            note(f"Covariate {name}: {TRANSFORMS[kind]}.")
            covariates[name] = Given(series, kind)
    return covariates


def estimate(given: Mapping[str, Given], method: Any, known: Known) -> Result:
    """The first of `given` is the series itself."""
    (_, x), *others = ((name, each.transformed()) for name, each in given.items())
    shocks: Any = known.shocks
    if shocks in (["auto"], ["none"]):
        shocks = "auto" if shocks == ["auto"] else []
    assume: dict[str, Any] = _assumed(known.assume or [], given)
    if known.growth:
        if (own := next(iter(given))) in assume:
            raise InputError(f"{own} has a path from both --assume and --growth. Give one.")
        assume[own] = growth_from(known.growth)
    with collecting():  # the result has them all
        return extract(
            x,
            covariates=dict(others),
            method=method,
            exclude=known.exclude,
            shocks=shocks,
            breaks=known.breaks,
            assume=assume or None,
            keep_history=bool(known.keep_history),
            judgement=judgement_from(known.judgement or []) or None,
            vintages=read_vintages(known.vintages) if known.vintages else None,
            horizon=known.horizon,
        )


def _assumed(files: list[Path], given: Mapping[str, Given]) -> dict[str, pd.Series]:
    """Each path continues the data of its name. With one series, any name will do."""
    names = {str(each.raw.name): name for name, each in given.items()} | {k: k for k in given}
    paths = {}
    for file in files:
        held = read(file)
        for label, path in held.items():
            if label not in names and (len(held) > 1 or len(given) > 1):
                raise InputError(
                    f"{file} holds {label!r}, which is none of the series. {suggest(label, names)}"
                )
            name = names.get(label, next(iter(given)))
            paths[name] = given[name].transformed(continued_series(given[name].raw, path))
    return paths
