"""One transmission as real LSL outlets: the signal, and beside it its markers."""

import threading
import time
from collections import deque

import pylsl

from ..errors import InputError
from .transmission import Packet, Transmission


class Outlet:
    """The outlets of a transmission. `close` ends them, and `open` starts new ones."""

    def __init__(self, transmission: Transmission) -> None:
        self._transmission = transmission
        self._signal: pylsl.StreamOutlet | None = None
        self._markers: pylsl.StreamOutlet | None = None
        self._closing: threading.Thread | None = None
        self._unsent: deque[tuple[float, str]] = deque()
        self._epoch = time.time() - pylsl.local_clock() if transmission.unix_time else 0.0

    @property
    def is_open(self) -> bool:
        return self._signal is not None

    @property
    def has_reader(self) -> bool:
        return bool(self._signal and self._signal.have_consumers())

    @property
    def markers_would_be_lost(self) -> bool:
        return bool(self._markers and not self._markers.have_consumers())

    def open(self) -> None:
        self.wait_until_closed()
        sent = self._transmission
        info = self._info(sent.name, sent.type, len(sent.channels), sent.sfreq, sent.format)
        if any(channel.label or channel.type or channel.unit for channel in sent.channels):
            described = info.desc().append_child("channels")
            for channel in sent.channels:
                entry = described.append_child("channel")
                for key, value in vars(channel).items():
                    if value:
                        entry.append_child_value(key, value)
        try:
            # The markers come first, so that whoever finds the signal finds them too.
            if sent.has_markers:
                markers = self._info(f"{sent.name} markers", "Markers", 1, 0, "string")
                self._markers = pylsl.StreamOutlet(markers)
            self._signal = pylsl.StreamOutlet(info)
        except RuntimeError as error:
            raise InputError(
                f'The outlet "{sent.name}" could not be opened: LSL has run out of ports or files. '
                "Send fewer streams, or raise PortRange in lsl_api.cfg."
            ) from error

    def _info(self, name: str, kind: str, count: int, sfreq: float, form: str) -> pylsl.StreamInfo:
        info = pylsl.StreamInfo(name, kind, count, sfreq, form, self._transmission.source_id)
        if self._transmission.simulated:
            info.desc().append_child_value("simulated", "true")
        return info

    def push(self, packet: Packet, origin: float, *, hold_markers: bool) -> None:
        """Send a packet whose times count from `origin` on the LSL clock.

        With `hold_markers`, markers that nobody would receive are kept for a later push.
        """
        if not self._signal:
            return
        self._unsent.extend(packet.markers)
        if self._unsent and self._markers and not (hold_markers and self.markers_would_be_lost):
            while self._unsent:
                at, text = self._unsent.popleft()
                self._markers.push_sample([text], origin + at)
        if len(packet.samples):
            is_text = self._transmission.format == "string"
            samples = packet.samples.astype(str).tolist() if is_text else packet.samples
            self._signal.push_chunk(samples, origin + self._epoch + packet.stamp)

    def close(self) -> None:
        """Begin to end the outlets. That takes liblsl 50 ms, which other streams cannot spare."""
        if self._signal:
            self.wait_until_closed()
            doomed = [self._signal, self._markers]
            self._signal = self._markers = None
            # pylsl destroys an outlet when the last reference to it goes.
            self._closing = threading.Thread(target=doomed.clear, name="neurotide-closing")
            self._closing.start()

    def wait_until_closed(self) -> None:
        if self._closing:
            self._closing.join()
