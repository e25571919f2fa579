"""Marking of the samples that stay bad after repair."""

import math

import numpy as np
from scipy import signal

from ...arrays import Floats, Ints
from ...configs.signal import SignalSettings
from .background import Background
from .cascade import Cascade
from .compiled import kernel

ALPHA_STOP = (6.5, 15.0)  # Hz
MUSCLE_EDGE = 22.0  # Hz
PEAK = 7.0  # times the channel's background, outside the alpha band
PEAK_RANGE = (60.0, 200.0)  # µV, within which that limit adapts
CEILING = 500.0  # µV, alpha included
MUSCLE = 3.0  # times the background, as RMS over all channels
MUSCLE_RANGE = (7.5, 30.0)  # µV
MUSCLE_SMOOTHING = 0.06  # seconds
HOLD = 0.15  # seconds that a verdict outlasts its cause

CLEAN, LARGE, TENSE = range(3)


class SpanLimits:
    """The person's own limits, one for each channel."""

    def __init__(self, n_channels: int, tolerance: float) -> None:
        self._tolerance = tolerance
        self._broad, self._fast = Background(n_channels), Background(n_channels)
        self.ceiling = tolerance * CEILING
        self.peak = np.full(n_channels, tolerance * PEAK_RANGE[1])
        self.muscle = np.full(n_channels, tolerance * MUSCLE_RANGE[1])

    def adapt(self, broad: Floats, fast: Floats) -> None:
        """Learn from a second of EEG, split as `SpanMarker.split` does."""
        self.peak = self._tolerance * (PEAK * self._broad.update(broad)).clip(*PEAK_RANGE)
        self.muscle = self._tolerance * (MUSCLE * self._fast.update(fast)).clip(*MUSCLE_RANGE)


class SpanMarker:
    """Compares a running signal with the limits, sample by sample."""

    def __init__(self, settings: SignalSettings, n_channels: int) -> None:
        sfreq = settings.sfreq
        self._centre = None
        if (settings.highpass or 0) < 0.5:
            self._centre = Cascade(signal.butter(2, 1, "high", fs=sfreq, output="sos"), n_channels)
        stop = signal.butter(2, ALPHA_STOP, "bandstop", fs=sfreq, output="sos")
        self._broad = Cascade(stop, n_channels)
        self._fast = Cascade(
            signal.butter(2, MUSCLE_EDGE, "high", fs=sfreq, output="sos"), n_channels
        )
        self._smoothing = 1 - math.exp(-1 / (MUSCLE_SMOOTHING * sfreq))
        self._hold = round(HOLD * sfreq)
        self._state = np.zeros(3)

    def split(self, samples: Floats) -> tuple[Floats, Floats, Floats]:
        """Return (time, channels) without offsets, without alpha too, and its fast part alone."""
        if self._centre is not None:
            samples = np.nan_to_num(self._centre.apply(samples.copy()), nan=CEILING**2)
        broad = self._broad.apply(samples.copy())
        return samples, broad, self._fast.apply(broad.copy())

    def mark(self, parts: tuple[Floats, Floats, Floats], limits: SpanLimits) -> Ints:
        """Return CLEAN, LARGE or TENSE for each sample that `split` gave."""
        return _mark(
            *parts,
            limits.ceiling,
            limits.peak,
            limits.muscle,
            self._smoothing,
            self._hold,
            self._state,
        )


@kernel
def _mark(
    whole: Floats,
    broad: Floats,
    fast: Floats,
    ceiling: float,
    peak: Floats,
    muscle: Floats,
    smoothing: float,
    hold: int,
    state: Floats,
) -> Ints:
    """`state` carries the smoothed muscle score, the latest verdict and how long it still holds."""
    verdicts = np.zeros(len(whole), dtype=np.int64)
    tension, verdict, left = state[0], state[1], state[2]
    for t in range(len(whole)):
        within = 0
        score = 0.0
        for c in range(len(peak)):
            within += (abs(broad[t, c]) <= peak[c]) & (abs(whole[t, c]) <= ceiling)
            score += (fast[t, c] / muscle[c]) ** 2
        score /= len(peak)
        # Bounded, NaN included, so that no burst is remembered for long.
        tension += smoothing * ((score if score < 10 else 10.0) - tension)
        if tension > 1:
            verdict, left = TENSE, hold
        elif within < len(peak):
            verdict, left = LARGE, hold
        if left > 0:
            verdicts[t] = verdict
            left -= 1
    state[0], state[1], state[2] = tension, verdict, left
    return verdicts
