"""Time each kernel against a peer on real EEG, check that they agree, and show how it grows.

    python benchmarks/kernels.py [KERNEL...]

Needs NEUROTIDE_DATA, antropy, NeuroKit2 and pycrostates. Exits with 1 if a result disagrees.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import harness  # isort: split

import antropy
import mne
import neurokit2
import numba
import numpy as np
from pycrostates.cluster import AAHCluster, ModKMeans
from pycrostates.io import ChData

from neurotide.eeg import load_recording
from neurotide.eeg.sets import NETWORKS
from neurotide.measures import band_envelope, dfa, fuzzy_entropy, mmse, multiscale_entropy
from neurotide.measures.fluctuation import SlidingDfa, window_sizes
from neurotide.measures.microstates import explained_variance, gfp, gfp_peaks
from neurotide.measures.microstates.fitting import cluster

ALPHA = (6, 13)


@dataclass
class Case:
    """`ours(stretch)` sets up our side, on `stretch` times the length, and returns the work."""

    title: str
    work: str
    against: str
    ours: Callable[[int], Callable]
    peer: Callable
    tolerance: float
    gap: Callable = lambda ours, theirs: np.abs(np.subtract(ours, theirs)).max()
    gap_is: str = "difference"
    keeps_state: bool = False  # its memory is taken when it is set up


@cache
def recording(name):
    loaded = load_recording(harness.data_folder() / name)
    return loaded.data.astype(float), loaded.sfreq, loaded.ch_names


def rest(channels=None, samples=None, stretch=1):
    """Eyes-closed EEG at 250 Hz. Each further stretch is a copy with 1 µV of fresh noise."""
    data, _, ch_names = recording("rest/test.edf")
    rows = [ch_names.index(name) for name in channels or ch_names]
    return stretched(data[rows, :samples], stretch)


def stretched(data, stretch):
    noise = np.random.default_rng(0).standard_normal((stretch - 1, *data.shape))
    return np.hstack([data, *(data + noise)])


def coarse(data, scale):
    whole = data[..., : data.shape[-1] // scale * scale]
    return whole.reshape(*data.shape[:-1], -1, scale).mean(axis=-1)


@numba.njit
def count_pairs(points, tolerance):
    """The plain way: visit each pair, and leave it at the first coordinate that is too far."""
    n, n_channels = points.shape
    flat = points.ravel()
    twos = threes = 0
    for i in range(n - 2):
        mine = flat[i * n_channels :]
        for j in range(i + 1, n - 2):
            near = 0
            limit = (3 if j < n - 3 else 2) * n_channels
            while near < limit and abs(mine[near] - flat[j * n_channels + near]) <= tolerance:
                near += 1
            twos += near >= 2 * n_channels
            threes += near == 3 * n_channels
    return twos / ((n - 2) * (n - 3)), threes / ((n - 3) * (n - 4))


def mmse_case():
    def ours(stretch):
        data = rest(NETWORKS["DMN"], 10_240, stretch)
        return lambda: mmse(data)

    def peer():
        data = rest(NETWORKS["DMN"], 10_240)
        standard = (data - data.mean(1, keepdims=True)) / data.std(1, ddof=1, keepdims=True)
        shares = [count_pairs(coarse(standard, scale).T.copy(), 0.75) for scale in range(1, 13)]
        return [np.log(twos / threes) for twos, threes in shares]

    return Case("mMSE", "5 × 10,240, 12 scales", "numba pair loop, early exit", ours, peer, 1e-9)


def mse_case():
    def ours(stretch):
        signal = rest(["Cz"], 48_000, stretch)[0]
        return lambda: multiscale_entropy(signal)

    def peer():
        signal = rest(["Cz"], 48_000)[0]
        tolerance = float(0.2 * signal.std(ddof=1))
        return [antropy.sample_entropy(coarse(signal, s), 2, tolerance) for s in range(1, 21)]

    return Case("MSE", "48,000 samples, 20 scales", "antropy", ours, peer, 1e-3)


def fuzzy_case():
    def ours(stretch):
        signal = rest(["Cz"], 48_000, stretch)[0]
        return lambda: fuzzy_entropy(signal)

    def peer():
        pieces = rest(["Cz"], 48_000).reshape(16, -1)
        standard = pieces / pieces.std(axis=1, ddof=1, keepdims=True)
        return np.mean([neurokit2.entropy_fuzzy(piece, tolerance=0.2)[0] for piece in standard])

    return Case("Fuzzy entropy", "48,000 samples, 16 pieces", "NeuroKit2", ours, peer, 1e-3)


def dfa_case():
    def ours(stretch):
        envelopes = band_envelope(rest(None, 30_000, stretch), 250, ALPHA)
        return lambda: dfa(envelopes, 250)

    envelopes, sizes = band_envelope(rest(None, 30_000), 250, ALPHA), window_sizes(250, (2, 15))

    def peer():
        return [neurokit2.fractal_dfa(row, scale=sizes, q=1)[0] for row in envelopes]

    return Case("DFA", "30 envelopes of 120 s", "NeuroKit2", ours, peer, 0.01)


def peaks(stretch=1):
    data = rest()
    data = stretched(data[:, gfp_peaks(gfp(data))], stretch)
    return data - data.mean(axis=0)


def clustering_case(title, work, method, k, make_peer):
    def ours(stretch):
        samples = peaks(stretch).T.copy()
        return lambda: cluster(samples, k, method, 100, np.random.default_rng(0))

    data = peaks()
    info = mne.create_info(list(recording("rest/test.edf")[2]), 250, "eeg")

    def peer():
        model = make_peer()
        model.fit(ChData(data, info), verbose="error")
        return model.cluster_centers_

    def shortfall(our_maps, their_maps):
        return explained_variance(data, their_maps) - explained_variance(data, our_maps)

    against = f"pycrostates `{type(make_peer()).__name__}`"
    work = f"{data.shape[1]:,} peaks, {work}"
    return Case(title, work, against, ours, peer, 0.005, shortfall, "GEV shortfall")


def kmeans_case():
    def make_peer():
        return ModKMeans(5, n_init=100, random_state=0)

    return clustering_case("Modified k-means", "K = 5, 100 restarts", "kmeans", 5, make_peer)


def taahc_case():
    return clustering_case("T-AAHC", "K = 4", "taahc", 4, lambda: AAHCluster(4))


def sliding_case():
    data, sfreq, _ = recording("eegmmidb/S001R03.edf")
    hop, sizes = round(sfreq), window_sizes(sfreq, (2, 15))
    envelopes = band_envelope(data, sfreq, ALPHA)[:, : 120 * hop]
    seconds = [second.copy() for second in np.split(envelopes, 120, axis=1)]

    def stream(window, n_seconds):
        """Return an update, after `n_seconds` of the recording played in a loop."""
        sliding, played = SlidingDfa(len(data), sizes, window * hop), iter(range(sys.maxsize))

        def update():
            sliding.push(seconds[next(played) % 120])
            return sliding.exponents(sliding.fluctuations(window * hop))

        for _ in range(n_seconds):
            update()
        return update

    def ours(stretch):
        update = stream(120 * stretch, 120 * stretch)
        return lambda: [update() for _ in range(120)][-1]  # updates differ in cost: time a lap

    def peer():
        return [dfa(envelopes, sfreq) for _ in range(120)][-1]

    def gap(*_):
        return np.abs(stream(120, 239)() - dfa(envelopes, sfreq, offset=120 * hop)).max()

    work = "64 channels, 120 s window, 120 hops of 1 s"
    against = "our batch DFA on each window"
    return Case("Sliding DFA update", work, against, ours, peer, 1e-9, gap, keeps_state=True)


CASES = {
    "mmse": mmse_case,
    "mse": mse_case,
    "fuzzy": fuzzy_case,
    "dfa": dfa_case,
    "kmeans": kmeans_case,
    "taahc": taahc_case,
    "sliding": sliding_case,
}


def compare(case, disagreements):
    our_time, ours = harness.best_time(case.ours(1))
    peer_time, theirs = harness.best_time(case.peer)
    gap = case.gap(ours, theirs)
    if not gap <= case.tolerance:
        disagreements.append(case.title)
    times = harness.duration(our_time), harness.duration(peer_time), f"{peer_time / our_time:.0f}×"
    check = f"{case.gap_is} {gap:.2g} (limit {case.tolerance:g})"
    return case.title, case.work, case.against, *times, check


def growth(case):
    times = [harness.best_time(case.ours(stretch), 1, warm=True)[0] for stretch in (1, 10)]
    works = [partial(case.ours, size) if case.keeps_state else case.ours(size) for size in (1, 10)]
    sizes = [harness.peak_memory(work) for work in works]
    return (
        case.title,
        f"{harness.duration(times[1])} ({times[1] / times[0]:.1f}×)",
        f"{sizes[0] / 1e6:.3g} MB",
        f"{sizes[1] / 1e6:.3g} MB ({sizes[1] / sizes[0]:.1f}×)",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("kernels", nargs="*", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--no-growth", action="store_true", help="skip ten times the length")
    args = parser.parse_args()
    if unknown := set(args.kernels) - set(CASES):
        parser.error(f"there is no kernel {', '.join(unknown)}; choose from {', '.join(CASES)}")
    cases, disagreements = [CASES[name]() for name in args.kernels or CASES], []
    header = ["Kernel", "Work", "Against", "Ours", "Theirs", "Ratio", "Check"]
    harness.print_table(header, (compare(case, disagreements) for case in cases))
    if not args.no_growth:
        header = ["Kernel", "Time at 10× the length", "Peak memory", "At 10× the length"]
        harness.print_table(header, map(growth, cases))
    print(harness.hardware("antropy", "neurokit2", "pycrostates"))
    if disagreements:
        sys.exit(f"These disagree with their peers: {', '.join(disagreements)}.")


if __name__ == "__main__":
    main()
