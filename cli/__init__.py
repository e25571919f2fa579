"""The command line: one module a command, each with a `run` function.

A command imports what it needs inside `run`, so that `--help` loads nothing heavy.
"""

from .app import main

__all__ = ["main"]
