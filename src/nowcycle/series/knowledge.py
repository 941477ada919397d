"""What the analyst knows beyond the data: parsed once, and storable with a forecast round."""

import datetime
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.errors import InputError, check_choice, check_flag, is_number
from nowcycle.series.calendars import Calendar
from nowcycle.series.dated import Dated
from nowcycle.series.paths import AssumedPath
from nowcycle.series.spells import Spell, parse_spells

KNOWLEDGE_FORMAT = 1
AUTO = "auto"
OWN = ""  # stands for the series of interest, whatever it is called
KEYWORDS = ("exclude", "shocks", "breaks", "assume", "keep_history", "judgement")


class Judgement(NamedTuple):
    """A quantity is held to be `value` in each year or period of a spell, give or take `se`."""

    quantity: str
    when: Spell
    value: float
    se: float = 0.0

    def __str__(self) -> str:
        doubt = f" ± {self.se:g}" if self.se else ""
        return f"{self.quantity} in {self.when} = {self.value:g}{doubt}"


@dataclass(frozen=True)
class Knowledge:
    """`shocks` is None where the method decides whether to look for them. `breaks` and `assume`
    are by the series' name, with `OWN` for the series of interest."""

    exclude: tuple[Spell, ...] = ()
    shocks: tuple[Spell, ...] | str | None = None
    breaks: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    assume: Mapping[str, AssumedPath] = field(default_factory=dict)
    keep_history: bool = False
    judgement: tuple[Judgement, ...] = ()

    @classmethod
    def parse(
        cls,
        series: Sequence[Dated],
        exclude: Any = None,
        shocks: Any = None,
        breaks: Any = None,
        assume: Any = None,
        keep_history: bool = False,
        judgement: Any = None,
    ) -> "Knowledge":
        """From the keywords of `extract`, for a series and its covariates."""
        check_flag("keep_history", keep_history)
        calendar = series[0].calendar
        return cls(
            parse_spells(exclude, calendar),
            parse_shocks(shocks, calendar),
            _parse_breaks(breaks, series),
            parse_assumptions(assume, series),
            bool(keep_history),
            parse_judgement(judgement, calendar),
        )

    @property
    def declared_shocks(self) -> tuple[Spell, ...]:
        return self.shocks if isinstance(self.shocks, tuple) else ()

    def looks_for_shocks(self, by_default: bool) -> bool:
        return by_default if self.shocks is None else self.shocks == AUTO

    def of_the_past(self) -> "Knowledge":
        """Without assumptions and judgement, from which no parameter may learn."""
        return Knowledge(self.exclude, self.shocks, self.breaks)

    def without_assumptions(self) -> "Knowledge":
        return replace(self, assume={}, keep_history=False)

    def to_dict(self) -> dict[str, Any]:
        """As JSON can hold it."""
        spells = [_stored(spell) for spell in self.declared_shocks]
        return {
            "format": KNOWLEDGE_FORMAT,
            "exclude": [_stored(spell) for spell in self.exclude],
            "shocks": spells if isinstance(self.shocks, tuple) else self.shocks,
            "breaks": {name: _stored(labels) for name, labels in self.breaks.items()},
            "assume": {
                name: [_stored(path.labels), list(path.values), path.is_growth]
                for name, path in self.assume.items()
            },
            "keep_history": self.keep_history,
            "judgement": [[j.quantity, _stored(j.when), j.value, j.se] for j in self.judgement],
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Knowledge":
        if stored["format"] > KNOWLEDGE_FORMAT:
            raise InputError("These assumptions are in a newer format. Upgrade nowcycle.")
        shocks = stored["shocks"]
        return cls(
            tuple(Spell(*_labels(ends)) for ends in stored["exclude"]),
            tuple(Spell(*_labels(ends)) for ends in shocks) if isinstance(shocks, list) else shocks,
            {name: _labels(labels) for name, labels in stored["breaks"].items()},
            {
                name: AssumedPath(_labels(labels), tuple(values), is_growth)
                for name, (labels, values, is_growth) in stored["assume"].items()
            },
            stored["keep_history"],
            tuple(
                Judgement(quantity, Spell(*_labels(ends)), value, se)
                for quantity, ends, value, se in stored["judgement"]
            ),
        )


def by_key(series: Sequence[Dated]) -> dict[str, Dated]:
    """The series, under the names by which `Knowledge` knows them."""
    return {OWN: series[0]} | {each.name: each for each in series[1:]}


def seen_alike(finds_shocks: bool, name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """From a method's keywords, those under which a peer sees the series alone as it does."""
    breaks, shocks = options.get("breaks"), options.get("shocks")
    return {
        "exclude": options.get("exclude"),
        "breaks": breaks.get(name) if isinstance(breaks, Mapping) else breaks,
        "shocks": (AUTO if finds_shocks else []) if shocks is None else shocks,
    }


def parse_shocks(shocks: Any, calendar: Calendar) -> tuple[Spell, ...] | str | None:
    if shocks is None or (isinstance(shocks, str) and shocks == AUTO):
        return shocks
    return parse_spells(shocks, calendar, "shocks")


def parse_assumptions(assume: Any, series: Sequence[Dated]) -> dict[str, AssumedPath]:
    """`assume` is a path for the first series, or paths by name."""
    if assume is None:
        return {}
    is_by_name = isinstance(assume, Mapping | pd.DataFrame)
    if isinstance(assume, Mapping) and assume and all(map(is_number, assume.values())):
        is_by_name = any(each.name in assume for each in series)  # or else, values by period
    paths = assume if is_by_name else {series[0].name: assume}
    named = _named(paths, series, "assume")
    return {key: AssumedPath.of(path, by_key(series)[key]) for key, path in named.items()}


def parse_judgement(judgement: Any, calendar: Calendar) -> tuple[Judgement, ...]:
    """`judgement` holds, by quantity and then by period, a value or a (value, se) pair."""
    if judgement is None:
        return ()
    if not isinstance(judgement, Mapping) or not all(
        isinstance(each, Mapping | pd.Series) for each in judgement.values()
    ):
        raise InputError(
            f"judgement takes values by quantity and period, as {{'gap': {{'2031': 0}}}}; got "
            f"{judgement!r}."
        )
    parsed = []
    for quantity, by_period in judgement.items():
        for when, held in by_period.items():
            spell = Spell.parse(when, "judgement")
            spell.on(calendar, "A judgement's span")
            value, se = held if isinstance(held, tuple | list) and len(held) == 2 else (held, 0)
            if not is_number(value) or not is_number(se) or se < 0:
                raise InputError(
                    f"The judgement on {quantity} in {spell} must be a number, or a number and a "
                    f"standard error that is not negative; got {held!r}."
                )
            parsed.append(Judgement(str(quantity), spell, float(value), float(se)))
    return tuple(parsed)


def _parse_breaks(breaks: Any, series: Sequence[Dated]) -> dict[str, tuple[Any, ...]]:
    """`breaks` holds periods of the first series, or such lists by name."""
    by_name = breaks if isinstance(breaks, Mapping) else {series[0].name: breaks}
    parsed = {}
    for key, given in _named(by_name, series, "breaks").items():
        labels = [] if given is None else [given] if np.ndim(given) == 0 else list(given)
        if any(np.ndim(label) for label in labels):
            raise InputError(f"breaks takes the first period of each new level; got {labels!r}.")
        for label in labels:
            by_key(series)[key].calendar.locate(label)
        if labels:
            parsed[key] = tuple(labels)
    return parsed


def _named(given: Any, series: Sequence[Dated], keyword: str) -> dict[str, Any]:
    keys = {each.name: key for key, each in by_key(series).items()}
    if "gdp" in given and series[0].name not in given:  # as `output_gap` calls its argument
        keys.setdefault("gdp", OWN)
    for name in given:
        check_choice(f"A series in {keyword}", str(name), keys)
    return {keys[str(name)]: value for name, value in given.items()}


def _stored(labels: Sequence[Any]) -> list[Any]:
    def one(label: Any) -> Any:
        if isinstance(label, pd.Period):  # "2027" alone would not say which fiscal year
            return [label.ordinal, label.freqstr]
        if isinstance(label, datetime.datetime):
            return str(label.date())
        return int(label) if isinstance(label, numbers.Integral) else str(label)

    return [one(label) for label in labels]


def _labels(stored: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(
        pd.Period(ordinal=each[0], freq=each[1]) if isinstance(each, list) else each
        for each in stored
    )
