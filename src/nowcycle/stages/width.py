"""When an indicator has so many covariates that its stages must do less."""

from nowcycle.engine.result import Result
from nowcycle.notices import notify

# Joint errors and revisions keep a VAR's state variance for each period: 1 GB at this size.
_MOST_PERIODS_TIMES_PAIRS = 3_000_000


def is_too_wide(result: Result) -> bool:
    periods, columns = result.observations.values.shape
    return bool(periods * columns**2 > _MOST_PERIODS_TIMES_PAIRS)


def note_left_out(what: str) -> None:
    notify(
        "left-out",
        f"{what} are left out, as they would take gigabytes with so many covariates and periods. "
        "To have them, use fewer covariates or a later start.",
    )
