"""A released path to the reader."""

from nowcycle.sources.reader import pick, read, read_grid, read_vintages

__all__ = ["pick", "read", "read_grid", "read_vintages"]
