"""The config of a study of many economies, from the IMF's World Economic Outlook."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from nowcycle.errors import InputError, suggest
from nowcycle.notices import collecting
from nowcycle.sources import outlook
from nowcycle.sources.files import safe_name
from nowcycle.sources.reader import read
from nowcycle.study.config.countries import economy
from nowcycle.study.config.schema import CONFIG_VERSION

_GDP = {"NGDP_R", "NGDP_RPCH"}
_AT_THE_IMF = "IMF.RES,WEO/.NGDP_R+NGDP_RPCH+LUR+PCPIPCH+NGAP_NPGDP.A"
_CONFIG = """\
# The output gap of each economy in the IMF's World Economic Outlook. The figures after a series'
# last actual year are the IMF's estimates and forecasts, and are not taken for data.
# The manual's docs/config.md lists every key.
version: {version}
title: {title}

sources:
  - {source}

series: # chain rebuilds the level from the growth rates, which have more digits
  gdp: {{source: outlook, subject: NGDP_R, chain: NGDP_RPCH, transform: log, title: Real GDP}}
  unemployment: {{source: outlook, subject: LUR, title: Unemployment rate}}
  inflation: {{source: outlook, subject: PCPIPCH, title: Inflation}}
  imf: {{source: outlook, subject: NGAP_NPGDP, title: The IMF's output gap}}

indicators:
  world:
    title: Output gap
    series: gdp
    method: OutputGap
    covariates: [unemployment, inflation] # each economy's own, where it has them
    official: imf
    economies: {economies}
    horizon: 5
    assume_forecasts: false # true takes the IMF's later figures as assumptions
    # by_economy: # also shocks, breaks, exclude, assume, keep_history, start and end
    #   GRC: {{judgement: {{gap: {{2019: [-5, 1]}}}}}}
"""

Economies = Mapping[str, Mapping[str, pd.Series]]


def asks_for_all(countries: Sequence[str]) -> bool:
    return any(part.strip().casefold() == "all" for text in countries for part in text.split(","))


def world_study(
    files: Sequence[Path], countries: Sequence[str], options: Mapping[str, object]
) -> tuple[dict[str, bytes], list[str]]:
    """The study's files by name, and what there is to say. With no file, `refresh` fetches one."""
    if len(files) > 1:
        raise InputError("With --country, give one file: an edition of the World Economic Outlook.")
    contents, source = {}, dict[str, object](name="outlook")
    codes, said = None, "Economies: all in the IMF's World Economic Outlook."
    if files:
        copy = f"data/{safe_name(files[0].stem)}.{safe_name(files[0].suffix[1:] or 'csv')}"
        found = _with_gdp(files[0], options)
        contents[copy] = files[0].read_bytes()
        source |= {"file": copy, "publisher": "IMF World Economic Outlook", **options}
        said = f"Economies: the {len(found)} that have real GDP in {files[0].name}."
        if not asks_for_all(countries):
            codes = list(dict.fromkeys(c for text in countries for c in _codes(text, found)))
            said = f"Economies: {', '.join(_name(found[code]) for code in codes)}."
    else:
        source["imf"] = _AT_THE_IMF
    config = _CONFIG.format(
        version=CONFIG_VERSION,
        title="Output gaps of the world" if codes is None else "Output gaps by economy",
        source=json.dumps(source, ensure_ascii=False),
        economies="all" if codes is None else json.dumps(codes),
    )
    return contents | {"config/config.yaml": config.encode()}, [said, "The data are annual."]


def _with_gdp(file: Path, options: Mapping[str, object]) -> Economies:
    with collecting():  # the run says what there is to say
        economies = outlook.by_economy(read(file, **options))  # type: ignore[arg-type]
    if found := {code: own for code, own in economies.items() if _GDP & own.keys()}:
        return found
    raise InputError(
        f"With --country, the file must be an edition of the IMF's World Economic Outlook, but "
        f"{file} has no subject NGDP_R or NGDP_RPCH under a country's code. For other files, "
        "leave out --country."
    )


def _name(subjects: Mapping[str, pd.Series]) -> str:
    identity = outlook.identify(next(iter(subjects.values())))
    return identity.country if identity else ""


def _codes(text: str, found: Economies) -> list[str]:
    """By the file's own codes and names, or by any other. Commas part several."""
    known = {name: code for code, own in found.items() for name in (_name(own), code)}
    by_name = {name.casefold(): code for name, code in known.items()}
    try:
        own = economy(text)
        names = [text.strip(), own["weo"], own["code"], *own.get("aliases", ())]
    except InputError:
        names = [text.strip()]
    if code := next(filter(None, (by_name.get(name.casefold()) for name in names)), None):
        return [code]
    if "," in text:
        return [code for part in text.split(",") for code in _codes(part, found)]
    raise InputError(f"The file has no real GDP for {text.strip()!r}. {suggest(text, known)}")
