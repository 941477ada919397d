"""Which of an earlier release's numbers this one gives differently, and why.

`verify` excuses a difference only if a change listed here can have caused it.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from nowcycle.errors import InputError
from nowcycle.sources.files import read_parquet
from nowcycle.study.archive.differences import COUNTED_IN_DRAWS


class Recomputed(NamedTuple):
    """One indicator of an archived study, as this release has just run it."""

    settings: Mapping[str, Any]
    notices: set[str]  # their kinds
    is_short: bool  # under 48 observations
    counts_data_revisions: bool
    model: str  # as the fit describes itself
    has_forecasts: bool = False  # its file says which year is the last with data
    shocked_assumption: bool = False  # the archived run found a shock in the assumed path

    @classmethod
    def of(
        cls, name: str, settings: Mapping[str, Any], folder: Path, archived: Mapping[str, Path]
    ) -> "Recomputed":
        artifacts = {p: read_parquet(p) for p in folder.glob(f"results/*/{name}.*parquet")}
        kinds = {n["kind"] for _, facts in artifacts.values() for n in facts.get("notices", ())}
        own = artifacts.get(folder / f"results/filter/{name}.parquet")
        fit = artifacts.get(folder / f"results/estimate/{name}.parquet")
        if own is None or fit is None:  # a panel, whose series may differ in all this
            return cls(settings, kinds | {"shock", "bridged"}, True, False, "ARIMA")
        is_short = own[0]["value"].count() < 48
        is_cut = bool(artifacts[folder / f"results/align/{name}.parquet"][1]["last_actual"])
        counts_revisions = own[1]["counts_data_revisions"]
        was_shocked = _has_shocked_assumption(archived.get(f"results/filter/{name}.parquet"))
        model = fit[1]["description"]
        return cls(settings, kinds, is_short, counts_revisions, model, is_cut, was_shocked)

    def names(self, model: str) -> bool:
        return model in str(self.settings.get("model"))

    def names_method(self, *spellings: str) -> bool:
        return any(each in str(self.settings.get("method")).lower() for each in spellings)

    def sets(self, key: str) -> bool:
        return bool(self.settings.get(key))

    @property
    def has_steps_or_shocks(self) -> bool:
        return self.sets("breaks") or self.sets("shocks") or "shock" in self.notices

    @property
    def chose_arima(self) -> bool:
        given = self.settings.get("model")
        is_fixed = isinstance(given, Mapping) and given.get("order") and not given.get("outliers")
        return "ARIMA" in self.model and not is_fixed

    @property
    def is_default(self) -> bool:
        return not self.settings.get("model") and not self.settings.get("method")


def _has_shocked_assumption(archived: Path | None) -> bool:
    with contextlib.suppress(InputError, KeyError):  # release 0.1 had neither column
        if archived:
            table = read_parquet(archived)[0]
            return bool(table.loc[table["assumed"].eq(True), "shock"].any())
    return False


class Change(NamedTuple):
    release: str  # the first to have it
    why: str
    stages: tuple[str, ...]  # or one table of a stage, as "stage.table"; its first is "parquet"
    applies: Callable[[Recomputed], bool] = lambda _: True
    columns: tuple[str, ...] = ()  # by default, all


def _names_output_gap(setting: Any) -> bool:
    return any(name in str(setting) for name in ("OutputGap", "output-gap"))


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
        lambda run: _names_output_gap(run.settings.get("method")),
    ),
    Change(
        "0.3.0",
        "OutputGap, shown beside the indicator, is an improved method",
        ("revisions.real_time", "revisions.statistics"),
        lambda run: _names_output_gap(run.settings.get("beside")),
    ),
    Change(
        "0.3.0",
        "a scenario continues the baseline's path of the same series, and is not taken for history",
        ("context", "filter.scenarios"),
        lambda run: run.sets("scenarios"),
    ),
    Change(
        "0.3.0",
        "an assumed path no longer sizes a break, and is not searched for shocks",
        ("weights", "filter", "revisions", "news"),
        lambda run: run.sets("assume") and (run.sets("breaks") or run.shocked_assumption),
    ),
    Change(
        "0.3.0",
        "a covariate's trend, such as the natural rate, takes that series' declared breaks",
        ("filter.details",),
        lambda run: isinstance(run.settings.get("breaks"), Mapping),
    ),
    Change(
        "0.3.0",
        "the credit buffer and the parts of a Beveridge-Nelson gap follow from the gap as it is "
        "shown, with its shocks and breaks",
        ("filter.details",),
        lambda run: run.has_steps_or_shocks and run.names_method("credit", "beveridge", "bn"),
    ),
    Change(
        "0.3.0",
        "an ensemble's band counts only the members that have one in each period",
        ("estimate", "filter", "weights.reliability", "backtest", "panel"),
        lambda run: run.names_method("ensemble"),
        columns=("se", "trend_se", "below_zero", "mse", "coverage"),
    ),
    Change(
        "0.3.0",
        "every method that is shown beside the indicator is in its league",
        ("backtest.parquet", "backtest.league"),
        lambda run: any(each not in ("cf", "hp") for each in run.settings.get("beside", ())),
    ),
    Change(
        "0.3.0",
        "a series that has values in only some rows of its table is read at its own frequency",
        (*_FROM_THE_FIT, "align", "advice", "context"),
        lambda run: "frequency" in run.notices,
    ),
    Change(
        "0.3.0",
        "figures after a file's last actual year are no longer taken for data",
        (*_FROM_THE_FIT, "align", "advice", "context"),
        lambda run: run.has_forecasts,
    ),
    Change(
        "0.3.0",
        "the chances of a turn are counted in other random draws",
        ("filter", "backtest"),
        columns=COUNTED_IN_DRAWS,
    ),
]


def is_later(release: str, than: object) -> bool:
    try:
        return _numbers(release) > _numbers(str(than))
    except ValueError:
        return False


def _numbers(release: str) -> tuple[int, ...]:
    return tuple(map(int, release.split(".")))


def has_improved(settings: Mapping[str, Any], since: object, by: str) -> bool:
    """Whether the method that these settings ask for became another between two releases."""
    improved_in = {
        "0.2.0": not settings.get("model") and not settings.get("method"),
        "0.3.0": _names_output_gap(settings.get("method")),
    }
    return any(
        applies and is_later(release, since) and not is_later(release, by)
        for release, applies in improved_in.items()
    )


def reasons(
    written_by: object, stage: str, table: str, column: str, run: Recomputed
) -> Iterator[str]:
    for change in CHANGES:
        reaches = stage in change.stages or f"{stage}.{table}" in change.stages
        reaches &= not change.columns or column in change.columns
        if is_later(change.release, written_by) and reaches and change.applies(run):
            yield change.why
