import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from neurotide import InputError
from neurotide.measures import (
    fuzzy_entropy,
    mmse,
    mmse_features,
    multiscale_entropy,
    shannon_entropy,
)
from neurotide.measures._matches import count_matches
from neurotide.measures._sorting import sort_into
from neurotide.measures.multiscale import mmse_of_sets
from support import plain

seeds = st.integers(0, 2**32)
kinds = st.sampled_from(["smooth", "ties", "outlier"])


def signals(seed, kind, n_channels, n):
    noise = np.random.default_rng(seed).standard_normal((n_channels, n))
    data = noise + 3 * np.sin(np.arange(n) / 5)
    if kind == "outlier":
        data[:, n // 2] = 1e7
    return np.rint(data) if kind == "ties" else data


@given(seeds, kinds, st.integers(1, 3000))
def test_sorting_is_a_stable_argsort(seed, kind, n):
    values, ordered, order = signals(seed, kind, 1, n)[0], np.empty(n), np.empty(n, np.uint32)
    sort_into(values, ordered, order)
    assert_array_equal(order, np.argsort(values, kind="stable"))
    assert_array_equal(ordered, np.sort(values))


@pytest.mark.parametrize("n", [3, 4, 61, 62, 63, 64, 65, *range(495, 501), *range(991, 996), 1500])
def test_counts_are_exact_at_the_tolerance_and_at_the_edges_of_blocks(n):
    data = np.random.default_rng(n).integers(0, 3, (2, n)).astype(float)
    counts = count_matches(data, np.array([[0, 1]]), 1.0, 1, 0)[0, 0]
    assert counts.tolist() == [plain.matching_pairs(data, k, n - k + 1, 1.0) for k in (2, 3)]


@given(seeds, kinds, st.integers(1, 8), st.integers(10, 1100))
@example(0, "ties", 7, 600)
def test_mmse_equals_a_pair_loop(seed, kind, n_channels, n):
    data = signals(seed, kind, n_channels, n)
    assert_allclose(mmse(data, 5), plain.mmse(data, 5), atol=1e-12)


def test_mmse_can_take_the_tolerance_literally():
    data = signals(0, "smooth", 2, 600)
    assert_allclose(mmse(data, 3, 0.4, per_channel=False), plain.mmse(data, 3, 0.4))


def test_a_boundless_tolerance_matches_everything():
    assert_array_equal(mmse(signals(0, "smooth", 5, 600), 2, 1e308), [0, 0])


def test_sets_that_share_channels_are_as_if_alone():
    data, sets = signals(1, "smooth", 7, 700), [[0, 1, 2], [2, 4, 1], [3, 0], [5, 6], [4]]
    data[6] = 0
    curves = mmse_of_sets(data, sets, 4, 0.15, True)
    assert_array_equal(curves, [mmse(data[rows], 4) for rows in sets])
    assert np.isnan(curves).any(axis=1).tolist() == [False, False, False, True, False]


def test_features_of_a_curve():
    curve = [2.0, 1.5, 2.5, 1.0, 3, 3, 3, 3, 4, 5, 6, 7]
    assert mmse_features(curve) == (36.5, -1.5, 5.5, 3.0)
    assert mmse_features(curve, slope="steepest").max_slope == 1.0
    assert mmse_features([*curve, 100, 100])[1:] == mmse_features(curve)[1:]
    assert mmse_features(curve[:10])[2:] == (3.75, 2.0)
    assert_array_equal(mmse_features([1, 1, 1, 1]), [3, 0, np.nan, np.nan])
    assert_array_equal(mmse_features([*curve[:11], np.nan]), [np.nan, -1.5, np.nan, 3.0])


@given(seeds, kinds, st.integers(90, 1100))
def test_mse_equals_a_pair_loop(seed, kind, n):
    signal = signals(seed, kind, 1, n)[0]
    assert_allclose(multiscale_entropy(signal, 6), plain.multiscale_entropy(signal, 6), atol=1e-12)


@given(seeds, kinds, st.integers(60, 700), st.integers(1, 4), st.sampled_from([0.2, 0.02, 1.5]))
@example(0, "outlier", 700, 1, 0.01)  # too wide for the factors
def test_fuzzy_entropy_equals_a_pair_loop(seed, kind, n, pieces, tolerance):
    signal = signals(seed, kind, 1, n)[0]
    expected = plain.fuzzy_entropy(signal, pieces, tolerance)
    assert fuzzy_entropy(signal, pieces, tolerance) == pytest.approx(expected, abs=1e-10)


def test_fuzzy_entropy_of_a_signal_with_few_distinct_templates():
    signal = np.tile([0.1, 0.2, 0.3, 0.7, 0.3, 0.2], 150) + 1000
    assert fuzzy_entropy(signal) == pytest.approx(plain.fuzzy_entropy(signal), abs=1e-10)


def test_shannon_entropy_counts_rounded_values():
    assert shannon_entropy([0.01, -0.04, 0.1, 0.24]) == 1.5
    assert shannon_entropy(np.arange(8), resolution=100) == 0


def test_mistakes_are_named():
    with pytest.raises(InputError, match="channels by samples"):
        mmse(np.ones((10_240, 5)))
    with pytest.raises(InputError, match="4 or more scales"):
        mmse_features([1, 2, 3])
    with pytest.raises(InputError, match="tolerance must be greater than 0"):
        multiscale_entropy(np.arange(200), tolerance=0)
    with pytest.raises(InputError, match=r"shape \(samples,\)"):
        fuzzy_entropy(np.ones((2, 500)))
