"""The web page and its WebSocket bridge: an ordinary subscriber, in a process of its own."""

from .launching import launch

__all__ = ["launch"]
