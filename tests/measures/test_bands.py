"""Envelopes, band power and phase locking."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from neurotide import InputError
from neurotide.configs.features import ENVELOPE_BANDS
from neurotide.measures import band_envelope, band_power, plv
from neurotide.measures.envelope import BandFilter, Settling, band_taps
from neurotide.measures.phase import trial_length

SFREQ = 256
TIME = np.arange(30 * SFREQ) / SFREQ
NOISE = np.random.default_rng(0).standard_normal((3, TIME.size))
ALPHA = (6, 13)


@pytest.mark.parametrize("n", [2000, 2001])
@pytest.mark.parametrize("band", ENVELOPE_BANDS.values())
def test_the_envelope_is_scipys(band, n):
    taps = signal.firwin(int(2 * SFREQ / band[0]) + 1, band, pass_zero=False, fs=SFREQ)
    expected = np.abs(signal.hilbert(signal.lfilter(taps, 1, NOISE[:, :n])))
    assert_allclose(band_envelope(NOISE[:, :n], SFREQ, band), expected, atol=1e-12)


@given(st.lists(st.integers(0, 1000), max_size=10))
def test_the_live_filter_is_a_convolution_in_any_chunks(cuts):
    live, chunks = BandFilter(ALPHA, SFREQ, 3), np.split(NOISE[:, :1000], sorted(cuts), axis=1)
    found = np.hstack([live.analytic(chunk, np.ones(chunk.shape[1], bool))[0] for chunk in chunks])
    assert_allclose(found, signal.lfilter(band_taps(ALPHA, SFREQ), 1, NOISE[:, :1000]), atol=1e-12)


@pytest.mark.parametrize("band", ENVELOPE_BANDS.values())
def test_the_live_envelope_follows_the_hilbert_envelope(band):
    live, _ = BandFilter(band, SFREQ, 3).envelope(NOISE, np.ones(TIME.size, bool))
    inner = np.s_[:, SFREQ * 2 : -SFREQ]
    error = live[inner] - band_envelope(NOISE, SFREQ, band)[inner]
    assert error.std() < 0.02 * live.mean()


def test_outputs_near_an_unclean_sample_are_not_trusted():
    clean = np.arange(2000) != 1000
    short = Settling(ALPHA, SFREQ).push(clean)  # 86 taps
    assert_array_equal(np.flatnonzero(~short), [*range(85), *range(1000, 1086)])
    long = Settling((1, 7), SFREQ, clean_start=True).push(clean)  # the middle second of 513 taps
    assert_array_equal(np.flatnonzero(~long), range(1128, 1385))


@pytest.mark.parametrize("sfreq", [256, 125])
def test_band_power_is_welchs(sfreq):
    freqs, density = signal.welch(NOISE, sfreq, nperseg=sfreq, noverlap=sfreq - sfreq // 2)
    bands = [(1, 4), (8, 13), (30, 200)]
    expected = [density[:, (freqs >= low) & (freqs < high)].sum(axis=1) for low, high in bands]
    assert_allclose(band_power(NOISE, sfreq, bands), expected)


def test_a_sine_has_half_its_squared_amplitude():
    power = band_power(20 * np.sin(2 * np.pi * 10 * TIME) + 5000, SFREQ, [(8, 13), (1, 4)])
    assert_allclose(power[:, 0], [200, 0], atol=1e-9)


def test_plv_of_two_tones_has_a_closed_form():
    tones = np.sin(2 * np.pi * np.array([[9], [9], [10], [11]]) * TIME + [[0], [1], [0], [0]])
    drift = np.array([1, 2]) * np.pi / SFREQ  # half the phase step between the tones
    expected = np.abs(np.sin(128 * drift) / (128 * np.sin(drift)))
    assert_allclose(plv(tones, SFREQ, ALPHA)[0], [1, 1, *expected], atol=0.01)


def test_plv_equals_a_loop_over_pairs_and_trials():
    taps = signal.firwin(86, ALPHA, pass_zero=False, fs=SFREQ)
    phases = np.angle(signal.hilbert(signal.lfilter(taps, 1, NOISE)))
    found = plv(NOISE, SFREQ, ALPHA)
    for i, j in np.ndindex(3, 3):
        turns = np.exp(1j * (phases[i] - phases[j]))
        trials = [abs(turns[at : at + 128].mean()) for at in range(0, TIME.size - 127, 64)]
        assert found[i, j] == pytest.approx(np.mean(trials), abs=1e-12)


def test_trials_have_the_published_lengths_or_five_cycles():
    bands = [*ENVELOPE_BANDS.values(), (8, 12)]
    assert [trial_length(band, 2000) for band in bands] == [2500, 1000, 625, 400, 1000]


def test_impossible_bands_are_named():
    with pytest.raises(InputError, match="below half of sfreq"):
        band_envelope(NOISE, 50, (20, 30))
    with pytest.raises(InputError, match="lengthen segment"):
        band_power(NOISE, SFREQ, [(10.2, 10.8)])
