"""Which economy and subject each series of the IMF's World Economic Outlook belongs to.

The IMF publishes an edition as tab-separated text, as a workbook and as SDMX, and heads the codes
differently in each. The reader keeps them in a series' `attrs["keys"]`.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

_ECONOMY = ("iso", "country id", "country", "ref area")
_SUBJECT = ("weo subject code", "indicator id", "indicator")
_CODE = re.compile(r"[A-Z][A-Z0-9_]*")
_SERIES_CODE = re.compile(r"(\w+)\.(\w+)\.[AQ]")


class Identity(NamedTuple):
    economy: str  # such as AFG
    subject: str  # such as NGDP_R
    country: str  # the economy's name, or its code if the file has no name


def identify(x: pd.Series) -> Identity | None:
    """None if the file does not give the series a code for both its economy and its subject."""
    keys = {_words(heading): text for heading, text in x.attrs.get("keys", {}).items()}
    economy, subject = _code(keys, _ECONOMY), _code(keys, _SUBJECT)
    if joined := _SERIES_CODE.fullmatch(keys.get("series code", "")):
        economy, subject = joined.groups()
    if not (economy and subject):
        return None
    return Identity(economy, subject, keys.get("country", economy).removeprefix(f"{economy}: "))


def by_economy(held: Mapping[str, pd.Series]) -> dict[str, dict[str, pd.Series]]:
    """The series that have an identity, by the code of the economy and then that of the subject."""
    economies: dict[str, dict[str, pd.Series]] = {}
    for x in held.values():
        if identity := identify(x):
            economies.setdefault(identity.economy, {})[identity.subject] = x
    return economies


@lru_cache(maxsize=256)
def _words(heading: str) -> str:
    return re.sub(r"[\W_]+", " ", _without_label(heading)).lower()


def _code(keys: Mapping[str, str], headings: tuple[str, ...]) -> str:
    texts = (_without_label(keys[heading]) for heading in headings if heading in keys)
    return next(filter(_CODE.fullmatch, texts), "")


def _without_label(text: str) -> str:
    """SDMX may follow a code with its label, as in "MEX: Mexico"."""
    return text.partition(": ")[0]
