"""Starting Snakemake on a study."""

import re
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from nowcycle.errors import InputError
from nowcycle.sources.embedded import bundled


def failure_of(output: str) -> str:
    """The part of a failed run's output that says why."""
    found = re.search(
        r"^(logs/\S+: |config/).*?(?=^(Complete log|Elapsed|WorkflowError)|\Z)", output, re.M | re.S
    )
    return (found[0] if found else output[-2000:]).strip()


def run_workflow(
    options: Sequence[str] = (), folder: Path = Path(), capture: bool = False
) -> subprocess.CompletedProcess[str]:
    """With the study's own Snakefile and profile where it has them, and otherwise the package's."""
    if not (folder / "config/config.yaml").is_file():
        raise InputError("There is no config/config.yaml here. Start a study with `nowcycle init`.")
    command = [sys.executable, "-P", "-m", "snakemake", "--force-use-threads"]
    if not (folder / "Snakefile").is_file():
        command += ["--snakefile", str(bundled("Snakefile"))]
    output = subprocess.PIPE if capture else None
    return subprocess.run(
        [*command, *options],
        cwd=folder,
        stdout=output,
        stderr=subprocess.STDOUT if capture else None,
        encoding="utf-8",
        errors="replace",
    )
