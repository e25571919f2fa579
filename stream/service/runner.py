"""One engine at work in the service: its messages are published and its input is recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...commands import Calibrate
from ...configs.settings import Settings
from ...messages import Feedback, Message, Status
from ...models.catalog import Family
from ...models.maps import load_maps
from ..engine import Engine
from ..engine.postmark import Postmark
from ..estimation.store import Keeper
from ..events import Event, Ordered, Restore
from ..recording import Recorder
from ..timeline import Chunk
from .lanes import Outcome
from .lsl import local_clock
from .publisher import Publisher
from .turns import Lines, Turn
from .workers import SlowQueue, Worker

OVERLOADED = (
    "The computer was overloaded, and features and estimates missed part of the signal. "
    "Close other programs, or serve fewer participants."
)


@dataclass(frozen=True)
class Shared:
    """What all the participants of a service have in common."""

    settings: Settings
    models: Sequence[Family]
    publisher: Publisher
    baseline: dict[str, Any] | None = None
    lines: Lines = field(default_factory=Lines)


class Runner:
    """Wraps an engine. After an error it is thrown away whole, and a new one takes over.

    Calibrations are stored under `store_as`; with None they last only as long as the participant.
    """

    def __init__(
        self,
        shared: Shared,
        worker: Worker,
        postmark: Postmark,
        ch_names: Sequence[str],
        sfreq: float,
        *,
        phase: int,
        description: dict[str, Any],
        store_as: str | None,
        calibration: dict[str, Any] | None = None,
    ) -> None:
        self.queue = SlowQueue(worker, self._deliver_slow)
        with shared.lines.building:
            self.engine = Engine(
                shared.settings,
                ch_names,
                sfreq,
                postmark,
                models=shared.models,
                phase=phase,
                hand_over=self.queue.put,
            )
        self.queue.lane = worker.lane_for(self.engine)
        self._notices = self.engine.notices
        self._slow = Outcome()
        self._computing: float | None = None  # seconds from a chunk to its feedback, smoothed
        self._started = 0.0
        self._turn = Turn(shared.lines)
        self._shared = shared
        self._description = description
        self._recorder: Recorder | None = None
        self._keeper = Keeper(store_as, calibration or shared.baseline)
        if self.calibration:
            self.apply(Restore(self.calibration), None)

    @property
    def calibration(self) -> dict[str, Any] | None:
        return self._keeper.current

    def push(self, chunk: Chunk) -> None:
        self._started = local_clock()
        if recorder := self._current_recorder():
            recorder.samples(self.engine.postmark.participant, chunk.rows, chunk.stamps)
        self._turn.take(urgent=True)
        try:
            rest = self.engine.push(chunk.rows.T, chunk.trigger, self._deliver_tick)
            self._shared.publisher.send(rest)
        finally:
            self._turn.leave()

    def apply(self, event: Event, stamp: float | None) -> None:
        if recorder := self._current_recorder():
            recorder.event(self.engine.postmark.participant, self.engine.samples, event)
        match event:
            case Ordered(Calibrate(mode="forget")):
                self._keeper.forget()
        self._shared.publisher.send(self.engine.apply(event, stamp or local_clock()))

    def status(self) -> Status:
        """The status of both lanes, with the engine's own `time`."""
        status, slow = self.engine.status(), self._slow
        status.time = self.engine.time
        status.skipped, status.calibration = slow.skipped, slow.activity
        status.notices = list(dict.fromkeys([*self._notices, *slow.notices]))
        if self.queue.has_dropped:
            status.notices.append(OVERLOADED)
        if status.delay:
            status.delay.computing = self._computing
        return status

    def detail(self, traces_only: bool) -> dict[str, Any]:
        engine, settings = self.engine, self._shared.settings
        detail: dict[str, Any] = {
            "participant": engine.postmark.participant,
            "time": engine.postmark.start + engine.time,
            "ch_names": engine.ch_names,
            "sfreq": settings.signal.sfreq,
            "traces": engine.trace.latest().astype(float).round(1).tolist(),
        }
        if not traces_only:
            detail["measures"] = self.queue.detail()
            maps = load_maps(settings.microstates) if settings.microstates else None
            detail["maps"] = maps and maps.model_dump(include={"labels", "ch_names", "values"})
        return detail

    def _current_recorder(self) -> Recorder | None:
        """Join a new recording from this thread, so that it starts between two chunks."""
        recorder = self._shared.publisher.recorder
        if recorder is not self._recorder:
            self._recorder = recorder
            if recorder:
                recorder.join(self.engine, self._description)
                if self.calibration and self.engine.samples:
                    name = self.engine.postmark.participant
                    recorder.event(name, self.engine.samples, Restore(self.calibration))
        return recorder

    def _deliver_tick(self, messages: list[Message]) -> None:
        self._shared.publisher.send(messages)
        if messages and isinstance(messages[0], Feedback):
            took = local_clock() - self._started
            self._computing = 0.98 * (self._computing or took) + 0.02 * took
        if self.engine.time % 1 < 1 / self._shared.settings.updates_per_second / 2:
            self._turn.take(urgent=False)

    def _deliver_slow(self, outcome: Outcome) -> None:
        self._slow = outcome
        self._shared.publisher.send(outcome.messages)
        if outcome.calibration is not None:
            self._keeper.keep(outcome.calibration)
