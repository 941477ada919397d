"""A solution from the covariance matrix of the errors, as a textbook formula gives it."""

from collections.abc import Mapping

import numpy as np

from nowcycle.engine.solution import POTENTIAL_GROWTH, SPLIT, FactorPaths, Quantity, trend_of
from nowcycle.errors import InputError
from nowcycle.linalg import Array

_KNOWN = SPLIT | POTENTIAL_GROWTH | trend_of("unemployment")
_ROUNDING = 1e-8  # of the largest variance


class JointPaths(FactorPaths):
    """`means` has a path for "cycle", "trend" and any other quantity, with a value for each row of
    the observations. `covariance` is that of their errors, by quantity in that order and then by
    row. The series is taken to be the trend plus the cycle, unless "completed" is among them.
    """

    def __init__(
        self,
        means: Mapping[str, Array],
        covariance: Array,
        described: Mapping[str, Quantity] | None = None,
    ) -> None:
        paths = {name: np.asarray(path, dtype=float) for name, path in means.items()}
        if not {"cycle", "trend"} <= paths.keys() or len({p.shape for p in paths.values()}) > 1:
            raise InputError("JointPaths needs a cycle and a trend, and paths of one length.")
        size = len(paths) * len(paths["cycle"])
        if np.shape(covariance) != (size, size):
            raise InputError(
                f"{len(paths)} paths of {len(paths['cycle'])} rows need a covariance of {size} × "
                f"{size}; got the shape {np.shape(covariance)}."
            )
        root = _root(np.nan_to_num(covariance))
        factors = dict(zip(paths, np.split(root, len(paths)), strict=True))
        paths.setdefault("completed", paths["trend"] + paths["cycle"])
        factors.setdefault("completed", factors["trend"] + factors["cycle"])
        known = _KNOWN | dict(described or {})
        quantities = {name: known.get(name, Quantity("other", name)) for name in SPLIT | paths}
        super().__init__(quantities, paths, factors)


def _root(covariance: Array) -> Array:
    """F in F F′ = covariance, with no more columns than its rank."""
    values, vectors = np.linalg.eigh(covariance)
    largest = np.abs(values).max()
    is_symmetric = np.allclose(covariance, covariance.T, rtol=0, atol=_ROUNDING * largest)
    if not is_symmetric or values[0] < -_ROUNDING * largest:
        raise InputError(
            "The covariance of JointPaths must be symmetric and positive semidefinite."
        )
    kept = values >= 1e-14 * largest
    return vectors[:, kept] * np.sqrt(values[kept])
