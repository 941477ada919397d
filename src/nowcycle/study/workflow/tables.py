"""The tables that each stage writes for an indicator, and what it reads beyond the usual."""

from nowcycle.study.config.loading import Study

# Beside its own results/<stage>/<indicator>.parquet, a stage writes one <indicator>.<table>.parquet
# for each of these, even if it is empty. The report reads them all.
TABLES: dict[str, tuple[str, ...]] = {
    "align": (),
    "context": ("official", "vintages", "stated", "figures", "peers"),
    "estimate": (),
    "weights": ("response", "reliability"),
    "filter": (
        "contributions",
        "turns",
        "components",
        "leads",
        "members",
        "details",
        "scenarios",
        "years",
        "variants",
        "alternatives",
        "stated",
        "growth",
        "budget",
    ),
    "revisions": ("real_time", "statistics", "signals"),
    "backtest": ("league", "record"),
    "news": (),
    "advice": (),
    "panel": ("years", "basis"),
}


def extra_inputs(study: Study, stage: str, indicator: str) -> list[str]:
    """Artifacts or a user's files that a job reads, beyond those that its rule names.

    The job reruns when one of them changes. For the report, `indicator` is empty.
    """
    if stage == "news":
        return [f"results/filter/{indicator}{table}.parquet" for table in ("", ".stated")]
    if stage in ("revisions", "backtest"):
        entry = study.config.indicators[indicator]
        if entry.reference or any(peer.covariates for peer in entry.peers().values()):
            return [f"results/context/{indicator}.peers.parquet"]
    return []
