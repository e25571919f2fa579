import numpy as np
import pytest

from neurotide import InputError
from neurotide.eeg.units import MICROVOLTS_PER, microvolt_scale, parse_unit, signal_size
from support.recordings import microvolts

SIGNAL = microvolts()


def test_spellings():
    spellings = ["uV", "µV", "\u03bcV", "Microvolts", "micro volt", "[uV]", "-6"]
    assert {parse_unit(text) for text in spellings} == {"µV"}
    assert [parse_unit(text) for text in ("volts", "mV", "nanovolt")] == ["V", "mV", "nV"]
    assert {parse_unit(text) for text in (None, "", "µS", "counts", "ms")} == {None}


@pytest.mark.parametrize("declared", [*MICROVOLTS_PER, None])
@pytest.mark.parametrize("actual", MICROVOLTS_PER)
def test_any_unit_under_any_declaration(actual, declared):
    numbers = (SIGNAL + 50_000) / MICROVOLTS_PER[actual]
    scale, notice = microvolt_scale(numbers, declared, sfreq=250)
    assert scale == MICROVOLTS_PER[actual]
    assert (notice is None) == (declared == actual)


def test_the_first_second_is_enough_despite_hum_drift_and_bad_channels():
    time = np.arange(250) / 250
    second = SIGNAL[:, :250] + 5000 * np.sin(2 * np.pi * 60 * time) + 3000 * time
    second[0], second[1, 7], second[2, 9] = 187_500, np.nan, np.inf
    assert signal_size(second) == pytest.approx(signal_size(SIGNAL[1:, :250]), rel=0.3)
    assert microvolt_scale(second * 1e-6, "microvolts")[0] == 1e6


@pytest.mark.parametrize("factor", [1e-9, 1e3, 1e8])
def test_doubt_names_the_setting(factor):
    # A thousand times too large, in a first second, may be electrodes not yet on the head.
    with pytest.raises(InputError, match="`unit`"):
        microvolt_scale(SIGNAL[:, :250] * factor, "microvolts", sfreq=250)


def test_the_setting_is_obeyed():
    assert microvolt_scale(SIGNAL, "microvolts", forced="mV") == (1e3, None)


@pytest.mark.parametrize(
    "samples", [np.zeros((2, 250)), np.full((2, 250), np.nan), np.ones((2, 1))]
)
def test_nothing_to_judge_by(samples):
    samples.flags.writeable = False
    assert signal_size(samples) is None
    assert microvolt_scale(samples, "volts") == (1e6, None)
    assert "flat" in microvolt_scale(samples, None)[1]
