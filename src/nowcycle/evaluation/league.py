"""A method against its peers, all in strict real time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from nowcycle.api import choose
from nowcycle.diagnostics.seasonality import is_seasonal, is_strongly_seasonal, season_of
from nowcycle.errors import InputError, check_choice
from nowcycle.evaluation import league_table
from nowcycle.evaluation.backtest import latest_of
from nowcycle.evaluation.entrants import NAIVE, OWN, Entrant, WithoutSeasons, check_names, peers_of
from nowcycle.evaluation.entrants import peer_of as peer_of
from nowcycle.evaluation.league_chart import draw_league
from nowcycle.evaluation.scores import score
from nowcycle.methods.projection import Projection
from nowcycle.models import RandomWalk
from nowcycle.notices import Notice, collecting, notify, pass_on
from nowcycle.series.calendars import Duration
from nowcycle.series.dated import Dated, name_of
from nowcycle.series.observations import Inputs
from nowcycle.series.sample_cache import caching_samples
from nowcycle.sources.files import PathLike, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FINAL = "final"
_USUAL_PEERS = ("cf", "hp")
_UNSETTLED_YEARS = 3


class League(NamedTuple):
    scores: pd.DataFrame  # from `score`
    runs: dict[str, pd.DataFrame]  # from `backtest`
    reference: pd.Series
    titles: dict[str, str]
    protocol: str  # what the reference is, in words

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(self.scores.attrs["notices"])

    def table(self) -> pd.DataFrame:
        """The scores under plain headings, with significance marks."""
        return league_table.with_headings(self.scores, self.titles)

    def to_csv(self, path: PathLike | None = None) -> str:
        return _written(league_table.as_csv(self.scores, self.titles), path)

    def to_latex(self, path: PathLike | None = None) -> str:
        """A `table` with its notes, which needs no LaTeX package."""
        return _written(league_table.as_latex(self.scores, self.titles), path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each method's real-time estimates, and the reference."""
        names = league_table.row_names(self.scores, self.titles)
        paths = {names[name]: run.iloc[:, 0] for name, run in self.runs.items() if name != NAIVE}
        return draw_league(ax, paths, self.reference, self.protocol)

    def __repr__(self) -> str:
        return league_table.as_text(self.scores, self.titles)


@caching_samples()
def league(
    x: Any,
    method: Any = None,
    covariates: Any = None,
    start: Any = None,
    end: Any = None,
    *,
    peers: Sequence[Any] | Mapping[str, Any] = _USUAL_PEERS,
    reference: pd.Series | str | None = None,
    lags: Mapping[str, int] | None = None,
    component: str = "cycle",
    every: Duration = 1,
    refit: Duration | None = None,
    jobs: int | None = None,
    benchmark: str | None = None,
    **options: Any,
) -> League:
    """Backtests of `method`, called "nowcycle", and of its `peers`, scored against one reference.

    Args:
        x: a series, or a table of its vintages, which every method then sees.
        peers: a list, or a mapping that names them. Each is a method, a short name such as "hp",
            or a pair (method, covariates). A short name takes the method's target and its view of
            shocks, and is refitted at every date.
        reference: a Series; "final", for the method's own estimate from the whole sample; or a
            peer's name, for that peer's. By default it is the final random-walk estimate of the
            method's target or, if there is no target, "final". That flatters the method, and draws
            a notice.
        benchmark: the row that the others are compared with; by default the first peer.
        end: by default three years before the last period.

    The other arguments are those of `backtest`; `lags`, `aggregation` and `breaks` may name the
    peers' covariates too. The row "zero" is no estimate at all: zero for a cycle, and the mean so
    far for a trend. On a seasonal series, the reference and the peers see it without its seasons.

    >>> import nowcycle as nc
    >>> from nowcycle.examples import gdp
    >>> table = nc.league(gdp, nc.Projection(model=nc.Kernel()), start=2007, end=2011).scores
    >>> print(table.loc["hp", "relative_rmse"] > 1)
    True
    """
    method = choose(None, None, method)
    own = Entrant(OWN, method, x, covariates, {"lags": lags, "refit": refit, **options})
    today = latest_of(x, covariates)[:2]
    series = Inputs.of(*today).series[0]
    others = peers_of(own, peers)
    check_names(own, list(others.values()))
    if benchmark is not None:
        check_choice("benchmark", benchmark, [OWN, *others, NAIVE])
    if isinstance(reference, str):
        check_choice("reference", reference, [FINAL, *others])
    if is_adjusted := _has_seasons(series, own):
        others = {name: _without_seasons(each) for name, each in others.items()}
    if end is None:
        unsettled = round(_UNSETTLED_YEARS * series.calendar.year)
        end = series.calendar.label(series.trimmed().stop - 1 - unsettled)
    lag = max((lags or {}).get(series.name, 0), 0)

    with collecting() as notices:
        path, protocol = _reference(reference, own, others, component, is_adjusted)
        dates = {"start": start, "end": end, "component": component, "every": every, "jobs": jobs}
        runs = {OWN: own.backtest(**dates)}
        dates["start"] = runs[OWN].index[0]
        for name, peer in others.items():
            if (run := _run_of(name, peer, dates, lag)) is not None:
                runs[name] = run
            elif peers is not _USUAL_PEERS:
                text = f"The league is without {peer.title}, which has no estimate for the latest"
                notify("left-out", f"{text} period at any date.")
    pass_on(notices)

    entrants = {name: ({OWN: own} | others)[name] for name in runs}
    scored = {name: _with_final(runs[name], each, component) for name, each in entrants.items()}
    naive = pd.Series(today[0]).expanding().mean().shift(lag) * (component != "cycle")
    runs[NAIVE] = pd.DataFrame({component: _on(naive, runs[OWN]), "se": np.nan}, runs[OWN].index)
    benchmark = benchmark or next((name for name in others if name in runs), None)
    scores = score(scored | {NAIVE: runs[NAIVE]}, path, benchmark)
    hindsight = [each for name in entrants for each in runs[name].attrs["hindsight"]]
    scores.attrs |= {"reference": protocol, "method": method.title, "notices": notices}
    scores.attrs["hindsight"] = list(dict.fromkeys(hindsight))
    titles = {name: each.title for name, each in entrants.items()}
    titles[NAIVE] = "always zero" if component == "cycle" else "the mean so far"
    return League(scores, runs, path, titles, protocol)


