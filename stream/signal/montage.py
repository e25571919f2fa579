"""Interpolation of bad electrodes and the reference, as one matrix."""

import numpy as np

from ...arrays import Bools, Floats
from ...configs.signal import SignalSettings
from ...eeg.positions import has_position, spline_precision

FEWEST_TO_INTERPOLATE = 8  # electrodes with a position, the bad ones included
MOST_REBUILT = 1 / 3
FEWEST_TO_AVERAGE = 3


class Montage:
    """Holds `matrix`, which takes (time, channels) from the right."""

    def __init__(
        self, settings: SignalSettings, ch_names: tuple[str, ...], notices: list[str]
    ) -> None:
        n = len(ch_names)
        self._average = settings.reference == "average" and n >= FEWEST_TO_AVERAGE
        if settings.reference == "average" and not self._average:
            notices.append(
                f"An average reference needs {FEWEST_TO_AVERAGE} channels or more, "
                "so the amplifier's own reference is kept."
            )
        placed = np.array([has_position(name) for name in ch_names])
        wanted = settings.cleaning.channels and settings.cleaning.interpolate
        self.rebuildable: Bools = placed & (wanted and placed.sum() >= FEWEST_TO_INTERPOLATE)
        """The channels that can be interpolated."""
        self.budget = int(MOST_REBUILT * self.rebuildable.sum())
        """How many of them at once."""
        self._precision = np.zeros((n, n))
        if self.rebuildable.any():
            names = [name for name in ch_names if has_position(name)]
            self._precision[np.ix_(placed, placed)] = spline_precision(names)
        self.excluded: Bools = np.zeros(n, dtype=np.bool_)
        self.matrix = self._combine()

    def exclude(self, channels: Bools) -> None:
        """Use nothing of these channels: rebuild them where possible, else set them to zero."""
        if (channels != self.excluded).any():
            self.excluded = channels
            self.matrix = self._combine()

    @property
    def rebuilt(self) -> Bools:
        """The excluded channels that are interpolated."""
        candidates = self.excluded & self.rebuildable
        return np.asarray(candidates & (candidates.sum() <= self.budget))

    def _combine(self) -> Floats:
        kept, rebuilt = ~self.excluded, self.rebuilt
        weights = np.diag(kept.astype(np.float64))
        if rebuilt.any():
            # The smoothest surface through the kept electrodes has no force on the rebuilt ones.
            rows = self._precision[rebuilt]
            weights[rebuilt] = -np.linalg.solve(rows[:, rebuilt], rows * kept)
        usable = kept | rebuilt
        if self._average and usable.sum() > 1:
            weights -= np.outer(usable, usable @ weights / usable.sum())
        return np.ascontiguousarray(weights.T)
