"""What config/config.yaml may say. docs/config.md describes each key."""

# ruff: noqa: RUF012 (pydantic copies a default for each instance)

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from nowcycle.analysis.budget import semi_elasticity_of
from nowcycle.api import choose
from nowcycle.errors import InputError, check_choice
from nowcycle.methods.base import AnyMethod
from nowcycle.methods.registry import (
    UnknownKey,
    build_method,
    build_model,
    build_target,
    from_settings,
)
from nowcycle.series.alignment import AGGREGATIONS
from nowcycle.series.calendars import Calendar
from nowcycle.series.knowledge import parse_shocks
from nowcycle.series.observations import MAX_HORIZON
from nowcycle.series.spells import parse_spells
from nowcycle.series.transforms import TRANSFORMS
from nowcycle.sources.services import SERVICES, Settings
from nowcycle.study.config import keywords
from nowcycle.study.config.fields import (
    NUMBERS,
    Frequency,
    LastActual,
    Length,
    Month,
    Name,
    Period,
    Section,
    as_lists,
    checked,
    one_of,
    one_or_many,
    switch,
)
from nowcycle.study.config.paths import (
    Path,
    checked_assumptions,
    checked_judgement,
    paths_by_series,
)
from nowcycle.study.config.peers import Peer, check_peers, league_of
from nowcycle.study.config.selection import is_pattern

CONFIG_VERSION = 1
FROM_FILE = "file"  # the transform that the source's file gives each of its series
FINAL = "final"  # as a league's reference: the estimate from the whole sample
OFFICIAL_FIGURES = ("potential", "potential_growth", "natural_rate", "structural")


Assumptions = Annotated[Any, NUMBERS, AfterValidator(checked_assumptions)]
Judgement = Annotated[Any, NUMBERS, AfterValidator(checked_judgement)]
Peers = Annotated[Any, NUMBERS, checked(check_peers)]


def _check_service(given: Mapping[str, str]) -> None:
    if len(given) != 1:
        raise InputError("give one service and its code, as {eurostat: FLOW/KEY}.")
    check_choice("The service", next(iter(given)), SERVICES)


class Source(Section):
    """A file, a service, or both: the file then serves until the first refresh.

    A pattern such as data/*.csv makes one source a file, named by its stem; the code "*" then asks
    the service for that name.
    """

    file: str | None = None
    name: str | None = None
    fred: str | None = None
    alfred: str | None = None
    ecb: str | None = None
    eurostat: str | None = None
    oecd: str | None = None
    imf: str | None = None
    bis: str | None = None
    ameco: str | None = None
    url: str | None = None
    publisher: str | None = None  # for the report; by default the service's name
    otherwise: list[Annotated[dict[str, str], checked(_check_service)]] = []
    optional: bool = False  # if it is absent, short or ended, the study runs without it
    longest: bool = False  # of the series that an SDMX key matches, keep one
    vintages: bool = False  # the file is a table of vintages
    frequency: Frequency | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: int | str | None = None
    encoding: str | None = None
    cells: str | None = None
    period_column: str | None = None
    fiscal_start: Month | None = None
    last_actual: LastActual = None  # later figures are forecasts; by default as the file says

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if sum(getattr(self, service) is not None for service in SERVICES) > 1:
            raise InputError(f"a source has only one of {', '.join(SERVICES)}.")
        if not self.file and not (self.service and self.name):
            raise InputError(f"a source needs a file, or a name and one of {', '.join(SERVICES)}.")
        return self

    @property
    def service(self) -> tuple[str, str] | None:
        """The service, and the code to ask it for."""
        for service in SERVICES:
            if code := getattr(self, service):
                return service, str(self.name if code == "*" else code)
        return None

    @property
    def choices(self) -> list[tuple[str, str]]:
        """What to ask for, in order."""
        later = [pair for each in self.otherwise for pair in each.items()]
        return [self.service, *later] if self.service else []

    @property
    def options(self) -> dict[str, Any]:
        """For the reader."""
        keys = {"frequency", "decimal", "date_order", "sheet", "encoding"}
        keys |= {"cells", "period_column", "fiscal_start"}
        return self.model_dump(include=keys, exclude_none=True)

    @property
    def reading(self) -> dict[str, Any]:
        """All that decides which data its bytes give."""
        return self.options | self.model_dump(include={"last_actual"}, exclude_defaults=True)


