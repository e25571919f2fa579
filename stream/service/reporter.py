"""Publishes each participant's status once a second and on every change, and logs changes."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

from ...messages import Status
from .lsl import local_clock
from .participant import Participant
from .publisher import Publisher

log = logging.getLogger(__name__)

_INTERVAL = 1.0


@dataclass
class _Told:
    state: str = ""
    reason: str | None = None
    due: float = 0.0
    notices: set[str] = field(default_factory=set)


class Reporter:
    """Used by one thread. `control` is the control socket's address, which every status names."""

    def __init__(self, publisher: Publisher, control: str) -> None:
        self._publisher = publisher
        self._control = control
        self._told: dict[str, _Told] = {}

    def update(self, participants: Iterable[Participant], now: float) -> None:
        for participant in participants:
            told = self._told.setdefault(participant.name, _Told(due=now))
            status = participant.status()
            changed = (status.state, status.reason) != (told.state, told.reason)
            if changed or now >= told.due:
                told.due = (
                    told.due + _INTERVAL if 0 <= now - told.due < _INTERVAL else now + _INTERVAL
                )
                self._log(participant.name, status, told, changed)
                self._send(participant, status)

    def farewell(self, participants: Iterable[Participant]) -> None:
        for participant in participants:
            status = participant.status()
            self._log(participant.name, status, self._told.get(participant.name, _Told()), False)
            status.state, status.reason = "ended", participant.refusal or "The service has stopped."
            self._send(participant, status)

    def _send(self, participant: Participant, status: Status) -> None:
        status.control = self._control
        if recorder := self._publisher.recorder:
            status.recording, status.warning = recorder.active, recorder.warning
        if outputs := self._publisher.outputs:
            status.warning = status.warning or outputs.warning
        participant.postmark.apply([status], None, None)
        status.lsl_time = participant.last_stamp or local_clock()
        self._publisher.send([status])

    def _log(self, name: str, status: Status, told: _Told, changed: bool) -> None:
        context = {"participant": name, "state": status.state}
        for notice in status.notices:
            if notice not in told.notices:
                log.info("%s: %s", name, notice, extra=context)
        told.notices = set(status.notices)
        if changed:
            told.state, told.reason = status.state, status.reason
            level = logging.WARNING if status.reason else logging.INFO
            state = status.state.replace("_", " ")
            text = f"{state}. {status.reason}" if status.reason else f"{state}."
            log.log(level, "%s: %s", name, text, extra=context)
