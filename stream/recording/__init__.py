"""Runs: folders that hold everything that went into the engines and everything that came out."""

from .recorder import Recorder
from .run import Run, is_run, open_run

__all__ = ["Recorder", "Run", "is_run", "open_run"]
