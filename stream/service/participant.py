"""One participant's thread: connects, reads, runs the fast lane, and survives what goes wrong."""

import logging
import threading
import time
from collections import deque
from typing import Any, NamedTuple

from ...commands import AnyOrder
from ...eeg.devices import recognise
from ...eeg.layout import resolve_layout
from ...eeg.limits import check_shape
from ...errors import InputError
from ...messages import Status
from ..engine.postmark import Postmark
from ..events import Distrust, Mark, Ordered
from ..timeline import Chunk
from .intake import Intake
from .lsl import Identity, Inlet, Lost, Stream, local_clock
from .runner import Runner, Shared
from .workers import Worker

log = logging.getLogger(__name__)

STALLED_AFTER = 1.5
MAX_WAITING_ORDERS = 1000
_POLL = 0.1
_PAUSE_AFTER_ERROR = 1.0
_MARKER_HORIZON = 3600.0


class StreamMarker(NamedTuple):
    stamp: float
    label: str
    source: str


class Participant:
    """Other threads may call `attach`, `order`, `mark` and `status`, and read the attributes."""

    def __init__(
        self, name: str, shared: Shared, worker: Worker, phase: int, store_as: str | None
    ) -> None:
        self.name = name
        self.postmark = Postmark(name)
        self.stream: Stream | None = None  # the outlet in use, or about to be
        self.identity: Identity | None = None
        self.runner: Runner | None = None
        self.intake: Intake | None = None
        self.refusal: str | None = None
        self.last_stamp: float | None = None
        self.lost_at = 0.0  # when a working connection last ended
        self._shared = shared
        self._worker = worker
        self._phase = phase
        self._store_as = store_as
        self._inlet: Inlet | None = None
        self._orders: deque[AnyOrder] = deque()
        self._markers: deque[StreamMarker] = deque(maxlen=MAX_WAITING_ORDERS)
        self._earlier = Status(state="ended")  # the counts of the engines before this one
        self._intake_start = 0.0
        self._description: dict[str, object] = {}
        self._distrust: str | None = None
        self._calibration: dict[str, Any] | None = None
        self._stop = threading.Event()
        self._deadline = 0.0
        self._thread = threading.Thread(target=self._run, name=f"participant-{name}", daemon=True)
        self._thread.start()

    def attach(self, stream: Stream | None) -> None:
        """Read `stream` from now on; None lets go of the present one."""
        self.stream = stream
        self.identity = stream.identity if stream else self.identity

    @property
    def silent(self) -> bool:
        """Whether no samples have come lately, or ever."""
        arrived = self.intake.arrived if self.intake else None
        return arrived is None or local_clock() - arrived > STALLED_AFTER

    def check(self, order: AnyOrder) -> None:
        runner = self.runner
        if runner is None:
            raise InputError("There is no signal yet. Try again once it is connected.")
        if len(self._orders) + runner.queue.events >= MAX_WAITING_ORDERS:
            raise InputError("Too many orders are waiting. Send them more slowly.")
        runner.engine.check(order)

    def order(self, order: AnyOrder) -> None:
        self._orders.append(order)

    def mark(self, marker: StreamMarker) -> None:
        self._markers.append(marker)

    def status(self) -> Status:
        """The present status, with the engine's own `time`, not yet postmarked."""
        runner, intake = self.runner, self.intake
        status = runner.status() if runner else Status(state="warming_up")
        for count in ("samples", "gaps", "skipped", "restarts"):
            setattr(status, count, getattr(status, count) + getattr(self._earlier, count))
        status.simulated = bool(self._description.get("simulated"))
        if intake:
            measured = intake.timeline.measured_sfreq
            status.measured_sfreq = measured and round(measured, 3)
            status.notices = [*intake.notices, *status.notices]
        if self.refusal:
            status.state, status.reason = "ended", self.refusal
        elif not status.samples:
            status.state = "connecting"
        elif (self.silent or self._inlet is None) and not self._busy():
            status.state = "stalled"
            status.reason = "No samples are arriving. Check the headset and the program it uses."
        return status

    def stop(self, deadline: float) -> None:
        """Take no more samples, and finish those at hand until `deadline` (`time.monotonic`)."""
        self._deadline = deadline
        self._stop.set()

    def join(self) -> None:
        self._thread.join()

    def _busy(self) -> bool:
        runner, intake = self.runner, self.intake
        return bool((intake and intake.waiting) or (runner and len(runner.queue)))

    def _run(self) -> None:
        while not self._stop.is_set() or (self._busy() and time.monotonic() < self._deadline):
            if self._stop.is_set():
                self.stream = None
            try:
                self._step()
            except Lost:
                self._disconnect()
            except Exception:  # whatever went wrong, the others go on and this one starts afresh
                log.exception("%s: restarting the engine after an error.", self.name)
                self._restart()
        self._disconnect()
        if self.runner:
            self.runner.queue.close()

    def _step(self) -> None:
        if self._inlet and self._inlet.stream is not self.stream:
            self._disconnect()
        if (stream := self.stream) and not self._inlet:
            self._connect(stream)
        intake = self.intake
        if intake is None:
            self._stop.wait(_POLL)
            return
        runner = self.runner or self._start_engine(intake)
        if runner.queue.failed:
            self._restart()
            return
        if intake.waiting:
            self._receive(intake, _POLL / 10 if runner.queue.full else 0.0, 1)
        else:
            # Waking for fewer samples than complete a tick would cost time and publish nothing.
            self._receive(intake, _POLL, runner.engine.wanted)
        if self._orders or self._markers:
            self._apply_requests(runner, intake)
        if intake.waiting and not runner.queue.full:
            item = intake.take()
            if isinstance(item, Chunk):
                self.last_stamp = item.trigger
                runner.push(item)
            else:
                self._distrust = item.reason if isinstance(item, Distrust) else self._distrust
                runner.apply(item, self.last_stamp)

    def _receive(self, intake: Intake, timeout: float, wanted: int) -> None:
        if not self._inlet or intake.full:
            time.sleep(timeout)
            return
        while not intake.full:
            rows, stamps = self._inlet.pull(timeout, wanted)
            if not len(stamps):
                intake.idle(local_clock())
                return
            intake.add(rows, stamps, local_clock())
            if len(stamps) < self._inlet.max_samples:
                return
            timeout = 0.0

    def _apply_requests(self, runner: Runner, intake: Intake) -> None:
        while self._orders:
            runner.apply(Ordered(self._orders.popleft()), self.last_stamp)
        while self._markers and intake.arrived is not None:
            stamp, label, source = self._markers.popleft()
            at = intake.time_of(stamp) + (self._intake_start - self.postmark.start)
            if not abs(at - runner.engine.time) < _MARKER_HORIZON:
                at = runner.engine.time  # stamped by no known clock, so its arrival must do
            if at > -1:
                runner.apply(Mark(max(at, 0.0), label, source), self.last_stamp)

    def _connect(self, stream: Stream) -> None:
        try:
            inlet = self._open(stream)
        except Lost:
            self._let_go(stream)
            return
        except InputError as error:
            self.refusal = f'Stream "{stream.identity.name}" is refused. {error}'
            self._let_go(stream)
            return
        self._inlet, self.refusal = inlet, None

    def _open(self, stream: Stream) -> Inlet:
        check_shape(stream.n_channels, stream.sfreq)
        inlet = Inlet(stream)
        labels, types, units, simulated = inlet.describe()
        source = self._shared.settings.source_for(self.name)
        device = source.device or recognise(*stream.identity[:3], labels, stream.sfreq)
        layout = resolve_layout(labels, types, units, **{**dict(source), "device": device})
        self._description = {**stream.identity._asdict(), "simulated": simulated}
        intake = self.intake
        if not intake or (intake.layout, intake.timeline.sfreq) != (layout, stream.sfreq):
            self._retire_engine()
            self.intake, self._distrust = None, None
            intake = Intake(layout, stream.sfreq)
            self._intake_start = self.postmark.start
            self._start_engine(intake)
            self.intake = intake
        inlet.open()
        return inlet

    def _let_go(self, stream: Stream) -> None:
        if self.stream is stream:
            self.stream = None

    def _disconnect(self) -> None:
        if self._inlet:
            inlet, self._inlet = self._inlet, None
            self.lost_at = local_clock()
            if self.intake:
                self.intake.disconnect()
            self._let_go(inlet.stream)
            inlet.close()

    def _start_engine(self, intake: Intake) -> Runner:
        runner = Runner(
            self._shared,
            self._worker,
            self.postmark,
            intake.layout.ch_names,
            intake.timeline.sfreq,
            phase=self._phase,
            description=self._description,
            store_as=self._store_as,
            calibration=self._calibration,
        )
        if self._distrust:
            runner.apply(Distrust(self._distrust), self.last_stamp)
        self.runner = runner
        return runner

    def _retire_engine(self) -> None:
        if runner := self.runner:
            runner.queue.close()
            self.runner = None
            self._calibration = runner.calibration
            self.postmark.start += runner.engine.time
            self._earlier.samples += runner.engine.samples
            self._earlier.gaps += runner.engine.gaps
            self._earlier.skipped += runner.status().skipped

    def _restart(self) -> None:
        self._retire_engine()
        self._earlier.restarts += 1
        self._stop.wait(_PAUSE_AFTER_ERROR)
