"""Cleaning at the working rate, in two passes over the same samples.

The prompt pass serves feedback, with what was known when the second began. The second pass
serves the features: it judges the whole second first, so that a channel which has just failed
or the blink which has just been learnt is already repaired in it.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...configs.signal import SignalSettings
from .contact import Contact
from .eyes import EyeLearner, EyeRemover
from .inspector import Inspector
from .montage import Montage
from .spans import LARGE, TENSE, SpanLimits, SpanMarker
from .states import STATES

LEAD = 0.1  # seconds before a bad sample in which its cause was already growing
FADED = 0.1  # of the usual change from sample to sample: the signal has stopped
LOWEST_HIGHPASS = 0.1  # Hz; below this, offsets would be subtracted along with blinks
SETTLING = "the filters are settling"


class Second(NamedTuple):
    """One second of cleaned signal."""

    data: Floats
    """(channels, samples) at the working rate, µV, finite."""
    clean: Bools
    """Which samples may be used."""
    missing: bool
    """Whether any input sample was missing on every channel."""
    channels: tuple[str, ...]
    """Each channel's state: a key of `REMEDIES`."""
    reason: str | None
    """Why not every sample is clean."""
    unusable: tuple[str, ...]
    """Bad channels that could not be rebuilt. Their rows are zero."""
    interpolated: tuple[str, ...]
    """Bad channels that were rebuilt from the others."""


class Cleaner:
    """Takes filtered (time, channels), in which lost samples are zero."""

    def __init__(
        self, settings: SignalSettings, ch_names: tuple[str, ...], top: float, notices: list[str]
    ) -> None:
        n, sfreq, steps = len(ch_names), settings.sfreq, settings.cleaning
        self._ch_names = ch_names
        self._marks_spans = steps.spans
        self._repairs_eyes = steps.eyes and (settings.highpass or 0) >= LOWEST_HIGHPASS
        if steps.eyes and not self._repairs_eyes:
            notices.append(
                f"Eye repair is off: it needs a high-pass of {LOWEST_HIGHPASS} Hz or more."
            )
        self._montage = Montage(settings, ch_names, notices)
        self._inspector = Inspector(settings, self._montage, top)
        self._eyes = EyeLearner(ch_names, sfreq)
        self._limits = SpanLimits(n, steps.tolerance)
        self._prompt_remover, self._remover = EyeRemover(sfreq), EyeRemover(sfreq)
        self._prompt_marker, self._marker = SpanMarker(settings, n), SpanMarker(settings, n)
        self._lead = np.ones(round(LEAD * sfreq))
        self._usual_change = 0.0
        self._settled = self._trusted = not steps.spans

    def clean_promptly(self, filtered: Floats, lost: Bools | None) -> tuple[Floats, bool]:
        """Return a tick as (channels, time), and whether it holds an artifact."""
        samples = filtered @ self._montage.matrix
        self._prompt_remover.apply(samples, self._eyes.model)
        artifact = not self._trusted
        if lost is not None:
            artifact |= bool((lost & ~self._montage.excluded).any())
        if self._marks_spans:
            marker = self._prompt_marker
            artifact |= bool(marker.mark(marker.split(samples), self._limits).any())
        return samples.T.copy(), artifact

    def clean_second(
        self, filtered: Floats, lost: Bools, contact: Contact, *, missing: bool
    ) -> Second:
        """Judge a whole second, learn from it, and clean it."""
        montage = self._montage
        excluded, refusal = self._inspector.inspect(filtered, lost, contact)
        montage.exclude(excluded)
        gone = (lost & ~excluded).any(axis=1) | lost.all(axis=1)
        if not self._settled:
            refusal = refusal or SETTLING
        self._settled, self._trusted = True, refusal in (None, SETTLING)

        referenced = filtered @ montage.matrix
        causes = {"samples are missing" if missing else "the signal dropped out": gone}
        instructive = refusal is None and not gone.any()
        watching = instructive and self._repairs_eyes
        if watching:
            ocular = self._eyes.watch(referenced)
            if self._marks_spans and not len(self._eyes.model.filters):
                causes["blinks or eye movements, not yet learnt"] = ocular
        samples = referenced.copy()
        self._remover.apply(samples, self._eyes.model)
        if self._marks_spans:
            causes |= self._mark(samples, adapt=instructive)

        clean, reason = self._summarise(causes, refusal)
        if watching:
            self._eyes.learn_quiet(referenced, clean)
        rebuilt = montage.rebuilt
        return Second(
            data=samples.T.copy(),
            clean=clean,
            missing=missing,
            channels=tuple(STATES[state] for state in self._inspector.states.tolist()),
            reason=reason,
            unusable=tuple(compress(self._ch_names, (excluded & ~rebuilt).tolist())),
            interpolated=tuple(compress(self._ch_names, rebuilt.tolist())),
        )

    def _mark(self, samples: Floats, *, adapt: bool) -> dict[str, Bools]:
        parts = self._marker.split(samples)
        if adapt:
            self._limits.adapt(*parts[1:])
        verdicts: Ints = self._marker.mark(parts, self._limits)
        causes = {"the signal is flat": self._faded(parts[2], adapt=adapt)}
        if verdicts.any():
            causes["movement or another large artifact"] = self._with_lead(verdicts == LARGE)
            causes["muscle activity"] = self._with_lead(verdicts == TENSE)
        return causes

    def _faded(self, fast: Floats, *, adapt: bool) -> Bools:
        """Find where all channels fall silent within a second, as in a file's padding."""
        power = np.convolve(np.einsum("tc,tc->t", fast, fast), self._lead, "same")
        faded = power < FADED**2 * self._usual_change
        if adapt:
            # It may at most double in a second, so that a burst of muscle does not set it.
            now, usual = float(np.sort(power)[len(power) // 4]), self._usual_change
            self._usual_change = 0.8 * usual + 0.2 * min(now, 2 * usual) if usual else now / 4
        return self._with_lead(faded) if faded.any() else faded

    def _with_lead(self, bad: Bools) -> Bools:
        return np.convolve(bad, self._lead)[len(self._lead) - 1 :] > 0

    @staticmethod
    def _summarise(causes: dict[str, Bools], refusal: str | None) -> tuple[Bools, str | None]:
        """Return the clean samples, and the cause that cost the most."""
        clean = ~np.logical_or.reduce(list(causes.values()))
        if refusal is not None:
            return np.zeros_like(clean), refusal
        return clean, None if clean.all() else max(causes, key=lambda cause: causes[cause].sum())
