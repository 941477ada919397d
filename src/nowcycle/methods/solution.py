"""A released path to `Paths`, which methods that users wrote import."""

from nowcycle.engine.solution import Paths

__all__ = ["Paths"]
