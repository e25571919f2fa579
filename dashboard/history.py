"""The recent past of each participant, so that a page that opens late has its trends at once."""

import math
import time
from array import array
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..messages import Estimate, Marker, Status, decode

SPAN = 3600  # estimates kept for each model: an hour
MAX_MARKERS = 500
MAX_MODELS = 8
MAX_PARTICIPANTS = 512
FORGET_AFTER = 600.0  # seconds without a message


def plotted(estimate: Estimate) -> float | None:
    """The one number that stands for an estimate: its value, or its last label's probability."""
    if estimate.probabilities:
        return next(reversed(estimate.probabilities.values()))
    return estimate.value


class _Trend:
    """Packed, since a class's hour would otherwise be a third of a million Python objects."""

    def __init__(self) -> None:
        self._times, self._values = array("d"), array("d")

    def add(self, at: float, value: float | None) -> None:
        went_back = bool(self._times) and at < self._times[-1]
        outdated = slice(None if went_back else 1 - SPAN)
        del self._times[outdated], self._values[outdated]
        self._times.append(at)
        self._values.append(math.nan if value is None else value)

    def latest(self, count: int) -> list[tuple[float, float | None]]:
        points = zip(self._times[-count:], self._values[-count:], strict=True)
        return [(at, None if math.isnan(value) else value) for at, value in points]


@dataclass
class _Past:
    heard: float = 0.0
    status: Status | None = None
    status_heard: float = 0.0
    estimates: dict[str, _Trend] = field(default_factory=dict)
    markers: deque[Marker] = field(default_factory=lambda: deque(maxlen=MAX_MARKERS))


class History:
    TOPICS = (b"status/", b"estimate/", b"marker/")

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._pasts: dict[str, _Past] = {}  # the one heard from longest ago comes first

    def add(self, payload: bytes) -> None:
        try:
            message = decode(payload)
        except ValueError:  # of a later schema, or not from Neurotide
            return
        past = self._pasts.pop(message.participant, None) or _Past()
        match message:
            case Status():
                if past.status and message.seq <= past.status.seq:  # the service has restarted
                    past = _Past()
                past.status, past.status_heard = message, self._clock()
            case Estimate(model=name) if name in past.estimates or len(past.estimates) < MAX_MODELS:
                past.estimates.setdefault(name, _Trend()).add(message.time, plotted(message))
            case Marker():
                past.markers.append(message)
        past.heard = self._clock()
        self._pasts[message.participant] = past
        self._forget()

    def snapshot(self, participant: str | None = None, last: int = SPAN) -> list[dict[str, Any]]:
        """Each participant's latest status, its age in seconds, and their `last` estimates."""
        self._forget()
        return [
            {
                "status": past.status,
                "age": self._clock() - past.status_heard,
                "estimates": {model: row.latest(last) for model, row in past.estimates.items()},
                "markers": list(past.markers) if participant else [],
            }
            for name, past in self._pasts.items()
            if past.status and participant in (None, name)
        ]

    def _forget(self) -> None:
        while self._pasts:
            name, past = next(iter(self._pasts.items()))
            if len(self._pasts) <= MAX_PARTICIPANTS and self._clock() - past.heard < FORGET_AFTER:
                return
            del self._pasts[name]
