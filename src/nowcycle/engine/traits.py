"""What a model or a method says of itself, in one record."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from nowcycle.series.observations import MIN_OBSERVATIONS


def _trait(combine: Callable[[Iterable[Any]], Any], default: Any = False) -> Any:
    return field(default=default, metadata={"combine": combine})


def _never(values: Iterable[bool]) -> bool:
    return False


def _union(sets: Iterable[frozenset[Any]]) -> frozenset[Any]:
    return frozenset().union(*sets)


@dataclass(frozen=True)
class Traits:
    """Each field says how the members of an ensemble or a pool combine, so none is forgotten."""

    # How it wants its data.
    takes_covariates: bool = _trait(any)
    takes_levels: bool = _trait(any)  # its covariates are in levels, and not stationary
    # It needs one covariate of each of these groups.
    required_covariates: frozenset[tuple[str, ...]] = _trait(_union, frozenset())
    plain_levels: frozenset[str] = _trait(_union, frozenset())  # covariates that are never logged
    takes_a_ratio: bool = _trait(any)  # the series itself is never logged
    uses_finest_calendar: bool = _trait(any)
    finds_shocks: bool = _trait(any)  # `shocks` is "auto" by default
    least_observations: int = _trait(max, MIN_OBSERVATIONS)
    # What it assumes of them.
    is_seasonal: bool = _trait(all)
    has_one_growth_rate: bool = _trait(all)
    # What it gives.
    is_output_gap: bool = _trait(all)  # its trend is potential output
    forecasts: bool = _trait(all)  # it has estimates after the series' last observation
    is_one_sided: bool = _trait(all)  # nothing later than a period enters its estimate
    errors_are_revisions: bool = _trait(all)  # enough later data would end all doubt
    has_weights: bool = _trait(all)  # it is linear in the data, given its parameters
    has_sources: bool = _trait(_never)  # it says what each series adds, though it is not linear
    has_draws: bool = _trait(any)
    has_components: bool = _trait(_never)  # `decompose` finds a seasonal with it
    is_joint: bool = _trait(_never)  # it gives each covariate a cycle of its own

    @classmethod
    def combined(cls, members: Sequence["HasTraits"]) -> "Traits":
        each = [member.traits for member in members]
        rules = {trait.name: trait.metadata["combine"] for trait in fields(cls)}
        return cls(**{name: rule(getattr(t, name) for t in each) for name, rule in rules.items()})

    @property
    def has_contributions(self) -> bool:
        return self.has_weights or self.has_sources

    @property
    def trend_name(self) -> str:
        return "potential" if self.is_output_gap else "trend"

    @property
    def cycle_name(self) -> str:
        return "output gap" if self.is_output_gap else "cycle"


class HasTraits:
    """A subclass sets `traits`."""

    @property
    def traits(self) -> Traits:
        return Traits()
