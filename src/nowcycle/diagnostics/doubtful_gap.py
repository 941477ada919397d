"""When not to believe an output gap, whichever method made it.

`gap` and `se` are differences of 100·ln, by period, up to the last one with data. `label` names the
period at a position.
"""

from collections.abc import Callable

import numpy as np

from nowcycle.linalg import Array
from nowcycle.notices import notify
from nowcycle.series.units import per_cent

_ONE_SIGN_YEARS = 10
_LARGE_NOW, _LARGE_EVER = 6.0, 15.0  # per cent of potential
_FAR_OUTSIDE = 2.5  # standard errors: half as far again as the edge of the 90% band
_RECENT_YEARS = 5

Label = Callable[[int], str]


def note_doubtful_gap(name: str, gap: Array, per_year: float, label: Label) -> None:
    """Of one sign for the last ten years, or very large."""
    known = np.flatnonzero(~np.isnan(gap))
    if len(known):
        _note_one_sign(name, gap[: known[-1] + 1], per_year, label)
        _note_large(name, per_cent(gap[: known[-1] + 1]), label)


def _note_one_sign(name: str, gap: Array, per_year: float, label: Label) -> None:
    others = np.flatnonzero(~(gap * gap[-1] > 0))
    since = int(others[-1]) + 1 if len(others) else 0
    years = (len(gap) - since) / per_year
    if years >= _ONE_SIGN_YEARS:
        side = "above" if gap[-1] > 0 else "below"
        notify(
            "one-sign",
            f"{name} has been {side} its estimated potential for {int(years)} years, since "
            f"{label(since)}. Gaps seldom last so long, so potential may be too "
            f"{'low' if gap[-1] > 0 else 'high'}. Declare any lasting change in output or "
            "unemployment with breaks=, or fix the gap in a year that you know with judgement=.",
            name,
            [label(since), label(len(gap) - 1)],
        )


def _note_large(name: str, gap: Array, label: Label) -> None:
    is_large_now = abs(gap[-1]) > _LARGE_NOW
    at = len(gap) - 1 if is_large_now else int(np.fmax(np.abs(gap), 0).argmax())
    if is_large_now or abs(gap[at]) > _LARGE_EVER:
        notify(
            "large-gap",
            f"The output gap of {name} is very large in {label(at)}, at {gap[at]:+.1f}% of "
            "potential. Moves of that size often change potential too, and the data alone cannot "
            "say by how much. Check the figures, and give what you know of the gap or of a "
            "lasting step with judgement=.",
            name,
            [label(at)],
        )


def note_official_gap(
    name: str, gap: Array, se: Array, official: Array, per_year: float, label: Label
) -> None:
    """If `official`, in per cent of potential, lies far outside the band in the last five years
    that both have."""
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.abs(100 * np.log1p(official / 100) - gap) / np.where(se > 0, se, np.nan)
    recent = np.flatnonzero(~np.isnan(distance))[-round(_RECENT_YEARS * per_year) :]
    far = recent[distance[recent] > _FAR_OUTSIDE].tolist()
    if far:
        at = max(far, key=distance.__getitem__)
        notify(
            "official-gap",
            f"The official gap of {name} lies far outside this estimate's band: in {label(at)} it "
            f"is {official[at]:+.1f}% of potential, against {per_cent(gap[at]):+.1f}% here, which "
            f"is {distance[at]:.1f} standard errors away. Check that both are of the same output "
            "and in per cent. If you trust the official figure, give it as a judgement.",
            name,
            map(label, far),
        )
