"""What config/config.yaml may say. docs/pipeline.md describes each key."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from nowcycle.data.alignment import AGGREGATIONS
from nowcycle.data.calendars import Calendar, parse_duration
from nowcycle.data.observations import MAX_HORIZON, excluded_spells
from nowcycle.data.transforms import TRANSFORMS
from nowcycle.errors import check_choice
from nowcycle.models import MODELS
from nowcycle.study.specs import UnknownKey, build
from nowcycle.targets import TARGETS

CONFIG_VERSION = 1


def _checked(check: Any) -> AfterValidator:
    def validate(value: Any) -> Any:
        check(value)
        return value

    return AfterValidator(validate)


def _one_of(options: Any) -> AfterValidator:
    return _checked(lambda value: check_choice("This", value, options))


def _dates_as_text(value: Any) -> Any:
    """YAML reads 2020-03-01 as a date, which JSON cannot hold."""
    if isinstance(value, Mapping):
        return {key: _dates_as_text(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_dates_as_text(item) for item in value]
    return str(value) if isinstance(value, datetime.date) else value


Period = Annotated[str, _checked(Calendar("D").locate)]
Frequency = Annotated[str, _checked(Calendar.named)]
Length = Annotated[str, _checked(lambda text: parse_duration(text, "This"))]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=100)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise UnknownKey(key, list(cls.model_fields))
        return _dates_as_text(given)


class Source(Section):
    """One file, or with a pattern such as data/*.csv one source a file, named by its stem."""

    file: str
    name: str | None = None
    frequency: Frequency | None = None


class Series(Section):
    """Worked out in this order: source, minus, over, frequency, transform."""

    source: str
    column: str | None = None
    minus: str | None = None
    over: str | None = None
    aggregation: Annotated[str, _one_of(AGGREGATIONS)] = "mean"
    frequency: Frequency | None = None
    transform: Annotated[str, _one_of(TRANSFORMS)] = "none"
    title: str | None = None


class Turns(Section):
    run: Annotated[int, Field(ge=1)] = 2
    min_phase: Length = "6m"
    min_cycle: Length = "15m"


class Indicator(Section):
    series: str
    covariates: list[str] = []
    start: Period | None = None
    end: Period | None = None
    exclude: Annotated[
        list[Any],
        BeforeValidator(lambda given: given if isinstance(given, list) else [given]),
        _checked(lambda given: excluded_spells(given, Calendar("D"))),
    ] = []
    target: Annotated[Any, _checked(lambda spec: build(spec, TARGETS))] = None
    model: Annotated[Any, _checked(lambda spec: build(spec, MODELS))] = None
    component: Annotated[str, _one_of(("cycle", "trend"))] = "cycle"
    horizon: Annotated[int, Field(ge=0, le=MAX_HORIZON)] = 0
    beside: list[Annotated[str, _one_of(("hp", "cf"))]] = []
    turns: Turns = Turns()
    title: str | None = None
    unit: str | None = None
    note: str | None = None


class Config(Section):
    version: Literal[1]
    title: str = "Business-cycle report"
    sources: Annotated[list[Source], Field(min_length=1)]
    recessions: str | None = None
    series: dict[str, Series] = {}
    indicators: Annotated[dict[Name, Indicator], Field(min_length=1)]
