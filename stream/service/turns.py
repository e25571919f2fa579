"""Lets the participants' threads run one after another instead of all at once.

The GIL would have them take turns anyway, but at every NumPy call: thirty ticks that fall due
together would then all finish last, after thousands of thread switches. Here one tick runs to its
end. The costlier work at the end of a second has a line of its own, so no tick stands behind it.
"""

from __future__ import annotations

import threading

_PATIENCE = 0.03  # seconds; then a thread goes ahead, so that one stream can never stop the others


class Lines:
    """Shared by all participants."""

    def __init__(self) -> None:
        self.ticks = threading.Lock()
        self.seconds = threading.Lock()


class Turn:
    """One thread's place: it holds at most one line at a time."""

    def __init__(self) -> None:
        self._held: threading.Lock | None = None

    def take(self, line: threading.Lock) -> None:
        if line is not self._held:
            self.leave()
            self._held = line if line.acquire(timeout=_PATIENCE) else None

    def leave(self) -> None:
        if self._held:
            self._held.release()
            self._held = None
