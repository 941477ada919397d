"""The five papers, computed through the public interface and set beside their printed values."""

from nowcycle.papers.replication import PAPERS, replicate

__all__ = ["PAPERS", "replicate"]
