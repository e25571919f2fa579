"""Reads LSL marker streams, and passes each marker to the participants it concerns."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from .lsl import Identity, Inlet, Lost, Stream
from .participant import Participant, StreamMarker

MAX_MARKER_STREAMS = 512
_MAX_LABEL = 1000
_POLL = 0.5


def owners(markers: Identity, eeg: Iterable[Identity]) -> set[Identity]:
    """The EEG streams of the device that sends these markers. None: they are for everyone."""
    device = {
        other
        for other in eeg
        if other.host == markers.host and other.source_id and other.source_id == markers.source_id
    }
    named = {other for other in device if markers.name.startswith(f"{other.name} ")}
    return named or device


class MarkerReaders:
    """Keeps a thread on every marker stream in sight, so that none can hold up another."""

    def __init__(self, participants: Callable[[], Iterable[Participant]]) -> None:
        self._participants = participants
        self._threads: dict[str, threading.Thread] = {}
        self._signals: list[Identity] = []
        self._visible: set[str] = set()
        self._stop = threading.Event()

    def update(self, streams: Sequence[Stream]) -> None:
        self._signals = [stream.identity for stream in streams if stream.sfreq]
        self._visible = {stream.uid for stream in streams}
        # A finished reader stays on the list as long as its stream does.
        self._threads = {
            uid: thread
            for uid, thread in self._threads.items()
            if thread.is_alive() or uid in self._visible
        }
        for stream in streams:
            is_new = stream.is_markers and stream.uid not in self._threads
            if is_new and len(self._threads) < MAX_MARKER_STREAMS:
                thread = threading.Thread(target=self._follow, args=(stream,), daemon=True)
                self._threads[stream.uid] = thread
                thread.start()

    def close(self) -> None:
        self._stop.set()
        for thread in self._threads.values():
            thread.join()

    def _follow(self, stream: Stream) -> None:
        while stream.uid in self._visible:
            inlet = Inlet(stream)
            try:
                inlet.open()
                self._read(inlet)
            except Lost:
                pass
            finally:
                inlet.close()
            if self._stop.wait(1.0):
                return

    def _read(self, inlet: Inlet) -> None:
        identity = inlet.stream.identity
        device: set[Identity] = set()
        while not self._stop.is_set():
            # Once a device's, always a device's: its EEG may be away for a while.
            device = owners(identity, self._signals) or device
            rows, stamps = inlet.pull(_POLL)
            for row, stamp in zip(rows, stamps.tolist(), strict=True):
                marker = StreamMarker(stamp, _label(row), identity.name)
                for participant in self._participants():
                    if not device or participant.identity in device:
                        participant.mark(marker)


def _label(row: Iterable[Any]) -> str:
    parts = (
        value.decode("utf-8", "replace") if isinstance(value, bytes) else f"{value:.10g}"
        for value in row
    )
    return ",".join(parts)[:_MAX_LABEL]
