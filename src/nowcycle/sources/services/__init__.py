"""Downloads from FRED, ALFRED, the SDMX services and plain URLs. httpx loads at first use."""

from nowcycle.sources.services.client import SERVICES, Client, SourceError, describe
from nowcycle.sources.services.replies import Download
from nowcycle.sources.services.settings import Settings

__all__ = ["SERVICES", "Client", "Download", "Settings", "SourceError", "describe"]
