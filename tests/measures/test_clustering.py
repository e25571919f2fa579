import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pycrostates.cluster import ModKMeans
from pycrostates.io import ChData

from neurotide import InputError
from neurotide.eeg.positions import positions
from neurotide.measures import microstates
from neurotide.measures.microstates.kmeans import modified_kmeans
from neurotide.measures.microstates.taahc import taahc
from neurotide.models.maps import load_maps
from support import plain

seeds = st.integers(0, 2**32)


def topographies(seed, n, n_channels):
    random = np.random.default_rng(seed)
    samples = random.standard_normal((n, n_channels)) * random.uniform(0.2, 2, n_channels)
    return samples - samples.mean(axis=1, keepdims=True)


def planted(maps, seed=0, noise=0.03):
    """Return EEG in which one of `maps` at a time swings at 10 Hz, and which it is."""
    random = np.random.default_rng(seed)
    labels = np.repeat(random.integers(len(maps), size=200), 25)
    swing = np.sin(2 * np.pi * (np.arange(labels.size) + 0.5) / 25)
    data = maps[labels].T * swing
    return data + noise * random.standard_normal(data.shape), labels


@given(seeds, st.integers(30, 400), st.integers(4, 35), st.integers(1, 10))
def test_kmeans_equals_recomputing_everything_each_round(seed, n, n_channels, k):
    samples = topographies(seed, n, n_channels)
    maps, explained = modified_kmeans(samples, np.arange(k)[np.newaxis])
    assert_allclose(maps[0], plain.modified_kmeans(samples, np.arange(k)), atol=1e-9)
    assert explained[0] == pytest.approx(microstates.explained_variance(samples.T, maps[0]))


@given(seeds, st.integers(12, 150), st.integers(4, 35), st.integers(1, 6))
def test_taahc_equals_the_plain_procedure(seed, n, n_channels, k):
    maps = plain.unit(topographies(seed, n, n_channels))
    _, similarity = microstates.match_maps(taahc(maps, 6)[k - 1], plain.taahc(maps, k))
    assert_allclose(similarity, 1, atol=1e-12)


@pytest.mark.parametrize("method", ["kmeans", "taahc"])
def test_known_maps_and_their_sequence_are_recovered(method):
    truth = load_maps("k4")
    data, labels = planted(np.array(truth.values))
    fitted = microstates.fit_maps(data + 100, 4, method=method, restarts=20)
    maps, names = microstates.order_maps(fitted.maps, positions(truth.ch_names))
    assert names == ("A", "B", "C", "D")
    assert np.sum(maps * truth.values, axis=1).min() > 0.999
    strong = np.linalg.norm(data, axis=0) > 0.4  # at a zero crossing there is only noise
    assert_array_equal(microstates.backfit(data, maps)[0][strong], labels[strong])
    assert fitted.gev == pytest.approx(0.5 / (0.5 + 14 * 0.03**2), abs=0.01)


@pytest.mark.parametrize("method", ["kmeans", "taahc"])
def test_group_maps_ignore_each_persons_order_polarity_and_scale(method):
    truth, random = np.array(load_maps("k5").values), np.random.default_rng(0)
    own = truth + 0.02 * random.standard_normal((12, *truth.shape))
    people = [random.permutation(maps) * random.choice([-9, 1], (5, 1)) for maps in own]
    group = microstates.fit_group_maps(people, 5, method=method, restarts=30)
    assert microstates.match_maps(group.maps, truth)[1].min() > 0.999
    alone = microstates.fit_group_maps([truth], 5, method=method, restarts=3)
    assert alone.gev == pytest.approx(1)


@pytest.mark.parametrize("k", [3, 4, 6])
def test_both_criteria_find_the_number_of_maps(k):
    data, _ = planted(plain.unit(topographies(k, k, 30)))
    criteria = microstates.choose_k(data)
    assert (criteria.best_cv, criteria.best_kl) == (k, k)
    peaks = data[:, microstates.gfp_peaks(microstates.gfp(data))]
    residual = peaks.var(axis=0, ddof=1).mean() * (1 - criteria.gev)
    assert_allclose(criteria.cv, residual * (29 / (29 - criteria.ks)) ** 2)


def test_the_restart_that_is_best_on_all_samples_is_kept():
    data = topographies(0, 600, 8).T
    found = [microstates.fit_maps(data, 5, restarts=restarts).gev for restarts in range(1, 25)]
    assert (np.diff(found) > -1e-12).all()
    assert found[-1] > found[0]


def test_unclean_samples_play_no_part():
    data, _ = planted(np.array(load_maps("k4").values))
    clean = np.arange(data.shape[1]) < 4000
    spoilt = np.where(clean, data, 1e3 * topographies(0, *data.shape[::-1]).T)
    found = microstates.fit_maps(spoilt, 4, restarts=3, clean=clean, max_peaks=200)
    expected = microstates.fit_maps(data[:, :4000], 4, restarts=3, max_peaks=200)
    assert_array_equal(found.maps, expected.maps)


@pytest.mark.parametrize("method", ["kmeans", "taahc"])
def test_more_clusters_than_distinct_maps(method):
    data = np.outer([1, -2, 1, 0], np.sin(np.arange(300)))
    fitted = microstates.fit_maps(data, 3, method=method, restarts=2)
    assert fitted.gev == pytest.approx(1)


def test_any_number_of_maps_gets_labels():
    k5 = load_maps("k5")
    places, maps = positions(k5.ch_names), np.array(k5.values)
    assert microstates.order_maps(maps[[2, 1]], places)[1] == ("B", "C")
    extra = np.vstack((topographies(0, 1, len(places)), -maps[::-1]))
    ordered, labels = microstates.order_maps(extra, places)
    assert labels == ("A", "B", "C", "D", "F", "M6")
    assert_allclose(ordered[:5], maps, atol=1e-5)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="same channels"):
        microstates.fit_group_maps([np.eye(4), np.eye(5)], 2)
    with pytest.raises(InputError, match="4 channels but the data have 5"):
        microstates.backfit(np.eye(5), np.eye(4))
    with pytest.raises(InputError, match='"kmeans" or "taahc"'):
        microstates.fit_group_maps([np.eye(4)], 2, method="aahc")


def test_kmeans_and_backfitting_agree_with_pycrostates(data):
    raw = mne.io.read_raw(data / "rest/test.edf", verbose="error").crop(0, 30)
    raw.load_data(verbose="error").set_eeg_reference(verbose="error")
    eeg = raw.get_data()
    peaks = eeg[:, microstates.gfp_peaks(microstates.gfp(eeg))]
    for seed in range(5):  # from the same first maps, the same last maps
        expected, _ = ModKMeans._compute_maps(peaks, 4, 300, seed, 1e-6)
        start = np.random.RandomState(seed).choice(peaks.shape[1], (1, 4), replace=False)
        assert_allclose(modified_kmeans(peaks.T, start)[0][0], expected, atol=1e-9)

    theirs = ModKMeans(4, n_init=3, random_state=0)
    theirs.fit(ChData(peaks, raw.info), verbose="error")
    gev = microstates.explained_variance(peaks, theirs.cluster_centers_)
    assert gev == pytest.approx(theirs.GEV_)
    labels = theirs.predict(raw, reject_edges=False, verbose="error").labels
    assert_array_equal(microstates.backfit(eeg, theirs.cluster_centers_)[0], labels)