class Series(Section):
    """Worked out in this order: source, minus, over, last_actual, seasonal_adjustment, frequency,
    transform."""

    source: str
    column: str | Annotated[list[str], Field(min_length=1)] | None = None
    without: Annotated[list[str], BeforeValidator(as_lists)] = []  # of many columns
    subject: str | None = None  # of the World Economic Outlook, in place of a column
    economy: str | None = None  # with none, a subject makes a panel of all economies
    chain: str | None = None  # the subject whose growth rates give the level
    minus: str | None = None
    over: str | None = None
    last_actual: LastActual = None
    seasonal_adjustment: bool = False
    aggregation: Annotated[str, one_of(AGGREGATIONS)] = "mean"
    frequency: Frequency | None = None
    transform: Annotated[str, one_of([*TRANSFORMS, FROM_FILE])] = "none"
    lag: int = 0  # in a backtest, the periods by which its publication is behind
    title: str | None = None

    @model_validator(mode="after")
    def _is_named_one_way(self) -> Self:
        if self.subject and self.column:
            raise InputError("a series has a column or a subject, not both.")
        if (self.economy or self.chain) and not self.subject:
            raise InputError("economy and chain go with a subject, such as NGDP_R.")
        if self.without and not is_pattern(self.column):
            raise InputError("without goes with a column that is a pattern.")
        return self

    @property
    def is_many(self) -> bool:
        return is_pattern(self.column) or bool(self.subject and not self.economy)

    @property
    def sources(self) -> list[str]:
        return [name for name in (self.source, self.minus, self.over) if name]


class Backtest(Section):
    start: Period | None = None
    end: Period | None = None
    every: Length = "1"
    refit: Length | None = None
    peers: Peers = ["cf", "hp"]  # those of `beside` are added
    reference: str | None = None  # a series, a peer, or FINAL


class Budget(Section):
    balance: str
    one_offs: str | None = None
    semi_elasticity: Annotated[Any, checked(semi_elasticity_of)]  # or a country's code
    fiscal_start: Month | None = None  # by default the balance's own, or else the indicator's

    @property
    def series(self) -> list[str]:
        return [name for name in (self.balance, self.one_offs) if name]


class Turns(Section):
    run: Annotated[int, Field(ge=1)] = 2
    min_phase: Length = "6m"
    min_cycle: Length = "15m"
    min_amplitude: Annotated[float, Field(ge=0)] | None = None  # the cycle's standard deviation


class Known(Section):
    """What the analyst knows of an indicator, or of one economy of a panel."""

    start: Period | None = None
    end: Period | None = None
    exclude: Annotated[
        list[Any],
        BeforeValidator(as_lists),
        checked(lambda given: parse_spells(given, Calendar("D"))),
    ] = []
    shocks: Annotated[Any, checked(lambda given: parse_shocks(given, Calendar("D")))] = None
    breaks: Annotated[list[Period] | dict[str, list[Period]], BeforeValidator(as_lists)] = []
    assume: Assumptions | None = None
    assume_forecasts: bool | list[str] = False  # the figures after a series' last actual period
    keep_history: bool = False
    judgement: Judgement | None = None
    fiscal_start: Month | None = None  # of the yearly table
    budget: Budget | None = None


