import numpy as np
import pytest
from scipy.signal import welch

from neurotide.eeg import load_recording
from neurotide.errors import InputError
from neurotide.offline.cohort import load_cohort
from neurotide.simulators.cohort import _people, write_cohort

SMALL = {"channels": 4, "sfreq": 64, "seconds": 10}


@pytest.mark.parametrize("effect", [0, 0.5, 1])
def test_the_effect_is_the_correlation_of_ability_and_brain(effect):
    people = _people(5000, effect, np.random.default_rng(0))
    r = np.corrcoef([(person.ability, person.brain) for person in people], rowvar=False)[0, 1]
    assert r == pytest.approx(effect, abs=0.04)


def test_the_background_follows_the_score(tmp_path):
    cohort = load_cohort(write_cohort(tmp_path, 10, effect=1, follow_up=False, **SMALL))
    signals = [load_recording(entry.path).data[2] for entry in cohort.entries]
    slow = [welch(signal, 64, nperseg=64)[1][2:5].mean() for signal in signals]
    assert np.corrcoef(np.log(slow), cohort.numbers("score"))[0, 1] > 0.5
    assert cohort.synthetic


def test_the_seed_decides_everything(tmp_path):
    tables = [
        write_cohort(tmp_path / str(n), 2, seed=seed, **SMALL) for n, seed in enumerate([1, 1, 2])
    ]
    assert tables[0].read_text() == tables[1].read_text() != tables[2].read_text()
    assert len(load_cohort(tables[0].with_name("before-after.csv")).entries) == 4


def test_a_real_cohort_is_never_overwritten(tmp_path):
    (tmp_path / "cohort.csv").write_text("participant,file\n")
    with pytest.raises(InputError, match="not synthetic"):
        write_cohort(tmp_path, 2, **SMALL)
