"""Running an archived study again, in a folder of its own, with the installed workflow.

Each method is fitted afresh, and then the archived fit takes its place. All that follows from a fit
can so be checked closely, on any machine, and even after the method has been improved.
"""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from nowcycle.errors import InputError
from nowcycle.methods.registry import load_model
from nowcycle.sources import vintage_store
from nowcycle.sources.files import read_parquet, write_atomically, write_parquet
from nowcycle.study.archive import archiving, own_code
from nowcycle.study.config.loading import CONFIG_FILE
from nowcycle.study.workflow.running import failure_of, run_workflow

_INPUT = re.compile(
    rf"vintages/[\w-]+/[\w-][^/\\]*|{re.escape(archiving.RECESSIONS)}"
    r"|archive/runs/[\w-]+\.json|archive/objects/\w\w/\w+"  # the run that the news compares with
)
_OF_THE_FIT = ("model", "model_format", "description", "summary")


def fresh_fit(folder: Path, name: str) -> Path:
    """Where the fresh fit is kept, once the archived one has the name."""
    return folder / "fresh" / name


def reads_only_the_archive(study: Mapping[str, Any], files: Mapping[str, Path]) -> bool:
    try:
        named = [source["file"] for source in study["sources"]]
    except (KeyError, TypeError):
        return False
    inputs = [name for name in files if _INPUT.fullmatch(name)]
    return all(name in inputs for name in named) and study.get("recessions") in (None, *inputs)


def recompute(
    study: Mapping[str, Any], state: Mapping[str, Any], files: Mapping[str, Path], folder: Path
) -> None:
    """`files` are the archived ones, by name. If `study` names code, that is run."""
    code = own_code.code_files(study["indicators"])
    for name, stored in files.items():
        if (_INPUT.fullmatch(name) or name in code) and stored.is_file():
            write_atomically(folder / name, stored.read_bytes())
    state = {"format": vintage_store.STORE_FORMAT, **state}
    write_atomically(folder / vintage_store.STATE_FILE, json.dumps(state))
    write_atomically(folder / CONFIG_FILE, yaml.safe_dump(study, sort_keys=False))
    fits = [f"results/estimate/{name}.parquet" for name in study["indicators"]]
    if fits := [name for name in fits if name in files]:
        _run(folder, "--until", "estimate")
    for name in fits:
        if (folder / name).exists():
            write_atomically(fresh_fit(folder, name), (folder / name).read_bytes())
            _use_archived_fit(files[name], folder / name)
    _run(folder, "--omit-from", "report")


def _run(folder: Path, *options: str) -> None:
    if (run := run_workflow(options, folder=folder, capture=True)).returncode:
        raise InputError(failure_of(run.stdout))


def _use_archived_fit(archived: Path, artifact: Path) -> None:
    """The artifact keeps its record of inputs and settings, so the workflow takes it as current."""
    try:
        load_model(archived)
    except InputError:
        return  # the comparison says that it cannot be read
    arrays, facts = read_parquet(archived)
    fit = {key: facts[key] for key in _OF_THE_FIT if key in facts}
    write_parquet(artifact, arrays, read_parquet(artifact)[1] | fit)
