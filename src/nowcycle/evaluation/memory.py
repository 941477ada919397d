"""Keeping a backtest's estimates, so that the next computes only the dates whose data changed."""

import contextlib
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field

import joblib
import pandas as pd

from nowcycle.engine.data_revisions import is_vintages
from nowcycle.evaluation.as_known import Case, Estimator, Outcome


@dataclass
class Memory:
    """Outcomes by the digest of all that they were computed from, but for the code."""

    earlier: Mapping[str, Outcome] = field(default_factory=dict)
    used: dict[str, Outcome] = field(default_factory=dict)


current: ContextVar[Memory | None] = ContextVar("memory", default=None)


@contextlib.contextmanager
def remembering(earlier: Mapping[str, Outcome]) -> Iterator[Memory]:
    token = current.set(memory := Memory(earlier))
    try:
        yield memory
    finally:
        current.reset(token)


def digests(estimator: Estimator, cases: Sequence[Case], fitted_at: Sequence[Case]) -> list[str]:
    """For each case, with the case whose parameters it takes."""
    table = estimator.inputs.vintages
    columns = {d: _of_column(x) for d, x in table.items()} if is_vintages(table) else {}
    common = estimator.inputs._replace(series=(), vintages=None if columns else table)
    settings = joblib.hash((estimator.method, estimator.component, estimator.chances, common))

    def digest(*parts: Case) -> str:
        total = hashlib.sha256(settings.encode())
        for case in parts:
            known = [own for date, own in columns.items() if case.date is None or date <= case.date]
            spans = [(x.name, x.calendar.code, x.first, len(x.values)) for x in case.series]
            total.update(repr((case.period, case.date, known, spans)).encode())
            for x in case.series:
                total.update(x.values.tobytes())
        return total.hexdigest()

    return [digest(*pair) for pair in zip(cases, fitted_at, strict=True)]


def _of_column(vintage: pd.Series) -> str:
    known = vintage.dropna()
    rows = pd.util.hash_pandas_object(known).to_numpy().tobytes()
    return f"{vintage.name} {hashlib.sha256(rows).hexdigest()}"
