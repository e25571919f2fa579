"""Each second's decision: which electrodes to do without, and whether the rest will do."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...configs.signal import SignalSettings
from . import channels
from .contact import Contact
from .montage import Montage
from .plausibility import Plausibility
from .spectrum import Spectrometer
from .states import GOOD, HUM, MUSCLE, NOISY, STATES


class Inspector:
    """Weighs the tests of `channels` and `plausibility` against what the montage can repair."""

    def __init__(self, settings: SignalSettings, montage: Montage, top: float) -> None:
        self._steps = settings.cleaning
        self._montage = montage
        self._spectrometer = Spectrometer(settings.sfreq, top)
        self._plausibility = Plausibility(len(montage.matrix))
        self._history = channels.ChannelStates(len(montage.matrix))

    @property
    def states(self) -> Ints:
        """Each channel's index in `STATES`."""
        return self._history.states

    def inspect(self, second: Floats, lost: Bools, contact: Contact) -> tuple[Bools, str | None]:
        """Return the channels to exclude, and the reason if nothing of the second can be used."""
        steps = self._steps
        if contact.absent.min() > 0.5:  # a gap says nothing about the electrodes
            return self._montage.excluded, "samples are missing" if steps.spans else None
        if not (steps.channels or steps.spans):
            return self._montage.excluded, None

        faults = channels.dead_channels(contact)
        spectrum = self._spectrometer.measure(second, faults == GOOD)
        faults = np.where(faults, faults, channels.silent_channels(contact, spectrum))
        dead = faults != GOOD
        live = ~dead
        refusal = self._plausibility.judge(spectrum, live)
        faults += channels.disturbed_channels(spectrum, live, steps.tolerance)
        lonely = self._plausibility.lonely(live) if refusal is None else live
        faults[lonely & (faults == GOOD)] = NOISY
        faults[channels.humming_channels(contact, live, steps.tolerance) & (faults == GOOD)] = HUM

        excluded = self._montage.excluded
        if steps.channels:
            self._history.update(faults, certain=dead)
            dropouts = (lost & ~lost.all(axis=1, keepdims=True)).any(axis=0)
            excluded = self._choose(faults, dead, dropouts)
        spoilt = dead | (excluded if steps.channels else False)
        if self._too_many(spoilt) and (refusal is None or dead.any()):
            worst = np.bincount(np.where(faults, faults, self.states)[spoilt]).argmax()
            refusal = f"{spoilt.sum()} of {len(spoilt)} electrodes are bad, mostly {STATES[worst]}"
        return excluded, refusal if steps.spans else None

    def _choose(self, faults: Ints, dead: Bools, dropouts: Bools) -> Bools:
        """Exclude what is useless. While the montage can rebuild them, exclude the doubtful too.

        Hum is filtered out and muscle comes and goes, so a channel with those is better than none.
        """
        states, montage = self.states, self._montage
        useless = dead | ((states != GOOD) & (states != HUM) & (states != MUSCLE))
        doubtful = montage.rebuildable & (dropouts | (faults != GOOD) | (states != GOOD))
        for extra in (doubtful, doubtful & (faults != HUM) & (states != HUM)):
            if ((useless & montage.rebuildable) | extra).sum() <= montage.budget:
                return np.asarray(useless | extra)
        return np.asarray(useless)

    def _too_many(self, spoilt: Bools) -> bool:
        montage = self._montage
        beyond_repair = (spoilt & montage.rebuildable).sum() > montage.budget
        return bool(beyond_repair or spoilt.mean() > 0.5)
