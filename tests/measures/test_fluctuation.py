import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from neurotide import InputError
from neurotide.measures import dfa
from neurotide.measures.fluctuation import SlidingDfa, window_sizes
from support import plain

SFREQ = 20
SIZES = window_sizes(SFREQ, (2, 15))
seeds = st.integers(0, 2**32)


def envelopes(seed, n):
    return np.abs(np.random.default_rng(seed).standard_normal((2, n)).cumsum(axis=1)) + 5


@given(seeds, st.integers(500, 2500), st.integers(0, 10**9), st.sampled_from(["mean", "rms"]))
def test_it_equals_fitting_every_window(seed, n, offset, average):
    data = envelopes(seed, n)
    expected = [plain.dfa(row, SIZES, offset, average) for row in data]
    assert_allclose(dfa(data, SFREQ, average=average, offset=offset), expected, atol=1e-10)


@given(seeds, st.lists(st.integers(0, 4000), max_size=30), st.integers(500, 1500))
def test_sliding_equals_batch_on_the_same_window_and_grid(seed, cuts, window):
    data, sliding, seen = envelopes(seed, 4000), SlidingDfa(2, SIZES, window), 0
    for chunk in np.split(data, sorted(cuts), axis=1):
        sliding.push(chunk)
        seen += chunk.shape[1]
        first = max(0, seen - window)
        expected = dfa(data[:, first:seen], SFREQ, offset=first)
        assert_allclose(sliding.exponents(sliding.fluctuations(window)), expected, atol=1e-10)


@given(seeds, st.integers(1, 1999))
def test_no_window_spans_an_interruption(seed, gap):
    data, sliding = envelopes(seed, 2000), SlidingDfa(2, SIZES, 2000)
    sliding.push(data[:, :gap])
    sliding.interrupt()
    sliding.push(data[:, gap:])
    expected = [plain.dfa(row, SIZES, gaps=[gap]) for row in data]
    assert_allclose(sliding.exponents(sliding.fluctuations(2000)), expected, atol=1e-10)


def test_a_large_mean_costs_no_accuracy():
    data = envelopes(0, 2400)
    assert_allclose(dfa(data + 1e6, SFREQ), dfa(data, SFREQ), atol=1e-9)


@pytest.mark.parametrize("exponent", [0.5, 0.75, 1.0])
def test_a_known_exponent_is_recovered(exponent):
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal((20, 600 * 64)))
    spectrum[:, 1:] *= np.arange(1, spectrum.shape[1]) ** (0.5 - exponent)
    assert dfa(np.fft.irfft(spectrum), 64).mean() == pytest.approx(exponent, abs=0.02)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="Widen fit"):
        dfa(envelopes(0, 500), SFREQ, (2, 2.1))
    with pytest.raises(InputError, match="sfreq must be greater than 0"):
        dfa(envelopes(0, 500), 0)
    with pytest.raises(InputError, match='"mean" or "rms"'):
        dfa(envelopes(0, 500), SFREQ, average="median")
