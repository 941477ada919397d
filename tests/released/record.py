"""Records what the installed release offers and stores: `python record.py FOLDER PROGRAM`.

Run it once, at a release, into a folder named after its commit. The folder never changes again.
PROGRAM is a module beside this one, such as uses_methods.
"""

import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import typer
from uses_models import DATA, estimate

import nowcycle as nc
from nowcycle.cli import app

MODULES = {
    "nowcycle.papers": ["replicate"],
    "nowcycle.data.reader": ["read_vintages"],
    "nowcycle.data.services": ["Client", "Settings", "SourceError"],
    "nowcycle.study": ["RULES"],
}
STUDY = """\
version: 1
sources: [{file: data/*.csv}]
series:
  gdp: {source: GDPC1, transform: log}
  jobless: {source: UNRATE, transform: difference}
indicators:
  named: {series: gdp, covariates: [jobless], model: {kind: Kernel, lags: 3}, beside: [hp, cf]}
  default: {series: gdp, backtest: {start: 2016, end: 2018}}
  gap: {series: gdp, method: OutputGap, covariates: {unemployment: UNRATE}, assume: {2022Q4: 20150}}
"""


def parameters(thing):
    """Each parameter's name, kind and default; None for what is not called by its user."""
    if not callable(thing) or thing is nc.Result:
        return None
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return None
    listed = inspect.signature(thing).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed
    ]


def members(thing):
    names = [name for name in dir(thing) if not name.startswith("_")]
    return {
        name: parameters(getattr(thing, name))
        if inspect.isfunction(getattr(type(thing), name, None))
        else None
        for name in names
    }


def interface():
    modules = {"nowcycle": nc.__all__, "nowcycle.theory": nc.theory.__all__, **MODULES}
    names = {
        f"{module}:{name}": parameters(getattr(__import__(module, fromlist=[name]), name))
        for module, listed in modules.items()
        for name in listed
    }
    commands = typer.main.get_command(app).commands
    return {
        "names": names,
        "result": members(estimate("RandomWalk", nc.RandomWalk())),
        "commands": {
            name: [flag for p in command.params for flag in p.opts if flag.startswith("--")]
            for name, command in commands.items()
        },
    }


def study(path):
    """Two refreshes, with a revised and a new value between them."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        call = [sys.executable, "-m", "nowcycle"]
        subprocess.run([*call, "init", folder, DATA / "GDPC1.csv"], check=True)
        shutil.copy(DATA / "UNRATE.csv", folder / "data")
        (folder / "config/config.yaml").write_text(STUDY)
        header, *rows = (DATA / "GDPC1.csv").read_text().splitlines()
        day, value = rows[-2].split(",")
        for version in ([*rows[:-2], f"{day},{float(value) * 0.998:.2f}"], rows):
            (folder / "data/GDPC1.csv").write_text("\n".join([header, *version[20:], ""]))
            subprocess.run([*call, "refresh"], cwd=folder, check=True)
        with tarfile.open(path, "w:xz") as archive:
            for name in ("Snakefile", "profiles", "config", "data", "vintages", "archive"):
                archive.add(folder / name, name)


def main(folder, program):
    numbers = {}
    (folder / "models").mkdir(parents=True)
    for name in program.CASES:
        fitted = program.fit(name)
        fitted.to_parquet(folder / "models" / f"{name}.parquet")
        result = program.estimate(name, fitted)
        numbers[name] = [*result.cycle, *result.se]
    numbers |= {name: np.ravel(values).tolist() for name, values in program.answers().items()}
    rounded = {name: [float(f"{v:.10g}") for v in values] for name, values in numbers.items()}
    (folder / "numbers.json").write_text(json.dumps(rounded) + "\n")
    (folder / "interface.json").write_text(json.dumps(interface()) + "\n")
    study(folder / "study.tar.xz")


if __name__ == "__main__":
    main(Path(sys.argv[1]), importlib.import_module(sys.argv[2]))
