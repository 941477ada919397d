"""The config of a study of one or more economies, from the table in countries.yaml."""

import itertools
import string
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pycountry
import yaml

from nowcycle.analysis.budget import SEMI_ELASTICITIES
from nowcycle.errors import InputError, suggest
from nowcycle.study.config.schema import CONFIG_VERSION

_BY_ISO3 = ("code", "oecd", "accounts", "lfs", "outlook", "imf", "weo", "ameco")
_HEADING = """\
# `nowcycle refresh` fetches the data and builds the report; `nowcycle check` tries each source.
# An optional source that is absent, short or ended is left out, and the report says so.
# A source tries its choices in order, and stays with the publisher that answered.
# The manual's docs/config.md lists every key.
"""
_FALLBACK = (
    "Where no publisher has quarterly data, the study falls back on the IMF's annual ones, and "
    "`refresh` and the report say so."
)


@cache
def _table() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_bytes())


def economy(text: str) -> dict[str, Any]:
    """Its `code`, its `name`, and what each service calls it."""
    table, wanted = _table(), text.strip().casefold().removeprefix("the ")
    names = {
        name.casefold(): code
        for code, own in table["economies"].items()
        for name in (code, own.get("name", code), *own.get("aliases", ()))
    }
    try:
        code = names.get(wanted) or pycountry.countries.lookup(wanted).alpha_3
    except LookupError:
        known = [*(each.name for each in pycountry.countries), "Euro area"]
        raise InputError(f"There is no country {text!r}. {suggest(text, known)}") from None
    codes = table["defaults"] | {"eurostat": None, "bis": None} | dict.fromkeys(_BY_ISO3, code)
    if iso := pycountry.countries.get(alpha_3=code):
        name = getattr(iso, "common_name", iso.name)
        codes |= {"name": name, "eurostat": iso.alpha_2, "bis": iso.alpha_2}
    codes |= table["economies"].get(code, {})
    return codes | {
        service: None for service in ("eurostat", "ameco") if code not in table[service]
    }


def name_of(code: str) -> str:
    """For data that give an economy's code alone. An unknown code stands for itself."""
    try:
        return str(economy(code)["name"])
    except InputError:
        return code


def economies_in(text: str) -> list[dict[str, Any]]:
    """Commas part several, unless they belong to a name."""
    try:
        return [economy(text)]
    except InputError:
        return [economy(part) for part in text.split(",")]


def config_for(countries: list[str]) -> tuple[str, list[str]]:
    """The config's text, and what there is to say."""
    economies = list(
        {own["code"]: own for text in countries for own in economies_in(text)}.values()
    )
    names = [own["name"] for own in economies]
    title = f"{', '.join(names) if len(names) < 5 else f'{len(names)} economies'}: the output gap"
    config: dict[str, Any] = {"version": CONFIG_VERSION, "title": title}
    config |= {"sources": [], "series": {}, "indicators": {}}
    for own in economies:
        # Among several, one that has no GDP should not stop the others.
        sources = _sources(own, required="gdp" if len(economies) == 1 else "")
        series = _named(_table()["series"], own["code"])
        series = {k: v for k, v in series.items() if v["source"] in sources}
        indicators = _indicators(own, series)
        config["sources"] += sources.values()
        config["series"] |= series
        config["indicators"] |= indicators
    text = yaml.safe_dump(
        config, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120
    )
    return _HEADING + text, [f"Economies: {', '.join(names)}.", _FALLBACK, *_on_ameco(economies)]


def _on_ameco(economies: list[dict[str, Any]]) -> list[str]:
    covered = [own for own in economies if own["ameco"]]
    lacking = [own for own in covered if own["code"] not in SEMI_ELASTICITIES]
    sentences = {
        "The supply side comes from the European Commission's AMECO for: {}.": covered,
        "There is no structural balance, for want of a published semi-elasticity, for: {}. "
        "Give one under the key `budget`.": lacking,
    }
    return [
        text.format(", ".join(own["name"] for own in which))
        for text, which in sentences.items()
        if which
    ]


def _indicators(own: Mapping[str, Any], series: Mapping[str, Any]) -> dict[str, Any]:
    """Without the series that no publisher is asked for."""
    listed = _named(_table()["indicators"], own["code"])
    indicators = {name: entry for name, entry in listed.items() if entry["series"] in series}
    for entry in indicators.values():
        entry["economy"] = own["name"]
        entry["official"] = [name for name in entry.get("official", ()) if name in series]
        covariates = entry.get("covariates", [])
        if isinstance(covariates, dict):
            entry["covariates"] = {role: k for role, k in covariates.items() if k in series}
        else:
            entry["covariates"] = [name for name in covariates if name in series]
        if "budget" in entry and own["code"] in SEMI_ELASTICITIES:
            entry["budget"]["semi_elasticity"] = SEMI_ELASTICITIES[own["code"]]
        elif entry.pop("budget", None):
            del entry["official_figures"]["structural"]
    return {name: {k: v for k, v in each.items() if v} for name, each in indicators.items()}


def _sources(codes: Mapping[str, Any], required: str) -> dict[str, dict[str, Any]]:
    sources = {}
    for kind, choices in _table()["sources"].items():
        usable = [
            {service: code}
            for choice in choices
            for service, pattern in choice.items()
            for code in _filled_in(pattern, codes)
        ]
        if usable:
            name = f"{codes['code']}_{kind}"
            source = {
                "name": name,
                **usable[0],
                "otherwise": usable[1:],
                "optional": kind != required,
            }
            source["vintages" if kind == "vintages" else "longest"] = True
            sources[name] = {key: value for key, value in source.items() if value}
    return sources


def _filled_in(pattern: str, codes: Mapping[str, Any]) -> list[str]:
    """With each of the economy's codes; none if it lacks one."""
    fields = [field for _, field, *_ in string.Formatter().parse(pattern) if field]
    options = [[own] if isinstance(own, str) else own or [] for own in map(codes.get, fields)]
    return [
        pattern.format(**dict(zip(fields, each, strict=True)))
        for each in itertools.product(*options)
    ]


def _named(node: Any, code: str) -> Any:
    if isinstance(node, dict):
        return {_named(key, code): _named(value, code) for key, value in node.items()}
    if isinstance(node, list):
        return [_named(each, code) for each in node]
    return code + node if isinstance(node, str) and node.startswith("_") else node
