"""The budget balance without the part that the cycle explains, by the EU's conventions."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from nowcycle.engine.derive import yearly_gap
from nowcycle.engine.result import Result
from nowcycle.errors import InputError, is_number, suggest
from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.dated import to_dated

# Points of GDP by which the general government's balance rises for each point of the gap. They are
# the European Commission's (DG ECFIN), as AMECO applied them in autumn 2022.
_MEMBERS = {
    ("AUT", "AT"): 0.571,
    ("BEL", "BE"): 0.615,
    ("BGR", "BG"): 0.298,
    ("CYP", "CY"): 0.504,
    ("CZE", "CZ"): 0.395,
    ("DEU", "DE"): 0.504,
    ("DNK", "DK"): 0.589,
    ("ESP", "ES"): 0.597,
    ("EST", "EE"): 0.486,
    ("FIN", "FI"): 0.582,
    ("FRA", "FR"): 0.63,
    ("GBR", "GB", "UK"): 0.55,
    ("GRC", "GR", "EL"): 0.524,
    ("HRV", "HR"): 0.443,
    ("HUN", "HU"): 0.453,
    ("IRL", "IE"): 0.522,
    ("ITA", "IT"): 0.544,
    ("LTU", "LT"): 0.399,
    ("LUX", "LU"): 0.462,
    ("LVA", "LV"): 0.378,
    ("MLT", "MT"): 0.479,
    ("NLD", "NL"): 0.605,
    ("POL", "PL"): 0.499,
    ("PRT", "PT"): 0.538,
    ("ROU", "RO"): 0.321,
    ("SVK", "SK"): 0.381,
    ("SVN", "SI"): 0.468,
    ("SWE", "SE"): 0.553,
}
SEMI_ELASTICITIES = {codes[0]: value for codes, value in _MEMBERS.items()}
_BY_ANY_CODE = {code: value for codes, value in _MEMBERS.items() for code in codes}
_LARGEST_SHARE = 100  # per cent of GDP
_FRACTION = 0.25  # a balance that never passes this for years on end is hardly in per cent


def adjusted_balance(
    gap: Any,
    balance: Any,
    semi_elasticity: float | str,
    one_offs: Any = None,
    *,
    fiscal_start: int | None = None,
    level: float = 0.9,
) -> pd.DataFrame:
    """The cyclical, adjusted and structural balance by year, in per cent of potential GDP.

        cyclical = ε × gap     adjusted = balance − cyclical     structural = adjusted − one_offs

    `adjusted_change` and `structural_change` are on the year before. Each of these five has a band,
    as in `structural_low` and `structural_high`, from the gap's joint errors across the years.

    Args:
        gap: a Result for 100·ln of GDP, or a yearly Series in per cent of potential. A Series has
            no errors, so its bands are NaN.
        balance: a yearly Series in per cent of actual GDP. A surplus is positive.
        semi_elasticity: ε, or the code of a member of the EU or the UK, such as "DEU".
        one_offs: as `balance`, and positive where they improve it. A year that they lack has no
            structural balance. Without them it equals the adjusted one.
        fiscal_start: the month in which the balance's years begin. Such a year is named by the
            calendar year in which it ends.
        level: the probability that a band covers.

    >>> import nowcycle as nc
    >>> import pandas as pd
    >>> gap, balance = pd.Series({2023: 1.0, 2024: -2.0}), pd.Series({2023: -2.5, 2024: -3.5})
    >>> nc.adjusted_balance(gap, balance, 0.5)["structural"].tolist()
    [-3.0, -2.5]
    """
    elasticity = semi_elasticity_of(semi_elasticity)
    if not is_number(level) or not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.9; got {level!r}.")
    headline = _in_per_cent(balance, "balance")
    gaps, covariance = _yearly_gap(gap, _first_month(balance, fiscal_start))
    shared = headline.dropna().index.intersection(gaps.dropna().index)
    if shared.empty:
        raise InputError("The gap and the balance have no year in common. Check their dates.")
    years = pd.RangeIndex(shared.min(), shared.max() + 1)

    table = pd.DataFrame({"balance": headline, "gap": gaps}).reindex(years)
    table["cyclical"] = elasticity * table["gap"]
    table["adjusted"] = table["balance"] - table["cyclical"]
    table["one_offs"] = 0.0 if one_offs is None else _in_per_cent(one_offs, "one_offs")
    table["structural"] = table["adjusted"] - table["one_offs"]
    table["adjusted_change"] = table["adjusted"].diff()
    table["structural_change"] = table["structural"].diff()

    se, change_se = _standard_errors(covariance.reindex(index=years, columns=years).to_numpy())
    for name in ("cyclical", "adjusted", "structural", "adjusted_change", "structural_change"):
        width = ndtri((1 + level) / 2) * elasticity * (change_se if "change" in name else se)
        table[f"{name}_low"], table[f"{name}_high"] = table[name] - width, table[name] + width
    return table.set_axis(pd.PeriodIndex.from_ordinals(years - 1970, freq="Y").rename("year"))


def balance_in_scenario(
    balance: pd.Series,
    semi_elasticity: float | str,
    baseline: Result,
    scenario: Result,
    fiscal_start: int | None = None,
) -> pd.Series:
    """With policy unchanged, the balance moves by ε for each per cent by which output differs from
    the baseline's. It is NaN in the years that either result lacks."""
    base, other = (
        1 + r.table(fiscal_start)["growth"].fillna(0) / 100 for r in (baseline, scenario)
    )
    difference = 100 * ((other / base).cumprod() - 1)
    by_year = difference.set_axis(_year_numbers(difference.index))
    moved = by_year.reindex(_year_numbers(balance.index)).to_numpy()
    return balance + semi_elasticity_of(semi_elasticity) * moved


