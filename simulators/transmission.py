"""What an outlet sends and when, with no clock or socket. Amplifiers and faults rewrite it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..eeg.recording import Recording
from .synthetic import SyntheticEEG

PUSHES_PER_SECOND = 32
# A reader cannot tell a shorter jump in the stamps from jitter, so such a gap is sent as NaN.
_SHORTEST_SILENT_GAP = 1.0


@dataclass(frozen=True)
class Channel:
    """A channel's description. Empty fields are left out of the stream's."""

    label: str = ""
    type: str = "EEG"
    unit: str = "microvolts"


@dataclass(frozen=True, eq=False)
class Packet:
    """One push. Times are seconds of signal since the start."""

    # (time, channels); there may be no rows.
    samples: NDArray[Any]
    # When it is sent, and the stamp of its last sample; LSL counts back from that to the others.
    due: float
    stamp: float
    markers: tuple[tuple[float, str], ...] = ()
    # The outlet dies after this packet. A new one opens for the next, if there is a next.
    kills_outlet: bool = False
    # How long after its last sample it is sent.
    delay: float = 0.0

    def delayed(self, seconds: float, *, restamped: bool) -> "Packet":
        """Sent later, and stamped later too by a connector that stamps as it pushes."""
        stamp = self.stamp + seconds * restamped
        return replace(self, due=self.due + seconds, stamp=stamp, delay=self.delay + seconds)


@dataclass(frozen=True, eq=False)
class Transmission:
    """An LSL stream's description and its packets, which can be gone through once."""

    name: str
    source_id: str
    sfreq: float
    channels: tuple[Channel, ...]
    packets: Iterator[Packet]
    type: str = "EEG"
    format: str = "float32"
    unix_time: bool = False
    simulated: bool = False
    has_markers: bool = True


def chunk_size(sfreq: float, speed: float = 1.0, per_second: float = PUSHES_PER_SECOND) -> int:
    """Samples in a push, for at least `per_second` pushes a second, and at most 1/4 s in each."""
    return max(1, int(min(sfreq * speed / per_second, sfreq / 4)))


def from_generator(
    eeg: SyntheticEEG, name: str, duration: float | None = None, chunk: int | None = None
) -> Transmission:
    """Synthetic EEG for `duration` seconds, or for ever, in pushes of `chunk` samples."""
    size = chunk or chunk_size(eeg.sfreq)
    total = math.inf if duration is None else round(duration * eeg.sfreq)

    def packets() -> Iterator[Packet]:
        for start in itertools.takewhile(lambda start: start < total, itertools.count(0, size)):
            stop = int(min(start + size, total))
            stretch = eeg.read(stop - start)
            last = (stop - 1) / eeg.sfreq
            yield Packet(stretch.data.T, last, last, stretch.markers)

    channels = tuple(Channel(label) for label in eeg.ch_names)
    return Transmission(name, f"neurotide-{name}", eeg.sfreq, channels, packets(), simulated=True)


def from_recording(
    recording: Recording, name: str, *, loop: bool = False, chunk: int | None = None
) -> Transmission:
    """A recording's very samples. Nothing is sent in its gaps, so the stamps jump there."""
    sfreq, length = recording.sfreq, recording.data.shape[1]
    size = chunk or chunk_size(sfreq)
    # A reader's time starts at the first sample it gets and ends at the last, so the ends are sent.
    silent = [
        (start, stop)
        for start, stop in recording.gaps
        if stop - start >= _SHORTEST_SILENT_GAP * sfreq and start > 0 and stop < length
    ]
    edges = [0, *itertools.chain.from_iterable(silent), length]
    marker_samples = np.minimum([at * sfreq for at, _ in recording.markers], length - 1)

    def packets() -> Iterator[Packet]:
        for before in itertools.count(0, length) if loop else [0]:
            sent = 0
            for first, end in zip(edges[::2], edges[1::2], strict=True):
                for start in range(first, end, size):
                    stop = min(start + size, end)
                    reached = int(marker_samples.searchsorted(stop))
                    markers = recording.markers[sent:reached]
                    sent, last = reached, (before + stop - 1) / sfreq
                    shifted = tuple((at + before / sfreq, text) for at, text in markers)
                    yield Packet(recording.data[:, start:stop].T, last, last, shifted)

    return Transmission(
        name,
        f"neurotide-{name}",
        sfreq,
        tuple(Channel(label) for label in recording.ch_names),
        packets(),
        simulated=recording.format == "synthetic",
        has_markers=bool(recording.markers),
    )
