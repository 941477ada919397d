"""A run's estimates, whichever release stored them: one for each indicator or panel member."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from nowcycle.analysis.budget import semi_elasticity_of
from nowcycle.analysis.causes import Basis, Changes
from nowcycle.analysis.same_method import is_same_method
from nowcycle.errors import InputError
from nowcycle.methods.base import AnyMethod
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.knowledge import OWN, by_key
from nowcycle.sources.files import read_parquet
from nowcycle.study.archive import basis, own_code, releases

_METHOD = ("method", "model", "target")
_OWN_TABLE = re.compile(r"results/filter/([\w-]+)\.parquet")
_BATCH = re.compile(r"results/panel/([\w-]+)\.\w+\.parquet")
_DEFINITION: tuple[str, ...] = ("transform", "minus", "over", "frequency", "aggregation")
_DEFINITION += ("subject", "economy", "seasonal_adjustment")

Files = Mapping[str, Path]  # by their names in the study's folder


class Budget(NamedTuple):
    semi_elasticity: float
    fiscal_start: int
    series: tuple[str | None, ...]  # the balance and the one-offs

    @classmethod
    def of(cls, settings: Mapping[str, Any], fiscal_start: int | None) -> "Budget | None":
        if not (stated := settings.get("budget")):
            return None
        series = stated["balance"], stated["one_offs"]
        start = fiscal_start or stated["fiscal_start"] or settings["fiscal_start"] or 1
        return cls(semi_elasticity_of(stated["semi_elasticity"]), start, series)


@dataclass(frozen=True, eq=False)
class Stored:
    """An estimate as it was published, and the way to what it rested on."""

    cycle: Dated
    trend: Dated
    latest: int  # the last period with data
    is_output_gap: bool
    years: pd.DataFrame  # the table by year; empty if there was none
    budget: Budget | None
    settings: Mapping[str, Any]  # of the jobs that made it
    stated: list[dict[str, Any]]  # the assumptions and judgements, in the user's own figures
    release: str
    load: Callable[[AnyMethod | None], Basis]  # with a method that stands in for its own, if any

    @property
    def code(self) -> list[str]:
        """The user's files that its method needs."""
        return own_code.code_files([self.settings.get(k) for k in _METHOD])

    def basis(self, own_method: AnyMethod | None) -> Basis:
        """Code that a stored estimate names is never run: `own_method` takes its place."""
        if self.code and own_method is None:
            raise InputError(f"it used the study's own code ({', '.join(self.code)}).")
        return self.load(own_method if self.code else None)

    def changes_to(
        self, later: "Stored", own_method: AnyMethod | None
    ) -> tuple[Basis, Basis, Changes]:
        """The two bases, and what else changed from one to the other."""
        now = later.basis(own_method)
        then = self.basis(own_method or (basis.requested(later.settings) if self.code else None))
        is_improved = self._is_improved_by(later.release) or later._is_improved_by(self.release)
        if is_improved:  # so the earlier method can no longer be fitted
            then = then._replace(requested=None)
        old, new = self._definitions(), later._definitions()
        paths, later_paths = self._assumptions(), later._assumptions()
        # Each economy of a panel takes the covariates that its edition has.
        is_as_asked = old.keys() == new.keys() and all(
            self.settings.get(key) == later.settings.get(key) for key in _METHOD
        )
        has_other_series = by_key(then.inputs.series).keys() != by_key(now.inputs.series).keys()
        is_coverage = is_as_asked and has_other_series and not is_improved
        return (
            then,
            now,
            Changes(
                method=is_improved or not (is_coverage or is_same_method(then, now)),
                coverage=is_coverage,
                start=self.settings["start"] != later.settings["start"],
                redefined=[key for key in old if key in new and old[key] != new[key]],
                as_stated=[key for key in paths if paths[key] == later_paths.get(key)],
            ),
        )

    def _is_improved_by(self, release: str) -> bool:
        """Whether its settings, though they read the same, name another method by then."""
        return releases.has_improved(self.settings, self.release, release)

    def _definitions(self) -> dict[str, list[Any]]:
        specs = self.settings["series"].items()
        return {self._key(k): [spec.get(part) or None for part in _DEFINITION] for k, spec in specs}

    def _assumptions(self) -> dict[str, set[Any]]:
        paths: dict[str, set[Any]] = {}
        for row in self.stated:
            if row["kind"] == "assumption" and not row["scenario"]:
                figure = row["period"], row["value"], row["unit"]
                paths.setdefault(self._key(row["subject"]), set()).add(figure)
        return paths

    def _key(self, series: str) -> str:
        return OWN if series == next(iter(self.settings["series"])) else series


