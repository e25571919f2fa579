"""Runs the slow lanes in workers, fairly, and thins their updates under overload."""

import logging
import os
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ...configs.settings import Settings
from ..engine import Engine
from ..engine.slow import Parcel
from .lanes import Lane, LaneProcess, LocalLane, Outcome, RemoteLane

log = logging.getLogger(__name__)

MAX_QUEUED_SECONDS = 30
_MOST_PROCESSES = 4
_LATE = 2.0  # seconds behind, from which superseded updates are skipped
_MAX_LEAD = 20.0


def worker_count(settings: Settings) -> int:
    """As the settings say; or else one thread, or a process for each core but the fast lanes'."""
    spare_cores = min(max((os.cpu_count() or 1) - 1, 1), _MOST_PROCESSES)
    return settings.workers or (spare_cores if settings.processes else 1)


class Worker:
    """A thread that serves the queues that have work, each in its turn.

    With a `process`, the thread only carries their seconds there and the results back.
    """

    def __init__(self, process: LaneProcess | None) -> None:
        self.process = process
        self.ready: queue.SimpleQueue[SlowQueue | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="slow-lane", daemon=True)
        self._thread.start()

    def lane_for(self, engine: Engine) -> Lane:
        return RemoteLane(engine, self.process) if self.process else LocalLane(engine.slow)

    def close(self) -> None:
        self.ready.put(None)
        self._thread.join()
        if self.process:
            self.process.close()

    def _work(self) -> None:
        while turn := self.ready.get():
            turn.serve()


class SlowQueue:
    """The seconds that one engine's slow lane has yet to take."""

    def __init__(
        self,
        worker: Worker,
        deliver: Callable[[Outcome], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.lane: Lane | None = None
        self._lane_lock = threading.Lock()  # held while the lane is in use
        self.failed = False
        self._worker = worker
        self._deliver = deliver
        self._clock = clock
        self._lock = threading.Lock()
        self._parcels: deque[tuple[Parcel, float]] = deque()
        self._due = 0.0

    def __len__(self) -> int:
        return len(self._parcels)

    @property
    def full(self) -> bool:
        return len(self._parcels) >= MAX_QUEUED_SECONDS

    def put(self, parcel: Parcel) -> None:
        # A second that comes early, in a fast replay or a burst, is not due before its time.
        now = self._clock()
        self._due = min(max(now, self._due + 1), now + _MAX_LEAD)
        with self._lock:
            self._parcels.append((parcel, self._due))
            if len(self._parcels) == 1:
                self._worker.ready.put(self)

    def close(self) -> None:
        """Drop the lane; whatever is still queued is discarded."""
        with self._lane_lock:
            if self.lane:
                self.lane.close()
            self.lane = None

    def detail(self) -> dict[str, Any]:
        with self._lane_lock:
            return self.lane.detail() if self.lane else {}

    def serve(self) -> None:
        """Take one second, or, when late, all that wait, computing each update only once."""
        with self._lock:
            late = self._clock() - self._parcels[0][1] > _LATE
            parcels = [parcel for parcel, _ in self._parcels] if late else [self._parcels[0][0]]
        for parcel in parcels:
            self._take(parcel, parcels[-1].time)
        with self._lock:
            for _ in parcels:
                self._parcels.popleft()
            if self._parcels:
                self._worker.ready.put(self)

    def _take(self, parcel: Parcel, newest: int) -> None:
        with self._lane_lock:
            if self.lane is None or self.failed:
                return
            try:
                self._deliver(self.lane.take(parcel, newest))
            except Exception:  # one participant's fault must not stop a shared worker
                log.exception("A slow update failed.")
                self.failed = True