def _has_seasons(series: Dated, own: Entrant) -> bool:
    return is_strongly_seasonal(series) or (
        is_seasonal(series.values, season_of(series.calendar))
        and own.result.method.traits.is_seasonal
    )


def _without_seasons(entrant: Entrant) -> Entrant:
    return replace(entrant, method=WithoutSeasons(entrant.method))


def _reference(
    given: Any, own: Entrant, peers: Mapping[str, Entrant], component: str, is_adjusted: bool
) -> tuple[pd.Series, str]:
    """The path to score against, and what it is in words."""
    check_choice("component", component, ("cycle", "trend"))
    if isinstance(given, str) and given in peers:
        path = peers[given].final(component)
        words = f"the estimate of {peers[given].title} from the whole sample"
    elif given is not None and not isinstance(given, str):
        name = name_of(given, "")
        path, words = given, f"the given series, {name}" if name else "the given series"
    elif own.method.target is None:
        path, words = own.final(component), "the method's own estimate from the whole sample"
        notify(
            "own-reference",
            f"The league is scored against the final estimate of {own.method.title} itself. That "
            "flatters it: its error is then only its own revision, which is small for any method "
            "that revises little, right or wrong. Give an outside reference, such as an official "
            "estimate, or compare each method's own revision.",
        )
    elif given == FINAL:
        path, words = own.final(component), "the method's own estimate from the whole sample"
    else:
        (walk,) = peers_of(own, ["cf"]).values()
        walk = replace(walk, method=Projection(own.method.target, RandomWalk()))
        path = (_without_seasons(walk) if is_adjusted else walk).final(component)
        words = "the random-walk estimate from the whole sample"
    if is_adjusted:
        words += ", with the seasons taken out for it and for the other filters"
    return path, words


def _run_of(name: str, peer: Entrant, dates: Mapping[str, Any], lag: int) -> pd.DataFrame | None:
    """None if it never has an estimate for the period that is scored."""
    if lag and not peer.method.traits.forecasts:
        return None
    try:
        run = peer.backtest(**dates)
    except InputError as error:
        raise InputError(f"The peer {name!r} cannot be backtested. {error}") from None
    return run if run.iloc[:, 0].notna().any() else None


def _with_final(run: pd.DataFrame, entrant: Entrant, component: str) -> pd.DataFrame:
    return run if "final" in run else run.assign(final=_on(entrant.final(component), run))


def _on(path: pd.Series, run: pd.DataFrame) -> np.ndarray:
    return path.reindex(run.index).to_numpy()


def _written(text: str, path: PathLike | None) -> str:
    if path is not None:
        write_atomically(path, text)
    return text
