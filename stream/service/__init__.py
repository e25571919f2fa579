"""The service: inlets, workers, publisher and control socket around the engines."""

from .service import Service

__all__ = ["Service"]
