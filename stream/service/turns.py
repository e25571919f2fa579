"""Lets the participants' threads run one after another instead of all at once.

The GIL would have them take turns anyway, but at every NumPy call: thirty ticks that fall due
together would then all finish last, after thousands of thread switches. Here one piece of work
runs to its end. The costlier work that ends a second must first pass a gate, one thread at a
time, so that a tick never stands behind more than one such piece.
"""

from __future__ import annotations

import threading

_PATIENCE = 0.1  # seconds; then a thread goes ahead, so that one stream can never stop the others


class Lines:
    """Shared by all participants."""

    def __init__(self) -> None:
        self.work = threading.Lock()
        self.gate = threading.Lock()
        self.building = threading.Lock()  # a class that joins at once builds its engines in turn


class Turn:
    """One thread's place in the lines."""

    def __init__(self, lines: Lines) -> None:
        self._lines = lines
        self._held: list[threading.Lock] = []

    def take(self, *, urgent: bool) -> None:
        """Give up the present turn, if any, and wait for the next."""
        self.leave()
        for lock in (self._lines.work,) if urgent else (self._lines.gate, self._lines.work):
            if lock.acquire(timeout=_PATIENCE):
                self._held.append(lock)

    def leave(self) -> None:
        while self._held:
            self._held.pop().release()
