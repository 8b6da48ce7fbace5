"""The live view: a web page, a health check and metrics."""

from heartwire.sinks.dashboard.sink import Dashboard

__all__ = ["Dashboard"]
