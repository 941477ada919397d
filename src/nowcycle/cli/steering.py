"""A forecast and judgement, as they are typed on the command line."""

import re
from pathlib import Path
from typing import Any

import yaml

from nowcycle.api import growth
from nowcycle.errors import InputError
from nowcycle.series.paths import AssumedPath

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RATE = re.compile(rf"\s*(\d[\w-]*)\s*=\s*({_NUMBER})\s*%?\s*")
_JUDGEMENT = re.compile(rf"(\w+):([^=\s]+)=({_NUMBER})(?:(?:,|±|\+-)({_NUMBER}))?")
_LONGEST_YAML = 100_000


def growth_from(texts: list[str]) -> AssumedPath:
    """Each text is 2027=1.9, several of those with commas between, or a file."""
    rates: dict[Any, float] = {}
    for text in texts:
        matches = [_RATE.fullmatch(each) for each in text.split(",")]
        if all(matches):
            pairs = [(match[1], float(match[2])) for match in matches if match]
        elif "=" in text and not Path(text).is_file():
            raise InputError(f"--growth takes 2027=1.9,2028=2.0 or a file; got {text!r}.")
        else:
            path = growth(text)
            pairs = list(zip(path.labels, path.values, strict=True))
        for period, rate in pairs:
            if rates.setdefault(period, rate) != rate:
                raise InputError(f"--growth has two figures for {period}. Give one.")
    return growth(rates)


def judgement_from(texts: list[str]) -> dict[str, dict[Any, Any]]:
    judgement: dict[str, dict[Any, Any]] = {}
    for text in texts:
        for quantity, by_period in _one_judgement(text).items():
            own = judgement.setdefault(quantity, {})
            for period, held in by_period.items():
                if own.setdefault(str(period), held) != held:
                    raise InputError(
                        f"The judgements {quantity} in {period} = {own[str(period)]} and = {held} "
                        "contradict each other. Drop one."
                    )
    return judgement


def _one_judgement(text: str) -> dict[str, dict[Any, Any]]:
    if match := _JUDGEMENT.fullmatch(text.strip()):
        quantity, period, value, se = match.groups()
        return {quantity: {period: float(value) if se is None else (float(value), float(se))}}
    parsed = None
    if text.lstrip().startswith("{"):
        parsed = _yaml(text)
    elif len(text) < 250 and Path(text).is_file():
        with Path(text).open(encoding="utf-8-sig", errors="replace") as file:
            parsed = _yaml(file.read(_LONGEST_YAML + 1))
    if not isinstance(parsed, dict) or not all(isinstance(v, dict) for v in parsed.values()):
        raise InputError(
            "--judgement takes gap:2031=0, gap:2019=-1,0.25 (with a standard error), "
            f"potential_growth:2028:2031=1.8, '{{gap: {{2031: 0}}}}' or a file of that; "
            f"got {text!r}."
        )
    return parsed


def _yaml(text: str) -> Any:
    if len(text) > _LONGEST_YAML or re.search(r"(^|[\s,\[{])&\w", text):
        raise InputError(f"A judgement is limited to {_LONGEST_YAML:,} letters, with no anchors.")
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError, ValueError):
        return None
