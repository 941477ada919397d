"""The errors and warnings that a user can act on."""

import difflib
import functools
import inspect
import math
import numbers
import warnings
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the way out."""


class NowcycleWarning(UserWarning):
    """The result was computed, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `NowcycleWarning` that points at the caller's own line."""
    package, frame, level = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith((package, functools.__file__)):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, NowcycleWarning, stacklevel=level)


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the right name nearest to a wrong one."""
    names = {str(option).lower(): str(option) for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    shown = ", ".join(list(names.values())[:12])
    return f"Choose from: {shown}{', …' if len(names) > 12 else '.'}"


def check_choice(setting: str, value: object, known: Iterable[object]) -> None:
    options = list(known)
    if value not in options:
        raise InputError(f"{setting} cannot be {value!r}. {suggest(value, options)}")


def check_flag(setting: str, value: object) -> None:
    if value not in (True, False):
        raise InputError(f"{setting} must be true or false; got {value!r}.")


def check_count(setting: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{setting} must be a whole number, {least} or more; got {value!r}.")


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def check_positive(setting: str, value: object) -> None:
    if not is_number(value) or value <= 0:  # type: ignore[operator]
        raise InputError(f"{setting} must be a positive number; got {value!r}.")
