"""A method made of a plain function from a series to its cycle."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from nowcycle.engine.protocol import Parameters
from nowcycle.engine.rerunning import bridged
from nowcycle.engine.solution import Paths
from nowcycle.engine.traits import Traits
from nowcycle.errors import InputError, suggest
from nowcycle.linalg import Array
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.methods.own_answer import cycle_and_errors
from nowcycle.methods.own_function import Arguments, Function, InFile, arguments_of, call, name_of
from nowcycle.series.observations import Inputs, Observations

_TABLE = "covariates"  # the argument that takes them all


@dataclass(frozen=True, repr=False)
class FittedCustom(FittedMethod, tag="custom"):
    """A file keeps the function's name and settings, and nothing that would lead to its code."""

    function: str
    settings: str  # as JSON, or as Python shows them if JSON cannot hold them
    uses_covariates: bool

    calendar = ""
    code = None  # the `Custom` that it came from; no field, so it is never stored

    @property
    def title(self) -> str:
        return self.function

    @property
    def traits(self) -> Traits:
        return _traits(self.uses_covariates)

    @property
    def fitted_parts(self) -> tuple[Parameters, ...]:
        return ()

    def check_inputs(self, inputs: Inputs) -> None:
        self._method().check_inputs(inputs)

    def prepare(self, observations: Observations) -> Observations:
        return observations

    def solve(self, observations: Observations) -> Paths:
        rows, method = observations.known_rows(), self._method()
        x, covariates = _as_pandas(observations, rows)
        answer = call(method.function, x.copy(), **method.keywords(covariates))
        completed, cycle, se = np.full((3, len(observations.x)), np.nan)
        completed[rows] = x
        cycle[rows], se[rows] = cycle_and_errors(answer, x, self.function)
        return Paths(cycle, completed - cycle, se**2, completed=completed)

    def describe(self) -> str:
        settings: Mapping[str, Any] = self.code.settings if self.code else {}
        shown = [f"{k} = {v!s}" for k, v in settings.items() if np.isscalar(v)]
        return f"the function {self.function}" + (f" ({', '.join(shown)})" if shown else "")

    def defines(self, unit: str) -> str:
        return f"what the function {self.function} finds"

    def _method(self) -> "Custom":
        if self.code is None:
            raise InputError(
                f"This model needs the function {self.function}, and a saved model holds no code. "
                f"If you trust it, hand it over: load_model(path, code={self.function})."
            )
        return self.code


@dataclass(frozen=True, init=False)
class Custom(Method):
    """`function(x, **settings)` returns the cycle of the Series `x`, or (cycle, standard errors).

    `function` may be a text such as "mine.py:my_gap". That file is run when the method is first
    fitted or applied, and no sooner. An argument called `covariates` gets them all as a DataFrame,
    and one that has a covariate's name gets that Series. They come on the periods of `x`. Gaps,
    excluded periods and shocks are bridged by straight lines.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> def my_gap(x, window):
    ...     return x - x.rolling(window, center=True, min_periods=1).mean()
    >>> print(nc.extract(gdp, method=nc.Custom(my_gap, window=20)).cycle["2009Q2"].round(1))
    -2.7
    """

    function: Function | InFile
    settings: Mapping[str, Any]

    takes_any_setting: ClassVar[bool] = True

    def __init__(self, /, function: Function | InFile | str, **settings: Any) -> None:
        if isinstance(function, str):
            function = InFile.named(function)
        elif not callable(function) and not isinstance(function, InFile):
            raise InputError(
                f'Custom takes a function, or a text such as "mine.py:my_gap"; got {function!r}.'
            )
        object.__setattr__(self, "function", function)
        object.__setattr__(self, "settings", settings)

    @property
    def title(self) -> str:
        return name_of(self.function)

    @property
    def traits(self) -> Traits:
        own = self.function
        takes = own.arguments() if isinstance(own, InFile) else arguments_of(own)
        unset = {*takes.required, *takes.optional} - self.settings.keys()
        return _traits(bool(unset) or takes.takes_any or _TABLE in takes.names)

    def check_inputs(self, inputs: Inputs) -> None:
        takes = self._arguments()
        if takes.takes_any or _TABLE in takes.names:
            return
        for name in (each.name for each in inputs.series[1:]):
            if name not in takes.names or name in self.settings:
                raise InputError(
                    f"{self.title} cannot use the covariate {name!r}. Give it an argument of that "
                    f"name, or one called {_TABLE} for a table of them all."
                )

    def estimate(self, observations: Observations) -> FittedCustom:
        own = self.function
        method = Custom(own.as_it_stands(), **self.settings) if isinstance(own, InFile) else self
        method.keywords(_as_pandas(observations, observations.known_rows())[1])
        fitted = FittedCustom(self.title, _as_text(self.settings), self.traits.takes_covariates)
        object.__setattr__(fitted, "code", method)
        return fitted

    def keywords(self, covariates: pd.DataFrame) -> dict[str, Any]:
        """The settings, and the covariates in the way that the function asks for them."""
        takes = self._arguments()
        takes_the_rest = takes.takes_any and _TABLE not in takes.names
        given = {str(k): z for k, z in covariates.items() if k in takes.names or takes_the_rest}
        if _TABLE in (takes.names if covariates.shape[1] else takes.required):
            given[_TABLE] = covariates
        for name in self.settings:
            if name not in takes.names and not takes.takes_any:
                hint = suggest(name, takes.names) if takes.names else "It takes only the series."
                raise InputError(f"{self.title} has no argument {name!r}. {hint}")
        for name in takes.required:
            if name not in given and name not in self.settings:
                raise InputError(
                    f"{self.title} needs {name!r}. Give it as a setting, or as a covariate of that "
                    "name."
                )
        return {**given, **self.settings}

    def _arguments(self) -> Arguments:
        own = self.function
        return arguments_of(own.load() if isinstance(own, InFile) else own)


