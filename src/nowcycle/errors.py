"""The errors and warnings that a user can act on, and the checks that raise them."""

import copy
import difflib
import math
import numbers
from collections.abc import Iterable, Sized
from typing import Any


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the way out.

    >>> import nowcycle as nc
    >>> issubclass(nc.InputError, ValueError)
    True
    """


class NowcycleWarning(UserWarning):
    """The result was computed, but there is a reason to doubt it.

    >>> import nowcycle as nc
    >>> issubclass(nc.NowcycleWarning, UserWarning)
    True
    """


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
        shown = repr(value) if len(repr(value)) < 100 else f"{repr(value)[:80]}…"
        raise InputError(f"{setting} cannot be {shown}. {suggest(value, options)}")


def check_flag(setting: str, value: object) -> None:
    if value not in (True, False):
        raise InputError(f"{setting} must be true or false; got {value!r}.")


def check_count(setting: str, value: object, least: int = 0) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{setting} must be a whole number, {least} or more; got {value!r}.")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(labels: list[str]) -> str:
    """The last six, if there are more."""
    return ", ".join(["…", *labels[-6:]] if len(labels) > 6 else labels)


def own_settings(settings: Any) -> None:
    """Give a frozen dataclass its own copy of each array, list or mapping that it was passed."""
    for name, value in list(vars(settings).items()):
        if isinstance(value, Sized) and not isinstance(value, str):
            object.__setattr__(settings, name, copy.deepcopy(value))


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def check_positive(setting: str, value: object) -> None:
    if not is_number(value) or value <= 0:  # type: ignore[operator]
        raise InputError(f"{setting} must be a positive number; got {value!r}.")
