"""`nowcycle init`: a working study in a new folder."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from nowcycle.diagnostics.covariates import stationary_transform
from nowcycle.errors import InputError
from nowcycle.notices import collecting
from nowcycle.sources.embedded import bundled
from nowcycle.sources.files import safe_name, write_atomically
from nowcycle.sources.reader import read
from nowcycle.study.config import json_schema
from nowcycle.study.config.countries import config_for
from nowcycle.study.config.countries_world import asks_for_all, world_study
from nowcycle.study.config.schema import CONFIG_VERSION

_SNAKEFILE = """\
# ingest → align → estimate → weights → filter → revisions → report, for config/config.yaml.
from nowcycle.study import RULES


include: RULES


rule all:
    input:
        study_outputs,
"""
_ONE_BY_ONE = 12  # a file with more series than this becomes a panel


def init(
    folder: Path, files: list[Path], countries: Sequence[str] = (), **options: object
) -> list[str]:
    """Writes the study, for the files, the countries or else the US, and says what it chose."""
    options = {key: value for key, value in options.items() if value is not None}
    if countries and (files or asks_for_all(countries)):
        contents, notes = world_study(files, countries, options)
    elif countries:
        config, notes = config_for(list(countries))
        contents = {"config/config.yaml": config.encode()}
    elif files:
        contents, notes = _own_study(files, options)
    else:
        contents, notes = _us_study(), []
    if not contents["config/config.yaml"].startswith(modeline := json_schema.MODELINE.encode()):
        contents["config/config.yaml"] = b"\n".join([modeline, contents["config/config.yaml"]])
    contents[json_schema.FILE] = json_schema.text().encode()
    contents["Snakefile"] = _SNAKEFILE.encode()
    contents["profiles/default/config.yaml"] = bundled("profiles/default/config.yaml").read_bytes()
    contents[".gitignore"] = b".snakemake/\nlogs/\nreports/\nresults/\n.lock\n"
    contents[".gitattributes"] = (
        b"archive/** -text\nvintages/** -text\nheld/** -text\ndata/** -text\n"
    )
    for name in (".gitignore", ".gitattributes"):
        if (folder / name).exists():
            del contents[name]
    for name, content in contents.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(
                f"{folder / name} exists, and init overwrites nothing. Choose a new folder."
            )
    for name, content in contents.items():
        write_atomically(folder / name, content)
    return notes


def _us_study() -> dict[str, bytes]:
    contents = {"config/config.yaml": bundled("config/config.yaml").read_bytes()}
    for folder in ("data", "data/supply"):
        files = (path for path in bundled(folder).iterdir() if path.is_file())
        contents |= {f"{folder}/{path.name}": path.read_bytes() for path in files}
    return contents


def _flow(**entries: object) -> str:
    """A YAML mapping on one line, in which any text is quoted."""
    return (
        "{"
        + ", ".join(f"{k}: {json.dumps(v, ensure_ascii=False)}" for k, v in entries.items())
        + "}"
    )


def _unused(text: str, taken: object) -> str:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40] or "series"
    names = (f"{stem}_{n}" if n > 1 else stem for n in range(1, 10**6))
    return next(name for name in names if name.lower() not in map(str.lower, taken))  # type: ignore[call-overload]


def _title(name: str, x: pd.Series | None) -> str:
    """A name in words, where the file gives one beside a code."""
    aliases = () if x is None else x.attrs.get("aliases", ())
    return next((text for text in (name, *aliases) if " " in text and len(text) <= 80), name)


def _level_transform(x: pd.Series) -> str:
    return "log" if stationary_transform(x) == "growth" else "none"


def _own_study(files: list[Path], options: dict[str, object]) -> tuple[dict[str, bytes], list[str]]:
    contents: dict[str, bytes] = {}
    sources: dict[str, str] = {}
    series: dict[str, str] = {}
    notes = []
    for file in files:
        with collecting() as notices:
            held, source = read(file, **options), _unused(file.stem, sources)  # type: ignore[arg-type]
        notes += [each.text for each in notices if each.kind != "vintages" or len(held) > 1]
        copy = f"data/{source}.{safe_name(file.suffix[1:] or 'csv')}"
        is_table = len(held) == 1 and any(x.attrs.get("vintages") for x in held.values())
        marks = {"vintages": True} if is_table else {}
        contents[copy] = file.read_bytes()
        sources[source] = _flow(name=source, file=copy, **marks, **options)
        usable = {name: x for name, x in held.items() if x.count() >= 20}
        if not usable:
            raise InputError(f"{file} has no series with 20 observations, too few for a study.")
        if len(held) > _ONE_BY_ONE:
            kinds = pd.Series([_level_transform(x) for x in usable.values()])
            entries = [("*", file.stem, kinds.mode()[0], None)]
        else:
            entries = [(name, name, _level_transform(x), x) for name, x in usable.items()]
        for column, title, kind, x in entries:
            entry = {
                "source": source,
                "column": column,
                "transform": kind,
                "title": _title(title, x),
            }
            if len(held) == 1:  # a later download may head its one column otherwise
                del entry["column"]
            if x is not None and x.index.freqstr[0] in "WD":
                entry["frequency"] = "M"
            series[_unused(title, series)] = _flow(**entry)
            shown = f"{len(held)} series of {file.name}, as a panel" if x is None else title
            notes.append(f"{shown}: {'100 × log' if kind == 'log' else 'in levels'}.")
    lines = [
        "# A study. Edit it, and then `nowcycle run`.",
        f"version: {CONFIG_VERSION}",
        "title: Business-cycle report",
        "",
        "sources: # add a service such as fred, or a url, and `nowcycle refresh` will fetch it",
        *(f"  - {entry}" for entry in sources.values()),
        "",
        "series: # transform: none, log, difference, growth or annualised_growth",
        *(f'  "{name}": {entry}' for name, entry in series.items()),
        "",
        "indicators: # each may also have covariates, target, model, exclude, horizon and backtest",
        *(f'  "{name}": {_flow(series=name)}' for name in series),
    ]
    return {**contents, "config/config.yaml": "\n".join([*lines, ""]).encode()}, notes
