"""Which of an earlier release's numbers this one gives differently, and why.

`verify` excuses a difference only if a change listed here can have caused it.
"""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.sources.files import read_parquet


class Recomputed(NamedTuple):
    """One indicator of an archived study, as this release has just run it."""

    settings: Mapping[str, Any]
    notices: set[str]  # their kinds
    is_short: bool  # under 48 observations
    counts_data_revisions: bool
    model: str  # as the fit describes itself

    @classmethod
    def of(cls, name: str, settings: Mapping[str, Any], folder: Path) -> "Recomputed":
        artifacts = {p: read_parquet(p) for p in folder.glob(f"results/*/{name}.*parquet")}
        kinds = {n["kind"] for _, facts in artifacts.values() for n in facts.get("notices", ())}
        own = artifacts.get(folder / f"results/filter/{name}.parquet")
        fit = artifacts.get(folder / f"results/estimate/{name}.parquet")
        if own is None or fit is None:  # a panel, whose series may differ in all this
            return cls(settings, kinds | {"shock", "bridged"}, True, False, "ARIMA")
        is_short = own[0]["value"].count() < 48
        return cls(
            settings, kinds, is_short, own[1]["counts_data_revisions"], fit[1]["description"]
        )

    def names(self, model: str) -> bool:
        return model in str(self.settings.get("model"))

    def has_output_gap(self, key: str) -> bool:
        return any(name in str(self.settings.get(key)) for name in ("OutputGap", "output-gap"))

    @property
    def chose_arima(self) -> bool:
        given = self.settings.get("model")
        is_fixed = isinstance(given, Mapping) and given.get("order") and not given.get("outliers")
        return "ARIMA" in self.model and not is_fixed

    @property
    def is_default(self) -> bool:
        return not self.settings.get("model") and not self.settings.get("method")


class Change(NamedTuple):
    release: str  # the first to have it
    why: str
    stages: tuple[str, ...]  # or one table of a stage, as "stage.table"
    applies: Callable[[Recomputed], bool] = lambda _: True


_FITS = ("estimate", "news", "backtest", "panel")  # the other stages use the archived fit
_FROM_THE_FIT = (*_FITS, "weights", "filter", "revisions")
CHANGES = [
    Change(
        "0.2.0",
        "a backtest leaves out a covariate that was not yet published or usable, and a seasonal "
        "series is scored without its seasons",
        ("backtest",),
    ),
    Change(
        "0.2.0",
        "HP has no real-time estimate from two observations, where it gave zero",
        ("revisions.real_time",),
        lambda run: "hp" in run.settings.get("beside", ()),
    ),
    Change(
        "0.2.0",
        "the default model counts a shock such as 2020's in the cycle alone",
        (*_FROM_THE_FIT, "advice"),
        lambda run: run.is_default and "shock" in run.notices,
    ),
    Change(
        "0.2.0",
        "a lone missing month no longer takes its neighbours' changes, or its quarter, with it",
        (*_FROM_THE_FIT, "align", "advice"),
        lambda run: "bridged" in run.notices,
    ),
    Change(
        "0.2.0",
        "a turning point needs a phase of some size",
        ("filter.turns", "revisions.signals"),
    ),
    Change(
        "0.2.0",
        "the band counts data revisions once enough vintages are stored",
        ("filter", "weights.reliability"),
        lambda run: run.counts_data_revisions,
    ),
    Change(
        "0.2.0",
        "Arima's automatic choice is steadier against outliers",
        _FITS,
        lambda run: run.chose_arima,
    ),
    Change("0.2.0", "the advice rests on Arima's automatic choice, which is steadier", ("advice",)),
    Change(
        "0.2.0",
        "an Arima in a Pool keeps its own dates",
        ("estimate",),
        lambda run: run.names("Pool") and run.names("Arima"),
    ),
    Change(
        "0.2.0",
        "empty periods no longer sway how Bvar differences a short series",
        _FROM_THE_FIT,
        lambda run: run.is_short and (run.is_default or run.names("Bvar")),
    ),
    Change(
        "0.3.0",
        "OutputGap, when it is fitted afresh, is an improved method (all that follows from the "
        "archived fit was checked)",
        _FITS,
        lambda run: run.has_output_gap("method"),
    ),
    Change(
        "0.3.0",
        "OutputGap, shown beside the indicator, is an improved method",
        ("revisions.real_time", "revisions.statistics"),
        lambda run: run.has_output_gap("beside"),
    ),
]


def is_later(release: str, than: object) -> bool:
    try:
        return _numbers(release) > _numbers(str(than))
    except ValueError:
        return False


def _numbers(release: str) -> tuple[int, ...]:
    return tuple(map(int, release.split(".")))


def reasons(written_by: object, stage: str, table: str, run: Recomputed) -> Iterator[str]:
    for change in CHANGES:
        reaches = stage in change.stages or f"{stage}.{table}" in change.stages
        if is_later(change.release, written_by) and reaches and change.applies(run):
            yield change.why