def semi_elasticity_of(given: float | str) -> float:
    """The number itself, or the Commission's figure for a country's code."""
    if isinstance(given, str):
        if given.strip().upper() not in _BY_ANY_CODE:
            raise InputError(
                f"There is no published semi-elasticity for {given!r}: those of the EU's members "
                f"and the UK are known, by code. {suggest(given, SEMI_ELASTICITIES)} For another "
                "economy give a number, such as 0.5."
            )
        return _BY_ANY_CODE[given.strip().upper()]
    if not is_number(given) or not 0 <= given <= 1.5:
        raise InputError(
            "semi_elasticity is the points of GDP by which the balance rises for each point of the "
            f"gap, from 0 to 1.5 and usually near 0.5, or a country's code; got {given!r}."
        )
    return float(given)


def _standard_errors(covariance: Array) -> tuple[Array, Array]:
    """Of each year's gap, and of its change: neighbouring errors are alike, and mostly cancel."""
    variance = np.diag(covariance)
    of_change = variance[1:] + variance[:-1] - 2 * np.diag(covariance, 1)
    return np.sqrt(variance.clip(0)), np.sqrt(np.r_[np.nan, of_change].clip(0))


def _first_month(balance: Any, fiscal_start: int | None) -> int | None:
    """A balance on a fiscal PeriodIndex, such as Y-SEP, says itself when its years begin."""
    index = getattr(balance, "index", None)
    if not isinstance(index, pd.PeriodIndex) or index.freqstr == "Y-DEC":
        return fiscal_start
    own = index[0].start_time.month
    if fiscal_start not in (None, own):
        raise InputError(
            f"The balance's years begin in month {own}, but fiscal_start is {fiscal_start!r}."
        )
    return own


def _yearly_gap(gap: Any, fiscal_start: int | None) -> tuple[pd.Series, pd.DataFrame]:
    """The gap in per cent of potential, and its covariance, both by the number of the year."""
    if not isinstance(gap, Result):
        gaps, index = _by_year(gap, "gap"), getattr(gap, "index", None)
        own = index[0].start_time.month if isinstance(index, pd.PeriodIndex) else None
        if own not in (None, fiscal_start or 1):
            raise InputError(
                f"The gap's years begin in month {own}, and the balance's in month "
                f"{fiscal_start or 1}. Give both by the same years, or pass the Result itself."
            )
        return gaps, pd.DataFrame(dtype=float)
    if gap.method.traits.takes_a_ratio:
        raise InputError(f"A balance is adjusted by an output gap, not by the {gap.method.title}.")
    gaps, covariance = yearly_gap(gap, fiscal_start)
    years = _year_numbers(gaps.index)
    if gaps.abs().max() > _LARGEST_SHARE:
        raise InputError(
            f"The gap of {gap.observations.name} passes {_LARGEST_SHARE}% of potential. Estimate "
            "it from 100·ln of real GDP."
        )
    return gaps.set_axis(years), covariance.set_axis(years).set_axis(years, axis=1)


def _year_numbers(years: pd.Index) -> pd.Index:
    return pd.PeriodIndex(years).year.astype("int64")


def _in_per_cent(data: Any, name: str) -> pd.Series:
    series = _by_year(data, name)
    largest = series.abs().max()
    if largest > _LARGEST_SHARE:
        raise InputError(
            f"{name} reaches {largest:,.0f}, so it is not in per cent of GDP. Divide it by nominal "
            "GDP, and multiply by 100."
        )
    if name == "balance" and series.count() >= 5 and 0 < largest < _FRACTION:
        text = (
            f"balance never passes {largest:.2g}. If it is a fraction of GDP, multiply it by 100."
        )
        notify("units", text, name)
    return series


def _by_year(data: Any, name: str) -> pd.Series:
    """Indexed by the number of the year."""
    series = pd.Series(data) if isinstance(data, dict) else data
    if not isinstance(series, pd.Series):
        raise InputError(f"{name} must be a Series with one value a year, indexed by year.")
    dated = to_dated(series, name)
    years = dated.calendar.periods(dated.grid)
    if dated.calendar.kind == "Y":
        return pd.Series(dated.values, _year_numbers(years))
    if dated.calendar.code or years.min() < 1000:
        way_out = "Pass the Result itself" if name == "gap" else "Aggregate it to years first"
        raise InputError(f"{name} must have one value a year, and be indexed by year. {way_out}.")
    return pd.Series(dated.values, years)
