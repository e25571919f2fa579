"""One classroom participant's work, done with the field's usual libraries.

    python benchmarks/usual_way.py

mne-lsl receives and filters a real LSL stream; pycrostates, MNE, NeuroKit2 and a compiled pair loop
recompute each window. Together they cannot keep up with real time, so each is timed alone and
multiplied by how often it is due. Cleaning and the model are left out, which favours this side.
`classroom.py` runs this, passing its own cost as SIZE=CORES.
"""

import sys
import time

import harness
import mne
import neurokit2
import rig
from kernels import coarse, count_pairs
from pycrostates.cluster import ModKMeans

from neurotide.configs.features import DfaSettings
from neurotide.eeg.sets import NETWORKS
from neurotide.measures.fluctuation import window_sizes
from neurotide.simulators.montages import montage
from neurotide.simulators.synthetic import SyntheticEEG

CHANNELS, SFREQ, WORKING_RATE, TICKS = 64, 500, 256, 16
ACQUIRE_SECONDS = 10


def acquisition(folder):
    """The share of a core that receiving, filtering and fetching the newest samples takes."""
    from mne_lsl.stream import StreamLSL

    shape = ["--channels", CHANNELS, "--sfreq", SFREQ, "--name", "peer", "--duration", 120]
    with rig.command(folder, "simulate", *shape):
        stream = StreamLSL(120, name="peer").connect(acquisition_delay=1 / TICKS, timeout=60)
        stream.filter(1, 40).notch_filter(50).set_eeg_reference("average")
        start, busy = time.monotonic(), time.process_time()
        while time.monotonic() - start < ACQUIRE_SECONDS:
            time.sleep(1 / TICKS)
            stream.get_data(1 / TICKS)
        load = (time.process_time() - busy) / (time.monotonic() - start)
        stream.disconnect()
    return load


def steps(data, ch_names):
    """Yield each step's name, how often it is due a second, and a function that does it once."""
    info = mne.create_info(list(ch_names), WORKING_RATE, "eeg")

    def last(seconds):
        return data[:, -round(seconds * WORKING_RATE) :]

    maps = ModKMeans(4, n_init=2, random_state=0)
    maps.fit(mne.io.RawArray(last(20), info))

    def microstates():
        return maps.predict(mne.io.RawArray(last(1 / TICKS), info), reject_edges=False)

    def power():
        return mne.time_frequency.psd_array_welch(last(4), WORKING_RATE, n_fft=512, n_overlap=256)

    def dfa():
        sizes = window_sizes(WORKING_RATE, (2, 15))
        for low, high in dict(DfaSettings().bands).values():
            raw = mne.io.RawArray(data.copy(), info).filter(low, high).apply_hilbert(envelope=True)
            for envelope in raw.get_data():
                neurokit2.fractal_dfa(envelope, scale=sizes, q=1)

    def mmse():
        for electrodes in NETWORKS.values():
            rows = last(40)[[ch_names.index(name) for name in electrodes]]
            rows = (rows - rows.mean(1, keepdims=True)) / rows.std(1, ddof=1, keepdims=True)
            for scale in range(1, 13):
                count_pairs(coarse(rows, scale).T.copy(), 0.15 * len(rows))

    yield "Microstates (pycrostates)", TICKS, microstates
    yield "Band power (MNE)", 1, power
    yield "DFA in four bands (MNE, NeuroKit2)", 1 / 5, dfa
    yield "mMSE of 7 networks (numba pair loop)", 1 / 5, mmse


def main():
    mne.set_log_level("error")
    with rig.private_folder() as folder:
        loads = {"Receiving and filtering (mne-lsl)": acquisition(folder)}
    recording = SyntheticEEG(montage(CHANNELS), WORKING_RATE).record(120)
    data = mne.filter.filter_data(recording.data.astype(float), WORKING_RATE, 1, 40)
    for name, per_second, work in steps(data - data.mean(axis=0), recording.ch_names):
        loads[name] = per_second * harness.best_time(work, budget=1.0)[0]
    total = sum(loads.values())
    rows = [[name, f"{load:.1%}"] for name, load in (*loads.items(), ("All", total))]
    harness.print_table(["The usual way, for one participant", "Of one core"], rows)
    for size, _, ours in (argument.partition("=") for argument in sys.argv[1:]):
        print(
            f"In a class of {size}, Neurotide takes {float(ours):.1%} of a core a participant: "
            f"{total / float(ours):.0f} times less."
        )
    print()


if __name__ == "__main__":
    main()
