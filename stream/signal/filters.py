"""High-pass, notch and low-pass filters at the amplifier's own rate."""

import numpy as np
from scipy import signal

from ...arrays import Complexes, Floats
from ...configs.signal import SignalSettings
from ...errors import InputError
from .compiled import kernel

HIGHPASS_ORDER = 2
LOWPASS_ORDER = 6
NOTCH_WIDTH = 5.0  # Hz; wide enough for wandering mains and a crystal that is slightly off
USABLE_BAND = 0.4  # of a sampling rate; the rest, up to Nyquist, is the resampler's transition
JUMP = 20_000.0  # µV between two samples: a glitch or a new offset, which must not ring


class Filters:
    """One cascade for all channels, which starts afresh on a channel after each break in it."""

    def __init__(
        self, settings: SignalSettings, n_channels: int, sfreq: float, notices: list[str]
    ) -> None:
        self._sfreq = sfreq
        slower = min(sfreq, settings.sfreq)
        self.top = min(settings.lowpass or slower, USABLE_BAND * slower)
        """The highest frequency that reaches the working rate unharmed."""
        if settings.lowpass is not None and self.top < settings.lowpass:
            notices.append(
                f"The low-pass is at {self.top:g} Hz, not {settings.lowpass:g} Hz: "
                f"a rate of {slower:g} Hz carries no more."
            )
        self.sections = self._design(settings)
        self._passes_offset = settings.highpass is None
        self._state = np.zeros((len(self.sections), 2, n_channels))
        self._offset = np.zeros(n_channels)
        self._previous = np.full(n_channels, np.nan)

    def _design(self, settings: SignalSettings) -> Floats:
        sfreq = self._sfreq
        sections = []
        if settings.highpass is not None:
            if settings.highpass >= self.top:
                raise InputError(
                    f"A stream of {sfreq:g} Hz carries nothing above the high-pass of "
                    f"{settings.highpass:g} Hz. Lower signal.highpass."
                )
            sections.append(
                signal.butter(HIGHPASS_ORDER, settings.highpass, "high", fs=sfreq, output="sos")
            )
        sections += [
            np.concatenate(signal.iirnotch(notch, notch / NOTCH_WIDTH, fs=sfreq))
            for notch in settings.notch
            if notch < sfreq / 2
        ]
        if settings.lowpass is not None:
            sections.append(signal.butter(LOWPASS_ORDER, self.top, fs=sfreq, output="sos"))
        return np.ascontiguousarray(np.vstack(sections or [[1.0, 0, 0, 1, 0, 0]]))

    def apply(self, samples: Floats) -> None:
        """Filter (time, channels) in place. What is not finite, or jumps, becomes NaN."""
        _cascade(
            samples, self.sections, self._state, self._offset, self._previous, self._passes_offset
        )

    def restart(self) -> None:
        """Forget the past, as after a gap."""
        self._previous[:] = np.nan

    def response(self, frequencies: Floats) -> Complexes:
        """Return the complex gain at each frequency in Hz."""
        return np.asarray(signal.sosfreqz(self.sections, frequencies, fs=self._sfreq)[1])


@kernel
def _cascade(
    samples: Floats,
    sections: Floats,
    state: Floats,
    offset: Floats,
    previous: Floats,
    passes_offset: bool,
) -> None:
    """Run biquads over each row, with channels innermost so that they share vector registers.

    A channel's first value is taken off all that follow. That equals starting from the steady
    state for that value, and keeps an offset of 180 mV out of the arithmetic.
    """
    n_channels = samples.shape[1]
    for t in range(samples.shape[0]):
        row = samples[t]
        for c in range(n_channels):
            value = row[c]
            if abs(value - previous[c]) <= JUMP:
                row[c] = value - offset[c]
                previous[c] = value
            elif np.isnan(previous[c]) and np.isfinite(value):
                row[c] = 0.0
                offset[c] = previous[c] = value
                for s in range(len(sections)):
                    state[s, 0, c] = state[s, 1, c] = 0.0
            else:
                row[c] = previous[c] = np.nan
        for s in range(len(sections)):
            b0, b1, b2 = sections[s, 0], sections[s, 1], sections[s, 2]
            a1, a2 = sections[s, 4], sections[s, 5]
            first, second = state[s, 0], state[s, 1]
            for c in range(n_channels):
                x = row[c] + 1e-30  # a flat line would decay into slow subnormal numbers
                y = b0 * x + first[c]
                first[c] = b1 * x - a1 * y + second[c]
                second[c] = b2 * x - a2 * y
                row[c] = y
        if passes_offset:
            for c in range(n_channels):
                row[c] += offset[c]
