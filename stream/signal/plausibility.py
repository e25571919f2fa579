"""Whether a stream is EEG at all. Limits that adapt to the person would adapt to noise too."""

import math

import numpy as np

from ...arrays import Bools, Floats
from .spectrum import ALPHA, Spectrum, correlation, covariance, middle

SHARED_BAND = slice(3, 31)
CHANCE = 0.03  # the mean squared correlation of unrelated channels over one second of that band
FEW = 6  # with fewer channels, an average reference leaves too little to correlate
WHITE_TILT = 1.3  # power density at 2-13 Hz over that at 20-35 Hz; white noise has 1
SAME_SIGNAL = 0.2  # µV above 7 Hz that must remain once the channels' mean is taken off
RHYTHM = 12.0  # a spectral peak this far above its surroundings is no noise
LONELY = 0.4  # a dense cap's electrode always correlates better than this with some other
DENSE = 16


class Plausibility:
    """Tests two things that hold for every head: neighbours share signal, and power falls with
    frequency. The fewer the channels, the more seconds of evidence are pooled.
    """

    def __init__(self, n_channels: int) -> None:
        self._rate = min(0.5, max(1 / 8, n_channels / 24))
        self._recorded = np.zeros((n_channels, n_channels))
        self._referenced = np.zeros((n_channels, n_channels))
        self._log_tilt = 0.0
        self._seconds = 0
        self._chance = CHANCE

    def judge(self, spectrum: Spectrum, live: Bools) -> str | None:
        """Take one second; return why it is not EEG, or None."""
        power = spectrum.power[live]
        if not len(power):
            return None
        self._pool(spectrum, power)
        if power.shape[1] > ALPHA.stop and middle(power[:, ALPHA.start :].sum(1)) < SAME_SIGNAL**2:
            return "no EEG: the electrodes all carry the same signal"
        if power.shape[1] < SHARED_BAND.stop:
            return None
        white = self._log_tilt < math.log(WHITE_TILT)
        unrelated = self._unrelated(live)
        if not (white or unrelated) or _has_rhythm(power):
            return None
        if white:
            return "no EEG: the spectrum is flat, as that of noise or strong muscle"
        return "no EEG: each electrode carries noise of its own"

    def lonely(self, live: Bools) -> Bools:
        """Return which channels of a dense cap have lately shared nothing with any other."""
        if live.sum() < DENSE or self._seconds < 2:
            return np.zeros_like(live)
        alone = np.abs(self._recorded).max(axis=1) < LONELY
        return np.asarray(alone & live & (alone.mean() < 0.25))

    def _pool(self, spectrum: Spectrum, power: Floats) -> None:
        self._seconds += 1
        rate = max(self._rate, 1 / self._seconds)
        self._chance = (1 - rate) ** 2 * self._chance + rate**2 * CHANCE
        whitening = np.sqrt(np.arange(power.shape[1]))[SHARED_BAND]
        for pooled, bins in (
            (self._recorded, spectrum.recorded),
            (self._referenced, spectrum.referenced),
        ):
            pooled += rate * (correlation(covariance(bins[:, SHARED_BAND] * whitening)) - pooled)
        if power.shape[1] >= SHARED_BAND.stop:
            low, high = power[:, 2:14].mean(axis=1), power[:, 20:36].mean(axis=1)
            # Bounded, so that one blink or one clean second is soon forgotten.
            tilt = np.clip((low + 1e-12) / (high + 1e-12), 0.8, 4)
            self._log_tilt += rate * (float(np.log(tilt).mean()) - self._log_tilt)

    def _unrelated(self, live: Bools) -> bool:
        n = int(live.sum())
        if n < 3:
            return False
        pairs = n * (n - 1)
        weights = live.astype(np.float64)
        shared = weights @ self._recorded**2 @ weights / pairs
        if n >= FEW:
            # Noise on the reference alone relates all channels, until their mean is taken off.
            beyond = (self._referenced + 1 / (n - 1)) ** 2
            shared = min(shared, (weights @ beyond @ weights - n / (n - 1) ** 2) / pairs)
        return bool(shared < self._chance * (1.3 + 7 / math.sqrt(pairs)))


def _has_rhythm(power: Floats) -> bool:
    """Whether most channels have a sharp peak, as strong alpha and test signals do."""
    centres = np.arange(6, min(31, power.shape[1] - 5))
    below = sum(power[:, centres - step] for step in range(2, 6))
    above = sum(power[:, centres + step] for step in range(2, 6))
    peaks = power[:, centres] / (np.maximum(below, above) / 4 + 1e-12)
    return middle(peaks.max(axis=1)) > RHYTHM
