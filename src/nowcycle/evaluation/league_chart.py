"""A league's figure: what each method said at the time, against the reference."""

import textwrap
from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any

import pandas as pd

from nowcycle import plotting
from nowcycle.engine.chart import new_axes
from nowcycle.series.dated import on_common_periods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (plotting.ORANGE, plotting.GREEN, plotting.RED, plotting.PURPLE, plotting.GREY)
_DASHES = ("--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)))  # they tell the peers apart in print


def draw_league(
    ax: "Axes | None", paths: Mapping[str, pd.Series], reference: pd.Series, protocol: str
) -> "Axes":
    """The first of `paths` is the method's own."""
    import matplotlib

    table = on_common_periods({str(i): x for i, x in enumerate([reference, *paths.values()])})
    final, own, *peers = (x.dropna() for _, x in table.items())
    final = final.loc[own.index[0] : own.index[-1]]
    styles: list[dict[str, Any]] = [{"color": plotting.BLUE, "zorder": 3}]
    looks = zip(peers, cycle(_COLOURS), cycle(_DASHES))
    styles += [{"color": colour, "linestyle": dashes, "lw": 1.2} for _, colour, dashes in looks]
    styles += [{"color": plotting.INK, "lw": 2.2, "zorder": 1.5}]
    with matplotlib.rc_context(plotting.STYLE):
        ax = ax or new_axes()
        lines = [
            ax.plot(plotting.time_axis(x.index), x.to_numpy(), **style)[0]
            for x, style in zip([own, *peers, final], styles, strict=True)
        ]
        if final.min() < 0 < final.max():
            plotting.draw_zero(ax)
        ax.set_title(textwrap.fill(f"Real-time estimates, against {protocol}", 95))
        ax.margins(x=0.01)
        labels = [*paths, "Reference"]
        ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(0, -0.09), ncols=4, fontsize=9)
    return ax
