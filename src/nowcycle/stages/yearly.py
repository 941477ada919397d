"""The table by year, with the official figures and the budget beside the estimate."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from nowcycle.analysis.budget import adjusted_balance, balance_in_scenario, semi_elasticity_of
from nowcycle.engine.result import Result
from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.series.alignment import aggregate
from nowcycle.series.units import per_cent

_OF_THE_BUDGET = ["balance", "cyclical", "structural", "structural_low", "structural_high"]


@dataclass(frozen=True)
class Yearly:
    """An indicator's yearly tables, for its `baseline` and for any other result of its data.

    Each has the year as a first column of text, and is empty where it does not apply.
    """

    baseline: Result
    settings: Mapping[str, Any]
    official: Mapping[str, pd.Series]
    figures: Mapping[str, pd.Series]  # the budget's series and `official_figures`, by their keys

    @property
    def fiscal_start(self) -> int:
        return self.settings["fiscal_start"] or _first_month(self.baseline.cycle) or 1

    @property
    def budget_fiscal_start(self) -> int | None:
        if "balance" not in self.figures:
            return None
        stated = self.settings["budget"]["fiscal_start"]
        return stated or _first_month(self.figures["balance"]) or self.fiscal_start

    def table(self, result: Result, is_scenario: bool = False) -> pd.DataFrame:
        """Any method but an output gap has one only if the config speaks of years."""
        is_asked_for = bool(self.settings["fiscal_start"] or self.settings["budget"])
        if not (is_asked_for or result.method.traits.is_output_gap):
            return pd.DataFrame()
        try:
            table = _by_number(result.table(self.settings["fiscal_start"]))
        except InputError:
            if is_asked_for:
                raise
            return pd.DataFrame()  # weekly data, say, or a series that is not in logs
        table = table.join(self._officials().loc[table.index[0] :], how="outer")
        table["status"] = table["status"].fillna("")
        if "judged" in table:
            table["judged"] = table["judged"].eq(True)
        if "balance" in self.figures:
            table = table.join(self._budget(result, is_scenario)[_OF_THE_BUDGET])
            table["cyclical"] = self._cyclical(result)
        return _with_years(table)

    def budget(self) -> pd.DataFrame:
        has_one = "balance" in self.figures
        return _with_years(self._budget(self.baseline)) if has_one else pd.DataFrame()

    def facts_of_budget(self) -> dict[str, Any]:
        if "balance" not in self.figures:
            return {}
        budget = self.settings["budget"]
        elasticity = semi_elasticity_of(budget["semi_elasticity"])
        return {**budget, "semi_elasticity": elasticity, "fiscal_start": self.budget_fiscal_start}

    def _budget(self, result: Result, is_scenario: bool = False) -> pd.DataFrame:
        start, elasticity = self.budget_fiscal_start, self.settings["budget"]["semi_elasticity"]
        assert start is not None
        balance, one_offs = (
            _in_years(self.figures[key], start) if key in self.figures else None
            for key in ("balance", "one_offs")
        )
        if is_scenario:
            balance = balance_in_scenario(balance, elasticity, self.baseline, result, start)
        table = adjusted_balance(result, balance, elasticity, one_offs, fiscal_start=start)
        return _by_number(table)

    def _cyclical(self, result: Result) -> pd.Series:
        """It needs no balance, so it shows what a forecast or a scenario costs in later years."""
        gap = _by_number(result.table(self.budget_fiscal_start)["gap"])
        return semi_elasticity_of(self.settings["budget"]["semi_elasticity"]) * gap

    def _officials(self) -> pd.DataFrame:
        """Each in the table's years, if its own periods fit into them."""
        first = next(iter(self.official.values()), None)
        columns = {"official": self._year_means(first)}
        if "potential" in self.figures:
            level = self._year_means(np.exp(self.figures["potential"] / 100))
            columns["official_potential_growth"] = per_cent(100 * np.log(level).diff())
        for key in self.figures.keys() & {"potential_growth", "natural_rate"}:
            columns[f"official_{key}"] = self._year_means(self.figures[key])
        if "structural" in self.figures:  # in the budget's years, as ours is
            start = self.budget_fiscal_start or self.fiscal_start
            columns["official_structural"] = _by_number(
                _in_years(self.figures["structural"], start)
            )
        return pd.DataFrame(dict(sorted(columns.items()))).dropna(how="all").sort_index()

    def _year_means(self, x: pd.Series | None) -> pd.Series:
        if x is not None:
            with collecting(), contextlib.suppress(InputError):
                return _by_number(aggregate(x, "A", fiscal_start=self.fiscal_start))
        return pd.Series(index=pd.Index([], dtype="int64"), dtype=float)


def _first_month(x: pd.Series) -> int | None:
    """That of a series whose own years are fiscal."""
    is_fiscal = x.index.freqstr.startswith("Y") and x.index.freqstr != "Y-DEC"
    return int(x.index[0].start_time.month) if is_fiscal else None


def _in_years(x: pd.Series, fiscal_start: int) -> pd.Series:
    """A yearly series is taken to be in these years already."""
    return x if x.index.freqstr.startswith("Y") else aggregate(x, "A", fiscal_start=fiscal_start)


def _by_number(table: Any) -> Any:
    """So that calendar and fiscal years of one name share a row."""
    return table.set_axis(table.index.year.astype("int64"))


def _with_years(table: pd.DataFrame) -> pd.DataFrame:
    table = table.set_axis(pd.Index(table.index.astype(str), name="year")).reset_index()
    table.attrs = {}
    return table
