"""A result in a few lines, as `print` shows it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from nowcycle.diagnostics.extremes import extreme_notice
from nowcycle.engine.protocol import Solver
from nowcycle.notices import Notice
from nowcycle.series.observations import Observations


class Now(NamedTuple):
    """The latest estimate, and what it would be without a part of the analyst's knowledge."""

    period: str
    estimate: float
    se: float
    otherwise: Mapping[str, float]


def describe(
    observations: Observations,
    method: Solver,
    now: Now,
    notices: Sequence[Notice],
    is_real_time: bool,
) -> str:
    first, last = (observations.label(observations.span[at]) for at in (0, -1))
    timing = "real-time" if is_real_time else "final: each uses all the data"
    if "without assumptions" in now.otherwise:
        timing += ", and what is assumed"
    error = "no standard error" if np.isnan(now.se) else f"a standard error of {now.se:.2g}"
    lines = [
        f"{observations.name}, {first} to {last} (the estimates are {timing})",
        f"{method.traits.cycle_name}: {method.defines(observations.calendar.unit)}",
        f"model: {method.describe()}",
        f"{now.period}: {now.estimate:+.3g}, with {error}",
        *_what_the_analyst_changed(observations, now),
        *dict.fromkeys(notice.text for notice in _with_extremes(observations, notices)),
    ]
    return "\n  ".join(lines)


def _what_the_analyst_changed(observations: Observations, now: Now) -> Iterator[str]:
    for name, figure in now.otherwise.items():
        if name == "without judgement":
            judged = "; ".join(map(str, observations.inputs.knowledge.judgement))
            yield f"That includes judgement ({judged}). Without it, the estimate is {figure:+.3g}."
        elif name == "with revised history":
            yield (
                "The assumed path leaves the past estimates alone. If it could revise them, the "
                f"model alone would give {figure:+.3g}. After the data, the band is conditional on "
                "that path."
            )
        elif np.isnan(now.se):
            yield f"From the published data alone, the method gives {figure:+.3g}."
        else:
            yield (
                f"From the published data alone the model gives {figure:+.3g}, which keep_history "
                "keeps. The band is conditional on the assumed path."
            )


def _with_extremes(observations: Observations, notices: Sequence[Notice]) -> Sequence[Notice]:
    """Extreme moves are named, unless the method has said that it took them for a shock."""
    extreme = extreme_notice(observations)
    shocks = {period for each in notices if each.kind == "shock" for period in each.periods}
    return notices if extreme is None or shocks >= set(extreme.periods) else [*notices, extreme]