def every_estimate(files: Files) -> dict[tuple[str, str], Stored]:
    """By indicator and member. The member is "" but in a panel."""
    found = {}
    for name in files:
        if own := _OWN_TABLE.fullmatch(name):
            found[own[1], ""] = of_indicator(own[1], files)
        elif batch := _BATCH.fullmatch(name):
            found |= {(batch[1], member): each for member, each in of_batch(name, files)}
    return found


def of_indicator(name: str, files: Files) -> Stored:
    table, facts = read_parquet(files[f"results/filter/{name}.parquet"])
    earlier = [read_parquet(files[f"results/{s}/{name}.parquet"])[1] for s in ("align", "estimate")]
    calendar = Calendar(facts["calendar"])
    settings = earlier[0]["settings"] | earlier[1]["settings"] | facts["settings"]
    file = files.get(f"results/filter/{name}.years.parquet")
    years, of_years = read_parquet(file) if file else (pd.DataFrame(), {})
    return Stored(
        *_paths(table, calendar),
        latest=calendar.locate(facts["latest"])[0],
        is_output_gap=facts.get("trend_name") == "potential"
        or not years.empty
        or "potential_growth" in _table(files, f"results/filter/{name}.details.parquet"),
        years=years,
        budget=Budget.of(settings, of_years.get("budget_fiscal_start")),
        settings=settings,
        stated=_table(files, f"results/filter/{name}.stated.parquet").to_dict("records"),
        release=facts["code"]["packages"]["nowcycle"],
        load=partial(basis.of_indicator, name, files),
    )


def of_batch(name: str, files: Files) -> Iterator[tuple[str, Stored]]:
    table, facts = read_parquet(files[name])
    stem, panel = name.removesuffix(".parquet"), facts["settings"]
    periods, years, bases = (
        dict(list(each.groupby("series", sort=False))) if len(each) else {}
        for each in (table, *(_table(files, f"{stem}.{t}.parquet") for t in ("years", "basis")))
    )
    for summary in facts["summaries"]:
        if (rows := periods.get(member := summary["series"])) is None:
            continue  # it failed
        own = panel["members"][member]["keys"] if isinstance(panel["members"], dict) else {}
        calendar = Calendar(summary.get("calendar") or rows["frequency"].iloc[0])
        text = bases[member]["basis"].iloc[0] if member in bases else None
        yield (
            member,
            Stored(
                *_paths(rows, calendar),
                latest=calendar.locate(summary.get("latest") or rows["period"].iloc[-1])[0],
                is_output_gap=facts.get("trend_name") == "potential"
                or member in years
                or "potential_growth" in rows,
                years=years.get(member, pd.DataFrame()),
                budget=Budget.of(panel | own, summary.get("budget_fiscal_start")),
                settings=panel | own,
                stated=summary.get("stated", []),
                release=facts["code"]["packages"]["nowcycle"],
                load=partial(_of_member, text, panel | own),
            ),
        )


def _of_member(text: str | None, settings: Mapping[str, Any], stand_in: AnyMethod | None) -> Basis:
    if not text:
        raise InputError("the run did not keep the data and the fits of this panel.")
    return basis.from_text(text, settings, stand_in)


def _table(files: Files, name: str) -> pd.DataFrame:
    """Empty if the run's release had no such table."""
    return read_parquet(files[name])[0] if name in files else pd.DataFrame()


def _paths(table: pd.DataFrame, calendar: Calendar) -> tuple[Dated, Dated]:
    first = calendar.locate(table["period"].iloc[0])[0]
    cycle, trend = (Dated(k, calendar, first, table[k].to_numpy()) for k in ("cycle", "trend"))
    return cycle, trend
