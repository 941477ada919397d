"""Whether two estimates come from one method, whatever data it was fitted on."""

import contextlib
from typing import Any

import numpy as np

from nowcycle.analysis.causes import Basis
from nowcycle.engine.protocol import Procedure
from nowcycle.engine.run import run
from nowcycle.errors import InputError
from nowcycle.notices import collecting

_ALIKE = 1e-5  # two fits of one method on two machines are closer than this
# The fields in which fitted methods keep a setting as it was given.
_SETTINGS = ("edition", "lamb", "labour_share")


def is_same_method(before: Basis, after: Basis) -> bool:
    if _arrangement(before) != _arrangement(after):
        return False
    first, second = before.requested, after.requested
    if first is None or second is None or first.fitted_parts or second.fitted_parts:
        return bool(_outline(before.fitted) == _outline(after.fitted))
    with contextlib.suppress(ValueError):  # settings that hold arrays cannot be compared so
        if first == second:
            return True
    return _gives_the_same(second, before)


def _arrangement(basis: Basis) -> Any:
    """Each series' calendar and aggregation, with the covariates by name."""
    series, hows = basis.inputs.series, basis.inputs.hows
    each = [(x.name, (x.calendar, how)) for x, how in zip(series, hows, strict=True)]
    return each[0][1], dict(each[1:])


def _outline(fitted: Any) -> Any:
    """What a fit shows of its method's settings."""
    if not fitted.fitted_parts:  # it has nothing to estimate, so it is all settings
        return fitted
    outline = [type(fitted), fitted.title, fitted.target, fitted.defines("period")]
    outline += [getattr(fitted, name, None) for name in _SETTINGS]
    outline.append(set(getattr(fitted, "parameters", ())))
    if fitted.title == "Ensemble":  # a named one may choose its members by the data
        outline += [list(fitted.shares), [_outline(each) for each in fitted.members.values()]]
    return outline


def _gives_the_same(method: Procedure, basis: Basis) -> bool:
    """A method can be written in several ways, such as with its defaults spelled out."""
    try:
        with collecting():
            again = run(basis.inputs, method)
    except InputError:
        return False
    own = basis.result()
    return len(again.cycle) == len(own.cycle) and all(
        np.allclose(getattr(again, part), getattr(own, part), rtol=0, atol=_ALIKE, equal_nan=True)
        for part in ("cycle", "trend")
    )
