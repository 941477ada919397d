"""Downloads from FRED, ALFRED, the ECB, Eurostat and plain URLs. httpx loads at first use."""

from nowcycle.data.services.client import SERVICES, Client, SourceError, describe
from nowcycle.data.services.replies import Download
from nowcycle.data.services.settings import Settings

__all__ = ["SERVICES", "Client", "Download", "Settings", "SourceError", "describe"]
