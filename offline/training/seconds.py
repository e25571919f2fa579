"""A recording as the live engine cleans it, kept in the cache."""

import numpy as np

from ...configs.signal import SignalSettings
from ...eeg.recording import Recording
from ...stream.estimation.recorded import conditioned
from ...stream.signal import Second
from ..cache import Stored, cached, code_version, make_key

_CODE = (
    "stream/signal",
    "stream/estimation/recorded.py",
    "eeg/positions.py",
    "offline/training/seconds.py",
)


def signal_key(recording: Recording, signal: SignalSettings) -> str:
    """Stands for the cleaned signal in the cache keys of whatever is computed from it."""
    content = (recording.data, recording.sfreq, recording.ch_names)
    return make_key(content, signal, code_version(*_CODE))


def live_seconds(recording: Recording, signal: SignalSettings) -> list[Second]:
    """Each whole second, filtered and cleaned causally. Cached."""

    def condition() -> Stored:
        seconds = list(conditioned(recording, signal))
        arrays = {
            "data": np.array([second.data for second in seconds]),
            "clean": np.array([second.clean for second in seconds]),
        }
        return Stored({"rest": [_flags(item) for item in seconds]}, arrays)

    stored = cached(signal_key(recording, signal), condition)
    parts = zip(stored.arrays["data"], stored.arrays["clean"], stored.values["rest"], strict=True)
    return [
        Second(data, clean, missing, tuple(states), reason, tuple(unusable), tuple(rebuilt))
        for data, clean, (missing, states, reason, unusable, rebuilt) in parts
    ]


def _flags(second: Second) -> tuple[object, ...]:
    return (
        bool(second.missing),
        second.channels,
        second.reason,
        second.unusable,
        second.interpolated,
    )
