"""Import paths of release 0.2 that have moved. Each gives the names of its successor."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FOLDERS = {
    "study.config": "availability countries derivation json_schema panels scaffold schema",
    "study.workflow": "code plan repair running workers",
    "study.refresh": "checking fetching gate plausibility",
    "study.archive": "manifests past_runs releases verification",
}
_DIAGNOSTICS = "covariates degenerate episodes extremes pattern_changes seasonality unlogged"
MOVED = {
    "methods.extraction": "api",
    "methods.textbook": "methods.classic",
    "theory.evidence": "theory.estrella_checks",
    "inference.smoothing": "linalg.smoothing",
    "inference.state_form": "models.bvar.state_form",
    **{f"methods.{k}": f"engine.{k}" for k in ("result", "solution", "rerunning", "weights")},
    **{f"models.{k}": f"diagnostics.{k}" for k in _DIAGNOSTICS.split()},
    **{f"study.{k}": f"{new}.{k}" for new, names in _FOLDERS.items() for k in names.split()},
}


class _Forwarder:
    """A finder and a loader, as `importlib.abc` describes them."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        is_moved = name.startswith("nowcycle.") and name.removeprefix("nowcycle.") in MOVED
        return ModuleSpec(name, self) if is_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(f"nowcycle.{MOVED[module.__name__.partition('.')[2]]}")
        vars(module).update({k: v for k, v in vars(new).items() if not k.startswith("_")})


def forward_old_paths() -> None:
    sys.meta_path.append(_Forwarder())
