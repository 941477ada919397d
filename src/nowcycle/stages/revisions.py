"""The revision triangle, real-time against final estimates, and statistics that compare them."""

import numpy as np
import pandas as pd

from nowcycle.analysis.turning_points import turning_signals
from nowcycle.api import extract
from nowcycle.engine.result import Result
from nowcycle.evaluation.league import OWN, peer_of
from nowcycle.evaluation.revisions import real_time, revision_statistics, settled
from nowcycle.notices import collecting
from nowcycle.series.calendars import format_periods
from nowcycle.series.knowledge import seen_alike
from nowcycle.series.tidy import with_periods
from nowcycle.stages.align import data_of
from nowcycle.stages.context import aggregation_of, covariates_of
from nowcycle.stages.indicator import method_of, result_of, titles_of, turn_rule
from nowcycle.stages.job import Job
from nowcycle.stages.width import is_too_wide, note_left_out
from nowcycle.study.config.peers import peers_by_name


def run(job: Job) -> None:
    settings, data = job.settings, data_of(job)
    x, method = data["x"], method_of(settings)
    result, component = result_of(job), settings["component"]
    triangle = _triangle(result, component)
    if result.assumed.any():  # an assumed period was never the end of a sample
        triangle = triangle.loc[:, : result.latest]
    job.write(_cells(triangle))

    signals = turning_signals(triangle, **turn_rule(settings, result))
    dates = ["period", "signalled", "withdrawn"]
    job.write(signals.astype(dict.fromkeys(dates, "string")), "signals")

    # This job is not told of judgement, which is no revision by the model.
    own = pd.DataFrame({"real_time": real_time(triangle), "final": getattr(result, component)})
    # A peer takes the indicator's band, if that is all its target is.
    target = method.target
    band = target if target is not None and target.band else None
    stated = peers_by_name(settings["beside"])
    peers = {name: peer_of(peer.method, band) for name, peer in stated.items()}
    methods = {OWN: own}
    for name, peer in peers.items():
        with collecting():  # the indicator's own notices cover the same data
            other = extract(
                x,
                covariates=covariates_of(job, name),
                method=peer,
                aggregation={x.name: data["aggregation"][x.name]} | aggregation_of(job, name),
                **seen_alike(method.traits.finds_shocks, x.name, data),
            )
            other = _triangle(other, component)
        methods[name] = pd.DataFrame({"real_time": real_time(other), "final": other.iloc[:, -1]})
    titles = {OWN: OWN} | titles_of(settings["beside"], peers)
    paths = [
        with_periods(table).assign(method=name, frequency=table.index.freqstr)
        for name, table in methods.items()
    ]
    job.write(pd.concat(paths), "real_time", titles=titles)

    samples = {OWN: settled(own[~result.excluded & (result.shock == 0)])}
    samples |= {
        name: settled(table, x.index[0]) for name, table in methods.items() if name not in samples
    }
    rows = [
        {"method": name, "from": str(rows.index[0]), "to": str(rows.index[-1])}
        | revision_statistics(rows["real_time"], rows["final"]).to_dict()
        for name, rows in samples.items()
        if len(rows) >= 3
    ]
    job.write(pd.DataFrame(rows), "statistics")


def _triangle(result: Result, component: str) -> pd.DataFrame:
    if not is_too_wide(result):
        return result.revisions(component)
    note_left_out("The past estimates and their revisions")
    return getattr(result, component).to_frame(result.latest)


def _cells(triangle: pd.DataFrame) -> pd.DataFrame:
    """One row an estimate, by sample end and then by period."""
    values = triangle.to_numpy().T
    ends, rows = np.nonzero(~np.isnan(values))
    periods, sample_ends = (pd.Index(format_periods(axis)) for axis in triangle.axes)
    return pd.DataFrame(
        {"period": periods[rows], "sample_end": sample_ends[ends], "estimate": values[ends, rows]}
    )
