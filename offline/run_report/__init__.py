"""The report of a recorded run, as one HTML file."""

from .compose import build_report

__all__ = ["build_report"]
