"""The kinds of value that a config's keys take, as YAML hands them over."""

import datetime
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from nowcycle.errors import InputError, check_choice
from nowcycle.methods.registry import UnknownKey
from nowcycle.series.calendars import Calendar, parse_duration

_WITH_EXPONENT = re.compile(r"[-+]?\d+\.?\d*[eE][-+]?\d+")


def checked(check: Any) -> AfterValidator:
    def validate(value: Any) -> Any:
        check(value)
        return value

    return AfterValidator(validate)


def one_of(options: Any) -> AfterValidator:
    return checked(lambda value: check_choice("This", value, options))


def _throughout(value: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(value, Mapping):
        return {key: _throughout(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_throughout(item, change) for item in value]
    return change(value)


def _dates_as_text(given: Any) -> Any:
    """YAML reads 2020-03-01 as a date, which JSON cannot hold."""
    return _throughout(given, lambda each: str(each) if isinstance(each, datetime.date) else each)


def _exponents_as_numbers(given: Any) -> Any:
    """YAML reads 4e5 as text."""

    def number(each: Any) -> Any:
        return float(each) if isinstance(each, str) and _WITH_EXPONENT.fullmatch(each) else each

    return _throughout(given, number)


def switch(given: Any) -> Any:
    """A section may be turned on with its defaults by `true`."""
    return {} if given is True else None if given is False else given


def as_lists(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {key: as_lists(value) for key, value in given.items()}
    return given if isinstance(given, list) else [given]


def one_or_many(given: Any) -> Any:
    return [given] if isinstance(given, str) else given


def _last_actual(given: Any) -> Any:
    """A period, or false if nothing is a forecast."""
    if given is None or given is False:
        return given
    Calendar("D").locate(given)
    return str(given)


NUMBERS = BeforeValidator(_exponents_as_numbers)
Month = Annotated[int, Field(ge=1, le=12)]
Period = Annotated[str, checked(Calendar("D").locate)]
LastActual = Annotated[Any, AfterValidator(_last_actual)]
Frequency = Annotated[str, checked(Calendar.named)]
Length = Annotated[str, checked(lambda text: parse_duration(text, "This"))]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]*$", max_length=100)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    shorthand: ClassVar[tuple[str, ...]] = ()  # keys that `spelt_out` turns into others

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = [*cls.model_fields, *cls.shorthand]
        for key in given:
            if key not in known:
                raise cls.unknown(key, known)
        # A key whose entries are all commented out holds nothing, and so has its default.
        lists = {k for k, field in cls.model_fields.items() if field.default in ([], {})}
        stated = {k: each for k, each in given.items() if each is not None or k not in lists}
        return cls.spelt_out(_dates_as_text(stated))

    @classmethod
    def unknown(cls, key: Any, known: list[str]) -> InputError:
        return UnknownKey(key, known)

    @classmethod
    def spelt_out(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given
