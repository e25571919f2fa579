"""liblsl may wake a reader in the middle of a chunk. Here that is scripted, not left to chance."""

import numpy as np
import pytest
from pylsl.util import LostError

from neurotide.stream.service import lsl

SFREQ = 500


class Scripted:
    """Stands in for pylsl's inlet. Each step is (now, first sample, stop) or an error."""

    def __init__(self, steps):
        self.steps, self.now = list(steps), 0.0

    def pull_chunk(self, *_, **__):
        step = self.steps.pop(0)
        if isinstance(step, Exception):
            raise step
        self.now, first, stop = step
        return np.arange(first, stop)[:, None], np.arange(first + 1, stop + 1) / SFREQ

    def time_correction(self, _):
        return 0.0


@pytest.mark.parametrize(
    ("rest", "expected"), [((0.129, 40, 64), range(32, 64)), (LostError(), range(32, 40))]
)
def test_the_rest_of_a_cut_chunk_is_awaited_and_a_loss_costs_nothing(monkeypatch, rest, expected):
    scripted = Scripted([(0.065, 0, 32), (0.129, 32, 40), rest])
    monkeypatch.setattr(lsl.pylsl, "StreamInlet", lambda *_, **__: scripted)
    monkeypatch.setattr(lsl, "local_clock", lambda: scripted.now)
    inlet = lsl.Inlet(lsl.Stream("uid", lsl.Identity("a", "EEG", "", ""), 1, SFREQ, False))
    assert inlet.pull(1.0)[0].ravel().tolist() == list(range(32))
    assert inlet.pull(1.0)[0].ravel().tolist() == list(expected)
    assert scripted.steps == []
