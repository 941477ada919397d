"""Numbers and lists as a reader expects to see them."""

import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from nowcycle.notices import in_words


def fixed(value: float, spec: str = ".2f") -> str:
    """With a true minus sign, and a dash for what is missing."""
    return f"{value:{spec}}".replace("-", "−") if math.isfinite(value) else "–"


def signed(value: float, decimals: int = 1) -> str:
    """A figure that rounds to zero has no sign."""
    return fixed(value, f"{'+' if round(value, decimals) else ''}z,.{decimals}f")


def percent(chance: float) -> str:
    if np.isnan(chance):
        return "–"
    return "under 1%" if chance < 0.01 else "over 99%" if chance > 0.99 else f"{chance:.0%}"


def adding_up(parts: Sequence[float], total: float, decimals: int) -> list[float]:
    """The parts, rounded so that they add up to a rounded total (by largest remainders)."""
    units = np.asarray(parts, float) * 10**decimals
    whole = np.rint(units)
    if not np.isfinite([*units, total]).all() or not units.any():
        return list(parts)
    short = round(total * 10**decimals - whole.sum())
    for _ in range(abs(short)):
        # A cause that is nil stays so.
        remainders = np.where(np.abs(units) > 1e-6, np.sign(short) * (units - whole), -np.inf)
        whole[remainders.argmax()] += np.sign(short)
    return list(whole / 10**decimals)


def listed(items: list[str], most: int = 0) -> str:
    if most and len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return in_words(items) if items else ""


def shortened(text: str, length: int) -> str:
    """Cut in the middle, since long titles often differ only at one end."""
    if len(text) <= length:
        return text
    tail = (length - 1) // 2
    return f"{text[: length - 1 - tail].rstrip()}…{text[len(text) - tail :].lstrip()}"


def within(title: str) -> str:
    """A title in the middle of a sentence."""
    return re.sub(r"^(The|An?) ", lambda article: article[0].lower(), title)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"
