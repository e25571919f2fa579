"""The slow lane: long windows and models. It shares no state with the fast lane."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ...configs.settings import Settings
from ...configs.signal import SignalSettings
from ...messages import Message
from ..estimation import Estimation
from ..events import Event
from ..feedback.slow import Moment, SlowProtocol
from ..processors import build_processor
from ..signal import Second
from ..tracking import Track
from .postmark import Postmark


class Parcel(NamedTuple):
    """What the fast lane hands over at the end of each second of signal."""

    time: int
    seconds: Mapping[SignalSettings, Second]  # the same second through each set of filters
    skipped: int  # whole seconds that went missing just before this one
    events: Sequence[Event]  # those that came since the last parcel
    stamp: float | None
    moment: Moment | None = None  # for a protocol that runs in the slow lane
    dropped: int = 0  # the last so many of the `skipped` seconds were given up under overload

    def replacing(self, previous: "Parcel") -> "Parcel":
        """This parcel, with the one before it turned into a gap. Its events are kept."""
        return self._replace(
            skipped=previous.skipped + 1 + self.skipped,
            events=[*previous.events, *self.events],
            dropped=previous.dropped + self.time - previous.time,
        )


class SlowLane:
    """Takes every parcel in order, and computes the updates that fall due."""

    def __init__(
        self,
        settings: Settings,
        ch_names: Sequence[str],
        estimation: Estimation,
        postmark: Postmark,
        phase: int,
    ) -> None:
        sfreq = settings.signal.sfreq
        processors = [build_processor(item, ch_names, sfreq) for item in settings.features]
        self.left_out = {what: why for item in processors for what, why in item.left_out.items()}
        self.tracks = [Track(item, len(ch_names), sfreq) for item in processors if item.names]
        self.estimation = estimation
        self.protocol: SlowProtocol | None = None
        self.skipped = 0
        self.on_late: Callable[[Parcel, int], None] | None = None
        self._signal = settings.signal
        self._postmark = postmark
        self._phase = phase

    def take(self, parcel: Parcel, newest: int = 0) -> list[Message]:
        """Add a parcel's signal to every window, and return the updates due at its time.

        A caller that runs late passes the time of the `newest` parcel it holds. Updates that would
        be superseded by then are skipped and counted; the parcel's signal is always taken. Updates
        that feedback rests on are never skipped, so that load cannot change a reward.
        """
        self.note_lateness(parcel, newest)
        self._feed(parcel)
        self.skipped += self._updates_between(parcel.time - parcel.dropped, parcel.time)
        messages: list[Message] = []
        protocol = self.protocol
        horizon = 0 if protocol and protocol.needs_estimates else newest
        if self.estimation.active and not self._skips(parcel.time + 1 <= horizon):
            messages += self.estimation.update(parcel.time)
        for track in self.tracks:
            hop = track.processor.settings.hop
            horizon = 0 if protocol and track in protocol.tracks else newest
            if (parcel.time - self._phase) % hop or self._skips(parcel.time + hop <= horizon):
                continue
            messages.append(track.message(track.read()))
        if protocol and parcel.moment:
            messages.insert(0, protocol.update(messages, parcel.moment))
        self._postmark.apply(messages, parcel.time, parcel.stamp)
        return messages

    def note_lateness(self, parcel: Parcel, newest: int) -> None:
        """Tell `on_late` what overload changes about this second, so that it can be repeated."""
        if self.on_late and (newest > parcel.time or parcel.dropped):
            self.on_late(parcel, newest)

    def detail(self) -> dict[str, Any]:
        """Material for plots, by measure, from the latest updates."""
        return {
            track.processor.settings.measure: track.processor.detail()
            for track in reversed(self.tracks)
        }

    def _skips(self, superseded: bool) -> bool:
        self.skipped += superseded
        return superseded

    def _updates_between(self, start: int, stop: int) -> int:
        hops = [track.processor.settings.hop for track in self.tracks]
        hops += [1] if self.estimation.active else []
        return sum(len(range(start + (self._phase - start) % hop, stop, hop)) for hop in hops)

    def _feed(self, parcel: Parcel) -> None:
        for event in parcel.events:
            self.estimation.apply(event)
            if self.protocol:
                self.protocol.apply(event)
        if parcel.skipped:
            if self.protocol:
                self.protocol.skip()
            self.estimation.skip(parcel.skipped)
            for track in self.tracks:
                track.skip(parcel.skipped)
        self.estimation.push(parcel.seconds)
        for track in self.tracks:
            track.push(parcel.seconds[self._signal])
