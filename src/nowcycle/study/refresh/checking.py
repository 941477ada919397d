"""`nowcycle check`: what each source gives now. Nothing is stored."""

from collections.abc import Callable
from datetime import date
from typing import Any

import pandas as pd

from nowcycle.errors import InputError
from nowcycle.sources.services import SourceError, describe
from nowcycle.study.config.availability import has_ended
from nowcycle.study.config.loading import Study, load_study
from nowcycle.study.refresh.changes import actual
from nowcycle.study.refresh.contents import in_use
from nowcycle.study.refresh.fallbacks import Fetched
from nowcycle.study.refresh.fetching import fetch_study, version_of

_COLUMNS = ["source", "required", "origin", "status", "series", "first", "last", "values", "why"]


def check(say: Callable[[str], None]) -> pd.DataFrame:
    study = load_study(reads_data=False)
    fetched = fetch_study(study, say)
    rows = [_row(study, name, fetched.get(name)) for name in study.used_sources()]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _row(study: Study, name: str, fetched: Fetched | None) -> dict[str, Any]:
    source = study.sources[name]
    asked = fetched[0] if isinstance(fetched, tuple) else source.service
    origin = describe(*asked) if asked else source.file
    row = {"source": name, "required": not source.optional, "origin": origin}
    try:
        held = in_use(study, name, version_of(source, fetched))
    except InputError as error:
        is_absent = isinstance(error, SourceError) and error.is_absent
        return row | {"status": "absent" if is_absent else "failed", "why": str(error)}
    x = max(held.values(), key=pd.Series.count).dropna()
    data = actual(x)
    return row | {
        "status": "ended" if asked and has_ended(x, date.today()) else "ok",
        "series": len(held),
        "first": str(x.index[0]),
        "last": str(x.index[-1]),
        "values": len(x),
        "why": f"The figures after {data.index[-1]} are forecasts."
        if 0 < len(data) < len(x)
        else None,
    }
