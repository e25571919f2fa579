"""Each fast kernel's definition, written to be read: the plain twins that tests compare with."""

import math
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import cdist, pdist


def coarse_grain(data, scale):
    length = data.shape[-1] // scale
    return sum(data[..., step : length * scale : scale] for step in range(scale)) / scale


def matching_pairs(points, k, n_templates, tolerance):
    """Pairs among the first templates of `k` points of every channel, by a loop over all pairs."""
    templates = [points[:, i : i + k].ravel() for i in range(n_templates)]
    return int((pdist(templates, "chebyshev") <= tolerance).sum()) if n_templates > 1 else 0


def mmse(data, scales=12, tolerance=None):
    standard = (data - data.mean(axis=1, keepdims=True)) / data.std(axis=1, ddof=1, keepdims=True)
    curve = []
    for scale in range(1, scales + 1):
        points = coarse_grain(standard, scale)
        shares = []
        for k in (2, 3):
            n = points.shape[1] - k
            count = matching_pairs(points, k, n, tolerance or 0.15 * len(data))
            shares.append(count / math.comb(n, 2) if count else np.nan)
        curve.append(np.log(shares[0] / shares[1]))
    return np.array(curve)


def multiscale_entropy(signal, scales):
    curve = []
    for scale in range(1, scales + 1):
        points = coarse_grain(signal[np.newaxis], scale)
        n, tolerance = points.shape[1], 0.2 * signal.std(ddof=1)
        twos, threes = (matching_pairs(points, k, n - 2, tolerance) for k in (2, 3))
        curve.append(np.log(twos / threes) if threes and n >= 100 else np.nan)
    return np.array(curve)


def fuzzy_entropy(signal, pieces=16, tolerance=0.2):
    def phi(piece, k):
        templates = sliding_window_view(piece, k)
        templates = templates - templates.mean(axis=1, keepdims=True)
        similarity = np.exp(-cdist(templates[:-1], templates, "chebyshev") / tolerance)
        np.fill_diagonal(similarity, 0)
        return similarity.sum() / ((piece.size - k) * (piece.size - k - 1))

    length = math.ceil(signal.size / pieces)
    cut = [signal[start : start + length] for start in range(0, signal.size, length)]
    standard = [(piece - piece.mean()) / piece.std(ddof=1) for piece in cut]
    return np.mean([np.log(phi(piece, 2) / phi(piece, 3)) for piece in standard])


def dfa(envelope, sizes, offset=0, average="mean", gaps=()):
    """`gaps` are the indices before which samples went missing."""
    profile = np.cumsum(envelope - envelope.mean())
    fluctuations = []
    for size in sizes:
        time, step = np.arange(size + 1), math.ceil(size / 2)
        starts = range(-offset % step, envelope.size - size, step)
        starts = [at for at in starts if not any(at < gap <= at + size for gap in gaps)]
        windows = np.transpose([profile[at : at + size + 1] for at in starts])
        slope, intercept = np.polyfit(time, windows, 1)
        rms = np.sqrt(np.mean((windows - np.outer(time, slope) - intercept) ** 2, axis=0))
        fluctuations.append(rms.mean() if average == "mean" else np.sqrt(np.mean(rms**2)))
    return np.polyfit(np.log(sizes), np.log(fluctuations), 1)[0]


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def modified_kmeans(samples, start):
    maps, before = unit(samples[start]), np.inf
    while True:
        labels = np.abs(samples @ maps.T).argmax(axis=1)
        for k in np.unique(labels):
            members = samples[labels == k]
            maps[k] = unit((members @ maps[k]) @ members)
        unexplained = np.sum(samples**2) - np.sum(np.sum(samples * maps[labels], axis=1) ** 2)
        if before - unexplained <= 1e-6 * unexplained:
            return maps
        before = unexplained


def taahc(maps, k):
    def centroid(members, towards):
        return unit(np.sign(maps[members] @ towards) @ maps[members])

    similarity = np.abs(maps @ maps.T)
    single, clusters = set(range(len(maps))), []
    for i, j in sorted(
        zip(*np.triu_indices(len(maps), 1), strict=True), key=lambda at: -similarity[at]
    ):
        if {i, j} <= single:
            single -= {i, j}
            clusters.append([i, j])
    clusters += [[i] for i in single]
    centroids = [centroid(members, maps[members[0]]) for members in clusters]

    while len(clusters) > k:
        scores = [np.abs(maps[m] @ c).sum() for m, c in zip(clusters, centroids, strict=True)]
        freed = clusters.pop(np.argmin(scores))
        centroids.pop(np.argmin(scores))
        homes = np.abs(maps[freed] @ np.transpose(centroids)).argmax(axis=1)
        for member, home in zip(freed, homes, strict=True):
            clusters[home].append(member)
        for home in set(homes):
            centroids[home] = centroid(clusters[home], centroids[home])

    labels = np.abs(maps @ np.transpose(centroids)).argmax(axis=1)
    return np.array([centroid(labels == which, centroids[which]) for which in range(k)])


def segments(labels):
    """Return (label, length) for each run of equal labels."""
    return [(label, len(list(run))) for label, run in groupby(labels)]