class OfEconomy(Known):
    """The keys in which one economy differs from its panel."""

    @model_serializer(mode="wrap")
    def _as_stated(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """It may undo the panel's key with the default value, which a dump must then keep."""
        dumped = dump(self)
        return {key: dumped.get(key, each) for key, each in self if key in self.model_fields_set}


class Indicator(Known):
    series: str
    # A list, or series by the name that the method sees.
    covariates: Annotated[list[str] | dict[str, str], BeforeValidator(one_or_many)] = []
    groups: Annotated[dict[str, list[str]], BeforeValidator(as_lists)] = {}
    economies: Literal["all"] | Annotated[list[str], Field(min_length=1)] | None = None
    by_economy: dict[str, OfEconomy] = {}
    scenarios: dict[Annotated[str, Field(min_length=1)], Assumptions] = {}
    official_figures: dict[Annotated[str, one_of(OFFICIAL_FIGURES)], str] = {}
    vintages: bool | str | None = None  # by default, those of its source if there are enough
    official: Annotated[list[str], BeforeValidator(as_lists)] = []
    target: Annotated[Any, NUMBERS, checked(build_target)] = None
    model: Annotated[Any, NUMBERS, checked(build_model)] = None
    method: Annotated[Any, NUMBERS, checked(build_method)] = None
    component: Annotated[str, one_of(("cycle", "trend"))] = "cycle"
    horizon: Annotated[int, Field(ge=0, le=MAX_HORIZON)] = 0
    beside: Peers = []
    turns: Turns = Turns()
    backtest: Annotated[Backtest | None, BeforeValidator(switch)] = None
    title: str | None = None
    economy: str | None = None
    unit: str | None = None
    note: str | None = None

    shorthand: ClassVar = keywords.KEYS

    @classmethod
    def spelt_out(cls, given: dict[str, Any]) -> dict[str, Any]:
        return keywords.spelt_out(given)

    @model_validator(mode="after")
    def _has_one_method(self) -> Self:
        method = self.build()
        if self.covariates and not method.traits.takes_covariates:
            name = type(method if self.method else build_model(self.model)).__name__
            raise InputError(f"{name} takes no covariates.")
        keywords.check_covariates(method, self.covariates)
        if self.horizon and not method.traits.forecasts:
            raise InputError(f"{type(method).__name__} makes no forecasts. Drop the horizon.")
        self.peers()
        for entry in self.with_economies():
            entry.paths()
        return self

    @property
    def named_covariates(self) -> dict[str, str]:
        given = self.covariates
        return given if isinstance(given, dict) else {name: name for name in given}

    def paths(self) -> dict[str, dict[str, Path]]:
        """By scenario and series. The scenario "" is `assume`, which the others continue."""
        stated = {"": self.assume or {}} | self.scenarios
        labels = [self.series, *self.covariates]
        return {name: paths_by_series(each, self.series, labels) for name, each in stated.items()}

    def named_paths(self) -> list[tuple[str, str]]:
        """The series, sources and files that hold paths, each after the key that names it."""
        return [
            ("scenarios" if scenario else "assume", path.given)
            for scenario, paths in self.paths().items()
            for path in paths.values()
            if isinstance(path.given, str)
        ]

    def with_economies(self) -> list["Indicator"]:
        return [self, *map(self.of_economy, self.by_economy)]

    def of_economy(self, economy: str) -> "Indicator":
        """An economy's own keys replace the panel's."""
        own = self.by_economy.get(economy, OfEconomy())
        return self.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})

    @property
    def reference(self) -> str | None:
        """The series against which the league is scored, if one is chosen."""
        chosen = self.backtest.reference if self.backtest else None
        return None if chosen in (FINAL, *self.peers()) else chosen

    def peers(self) -> dict[str, Peer]:
        """Those of the league, if there is a backtest, and those shown beside the estimate."""
        return league_of(self.backtest.peers if self.backtest else [], self.beside)

    def build(self) -> AnyMethod:
        return choose(build_target(self.target), build_model(self.model), self.method)


class Config(Section):
    version: Literal[1]
    title: str = "Business-cycle report"
    sources: Annotated[list[Source], Field(min_length=1)]
    services: Annotated[dict[str, Any], checked(lambda given: from_settings(Settings, given))] = {}
    recessions: str | None = None
    series: dict[str, Series] = {}
    # These two are handed to the headline, so a stored config has them only there.
    budget: Budget | None = Field(None, exclude=True)
    fiscal_start: Month | None = Field(None, exclude=True)
    indicators: Annotated[dict[Name, Indicator], Field(min_length=1)]

    @classmethod
    def unknown(cls, key: Any, known: list[str]) -> InputError:
        error = UnknownKey(key, known)
        if key in Indicator.model_fields or key in Indicator.shorthand:
            error.args = ("this key belongs under an indicator.",)
        return error

    @field_validator("indicators")
    @classmethod
    def _with_the_studys_keys(
        cls, indicators: dict[str, Indicator], info: ValidationInfo
    ) -> dict[str, Indicator]:
        """The headline is the first output gap, or else the first indicator."""
        keys = {key: info.data[key] for key in ("budget", "fiscal_start") if info.data.get(key)}
        if not keys:
            return indicators
        gaps = (name for name, entry in indicators.items() if entry.build().traits.is_output_gap)
        name = next(gaps, next(iter(indicators)))
        for key in keys:
            if getattr(indicators[name], key):
                raise InputError(f"{key} is given twice: at the top, and in {name}. Keep one.")
        return indicators | {name: indicators[name].model_copy(update=keys)}

    @property
    def settings(self) -> Settings:
        return Settings(**self.services)
