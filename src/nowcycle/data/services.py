"""A released path to the services' client."""

from nowcycle.sources.services import SERVICES, Client, Download, Settings, SourceError, describe

__all__ = ["SERVICES", "Client", "Download", "Settings", "SourceError", "describe"]
