"""One job's files and settings, and the provenance that it writes into each artifact."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.notices import Notice
from nowcycle.sources.files import file_hash, read_parquet, write_parquet


@dataclass
class Job:
    """Artifacts are results/<stage>/<name>.parquet and results/<stage>/<name>.<table>.parquet."""

    stage: str
    inputs: list[Path]
    outputs: list[Path]
    notices: list[Notice]
    cores: int
    settings: dict[str, Any]
    code: dict[str, Any]
    files: dict[str, str] = field(default_factory=dict)  # the hashes of the sources, as planned
    digest: str = ""  # of the settings, code and files, by which a later run knows the result

    @property
    def name(self) -> str:
        return self.outputs[0].name.split(".")[0]

    def input(self, stage: str, table: str = "", name: str | None = None) -> Path:
        """Only a declared input can be found, so the workflow knows all that a job reads."""
        return self._inputs[stage, _file_name(name or self.name, table)]

    def has(self, stage: str, name: str) -> bool:
        return (stage, _file_name(name, "")) in self._inputs

    def read(
        self, stage: str, table: str = "", name: str | None = None
    ) -> tuple[pd.DataFrame, dict[str, Any]]:
        return read_parquet(self.input(stage, table, name))

    def write(self, content: pd.DataFrame, table: str = "", **facts: Any) -> None:
        path = next(p for p in self.outputs if p.name == _file_name(self.name, table))
        write_parquet(path, content, {**self.provenance(), "artifact": path.as_posix(), **facts})

    def provenance(self) -> dict[str, Any]:
        return {
            "stage": self.stage,
            "artifact": self.outputs[0].as_posix(),
            "job_digest": self.digest,
            "inputs": self._hashes,
            "settings": self.settings,
            "code": self.code,
            "warnings": [notice.text for notice in self.notices],
            "notices": [notice._asdict() for notice in self.notices],
        }

    def check_files(self) -> None:
        """Someone may be writing to a source's file."""
        for path, sha256 in self.files.items():
            if not Path(path).is_file() or file_hash(path) != sha256:
                raise InputError(f"{path} changed during the run. Run again.")

    @cached_property
    def _inputs(self) -> dict[tuple[str, str], Path]:
        return {(path.parent.name, path.name): path for path in self.inputs}

    @cached_property
    def _hashes(self) -> dict[str, str]:
        return {path.as_posix(): file_hash(path) for path in self.inputs}


def _file_name(name: str, table: str) -> str:
    return f"{name}.{table}.parquet" if table else f"{name}.parquet"
