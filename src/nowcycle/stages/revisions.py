"""The revision triangle, real-time against final estimates, and statistics that compare them."""

import pandas as pd

from nowcycle.analysis.turning_points import turning_signals
from nowcycle.evaluation.peers import peer
from nowcycle.evaluation.revisions import real_time, revision_statistics, settled
from nowcycle.series.calendars import format_periods, parse_periods
from nowcycle.series.tidy import with_periods
from nowcycle.stages.align import data_of
from nowcycle.stages.indicator import result_of
from nowcycle.stages.job import Job
from nowcycle.study.specs import build_target


def run(job: Job) -> None:
    settings, x = job.settings, data_of(job)["x"]
    triangle = result_of(job).revisions(settings["component"])
    cells = with_periods(triangle.set_axis(format_periods(triangle.columns), axis=1))
    job.write(cells.melt("period", var_name="sample_end", value_name="estimate").dropna())

    signals = turning_signals(triangle, **settings["turns"])
    dates = ["period", "signalled", "withdrawn"]
    job.write(signals.astype(dict.fromkeys(dates, "string")), "signals")

    final, facts = job.read("filter")
    final.index = parse_periods(final["period"], facts["calendar"])
    own = pd.DataFrame({"real_time": real_time(triangle), "final": final[settings["component"]]})
    target = build_target(settings["target"])
    methods = {"nowcycle": own} | {
        name: peer(name, x, target, settings["exclude"], settings["component"])
        for name in settings["beside"]
    }
    paths = [
        with_periods(table).assign(method=name, frequency=table.index.freqstr)
        for name, table in methods.items()
    ]
    job.write(pd.concat(paths), "real_time")

    samples = {"nowcycle": settled(own[~final["excluded"]])}
    samples |= {name: settled(table) for name, table in methods.items() if name not in samples}
    rows = [
        {"method": name, "from": str(rows.index[0]), "to": str(rows.index[-1])}
        | revision_statistics(rows["real_time"], rows["final"]).to_dict()
        for name, rows in samples.items()
        if len(rows) >= 3
    ]
    job.write(pd.DataFrame(rows), "statistics")