def hand_over(loaded: Any, code: Any) -> None:
    """Give each function in a loaded model its code: from functions, or methods that hold them."""
    offered = list(_within(code, (Custom, str), callable))
    for fitted in _within(loaded, (FittedCustom,)):
        fits = [(each, _with_settings(each, fitted)) for each in offered]
        fits = [(each, method) for each, method in fits if method is not None]
        if not fits:
            raise InputError(
                f"The model needs the function {fitted.function} with the settings "
                f"{fitted.settings}, and code holds none such."
            )
        object.__setattr__(fitted, "code", fits[0][1])
        if len(fits) > 1:  # functions of one name are taken in their order
            offered.remove(fits[0][0])


def _with_settings(offered: Any, fitted: FittedCustom) -> Custom | None:
    if not isinstance(offered, Custom):
        try:
            offered = Custom(offered, **json.loads(fitted.settings))
        except (ValueError, TypeError):
            return None
    is_it = offered.title == fitted.function and _as_text(offered.settings) == fitted.settings
    return offered if is_it else None


def _within(value: Any, kinds: tuple[type, ...], also: Any = None) -> Iterator[Any]:
    """At any depth of an ensemble."""
    if isinstance(value, kinds) or (also and also(value)):
        yield value
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            yield from _within(getattr(value, field.name), kinds[:1])
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _within(each, kinds, also)


def _as_text(settings: Mapping[str, Any]) -> str:
    try:
        return json.dumps(settings, sort_keys=True, default=np.generic.item)
    except (TypeError, ValueError):
        return repr(dict(sorted(settings.items())))


def _traits(takes_covariates: bool) -> Traits:
    return Traits(takes_covariates=takes_covariates, takes_levels=takes_covariates)


def _as_pandas(observations: Observations, rows: slice) -> tuple[pd.Series, pd.DataFrame]:
    index = observations.labels(range(rows.start, rows.stop))
    names = [observations.columns[i].series for i in observations.wholes]
    given = replace(observations, values=observations.given).wholes_or_guesses()
    each = zip(names, observations.wholes_or_guesses().T, given.T, strict=True)
    (name, x), *others = ((k, _without_gaps(own, whole)[rows]) for k, own, whole in each)
    return pd.Series(x, index, name=name), pd.DataFrame(dict(others), index)


def _without_gaps(values: Array, given: Array) -> Array:
    """From the first value that was given to the last."""
    known = np.flatnonzero(~np.isnan(given))
    filled = np.full(len(values), np.nan)
    if not np.isnan(values).all():
        filled[known[0] : known[-1] + 1] = bridged(values, 0)[known[0] : known[-1] + 1]
    return filled
