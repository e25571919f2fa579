"""Runs the slow lanes in worker threads, fairly, and thins their updates under overload."""

import logging
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence

from ...messages import Message
from ..engine.slow import Parcel, SlowLane

log = logging.getLogger(__name__)

MAX_QUEUED_SECONDS = 30
_LATE = 2.0  # seconds behind, from which superseded updates are skipped
_MAX_LEAD = 20.0


class Workers:
    """Serves the queues that have work, each in its turn."""

    def __init__(self, count: int) -> None:
        self.ready: queue.SimpleQueue[SlowQueue | None] = queue.SimpleQueue()
        self._threads = [
            threading.Thread(target=self._work, name=f"slow-lane-{index}", daemon=True)
            for index in range(count)
        ]
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        for _ in self._threads:
            self.ready.put(None)
        for thread in self._threads:
            thread.join()

    def _work(self) -> None:
        while turn := self.ready.get():
            turn.serve()


class SlowQueue:
    """The seconds that one engine's slow lane has yet to take. One worker at a time serves it."""

    def __init__(
        self,
        workers: Workers,
        deliver: Callable[[Sequence[Message]], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.lane: SlowLane | None = None
        self.lane_lock = threading.Lock()  # held while the lane is in use
        self.failed = False
        self._workers = workers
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
                self._workers.ready.put(self)

    def close(self) -> None:
        """Drop the lane; whatever is still queued is discarded."""
        with self.lane_lock:
            self.lane = None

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
                self._workers.ready.put(self)

    def _take(self, parcel: Parcel, newest: int) -> None:
        with self.lane_lock:
            if self.lane is None or self.failed:
                return
            try:
                self._deliver(self.lane.take(parcel, newest))
            except Exception:  # one participant's fault must not stop a shared worker
                log.exception("A slow update failed.")
                self.failed = True
