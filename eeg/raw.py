"""A recording as the `Raw` object that MNE's tools take."""

from functools import cache

import mne
import numpy as np

from .positions import has_position
from .recording import Recording


@cache
def _standard_montage() -> mne.channels.DigMontage:
    # MNE renamed this montage.
    known = mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if "colin27_1005" in known else "standard_1005"
    )


def as_raw(recording: Recording) -> mne.io.RawArray:
    """The recording in volts, with electrode positions, and with its markers as annotations.

    MNE's filters cannot take NaN, so missing samples are bridged by a straight line. Where every
    channel is missing the span is annotated `BAD_gap`, and where only some are, `BAD_missing`.
    """
    volts = np.divide(recording.data, 1e6, dtype=float)
    missing = np.isnan(volts)
    dead = np.asarray(missing.all(axis=1))
    volts[dead] = 0
    for row in np.flatnonzero(missing.any(axis=1) & ~dead):
        holes, known = np.flatnonzero(missing[row]), np.flatnonzero(~missing[row])
        volts[row, holes] = np.interp(holes, known, volts[row, known])

    info = mne.create_info(list(recording.ch_names), recording.sfreq, "eeg")
    info["bads"] = [
        name
        for name, is_dead in zip(recording.ch_names, dead, strict=True)
        if is_dead or name in recording.bads
    ]
    raw = mne.io.RawArray(volts, info, verbose="error")
    if any(map(has_position, recording.ch_names)):
        raw.set_montage(_standard_montage(), on_missing="ignore", verbose="error")

    partly = missing[~dead].any(axis=0) & ~missing.all(axis=0)
    edges = np.flatnonzero(np.diff(partly, prepend=False, append=False)).reshape(-1, 2)
    notes = [(seconds, 0.0, text) for seconds, text in recording.markers] + [
        (start / recording.sfreq, (stop - start) / recording.sfreq, text)
        for text, spans in (("BAD_gap", recording.gaps), ("BAD_missing", edges.tolist()))
        for start, stop in spans
    ]
    if notes:
        raw.set_annotations(mne.Annotations(*zip(*notes, strict=True)), verbose="error")
    return raw
