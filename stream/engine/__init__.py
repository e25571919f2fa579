"""The engine: one participant's signal processing, with no clock, thread or socket."""

from .engine import Engine

__all__ = ["Engine"]
