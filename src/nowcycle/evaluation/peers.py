"""The filters that users run today, in real time and final, to set beside an estimate."""

from typing import Any

import pandas as pd

from nowcycle.evaluation.revisions import real_time
from nowcycle.methods.classic import hp_filter
from nowcycle.methods.extraction import extract
from nowcycle.models import RandomWalk
from nowcycle.series.observations import without_excluded
from nowcycle.targets import BandPass, Target


def peer(
    name: str, x: pd.Series, target: Target | None, exclude: Any, component: str
) -> pd.DataFrame:
    """Columns `real_time` and `final`. "hp" has the usual λ; "cf" has the target's band, or the
    usual one, and the drift of the whole sample."""
    if name == "cf":
        band = target if isinstance(target, BandPass) else BandPass()
        triangle = extract(x, band, RandomWalk(), exclude=exclude).revisions(component)
        return pd.DataFrame({"real_time": real_time(triangle), "final": triangle.iloc[:, -1]})
    x = without_excluded(x, exclude)
    runs = {"real_time": hp_filter(x, one_sided=True), "final": hp_filter(x)}
    return pd.DataFrame({key: getattr(run, component) for key, run in runs.items()})
