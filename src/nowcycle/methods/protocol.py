"""All that the author of a method needs, under one import. docs/own-method.md has an example."""

from nowcycle.engine.solution import Paths, Quantity
from nowcycle.engine.traits import Traits
from nowcycle.methods.base import FittedMethod, Method
from nowcycle.methods.joint_paths import JointPaths
from nowcycle.notices import notify
from nowcycle.series.observations import Observations

__all__ = [
    "FittedMethod",
    "JointPaths",
    "Method",
    "Observations",
    "Paths",
    "Quantity",
    "Traits",
    "notify",
]
