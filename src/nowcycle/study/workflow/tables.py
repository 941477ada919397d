"""The tables that each stage writes for an indicator, and what it reads beyond the usual."""

from nowcycle.study.config.loading import Study

# Beside its own results/<stage>/<indicator>.parquet, a stage writes one <indicator>.<table>.parquet
# for each of these, even if it is empty. The report reads them all.
TABLES: dict[str, tuple[str, ...]] = {
    "align": (),
    "context": ("official", "vintages"),
    "estimate": (),
    "weights": ("response", "reliability"),
    "filter": ("contributions", "turns", "components", "leads", "members", "details", "scenarios"),
    "revisions": ("real_time", "statistics", "signals"),
    "backtest": ("league", "record"),
    "news": (),
    "advice": (),
}


def extra_inputs(study: Study, stage: str, indicator: str) -> list[str]:
    """Artifacts or a user's files that a job reads, beyond those that its rule names.

    The job reruns when one of them changes. For the report, `indicator` is empty.
    """
    return []
