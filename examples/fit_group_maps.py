"""Fit group microstate maps to recordings by T-AAHC. This made the shipped "k4" and "k5":

python examples/fit_group_maps.py $NEUROTIDE_DATA/eegmat/*.edf --out models/shipped \
    --source "24 people of PhysioNet eegmat 1.0.0 (Zyma et al. 2019; ODC-By 1.0)"
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from neurotide.eeg import load_recording
from neurotide.measures.microstates import fit_group_maps, fit_maps
from neurotide.models.maps import Maps, save_maps

BAND = (2, 20)  # Hz
RATE = 250  # Hz; more samples add nothing in that band
TRIM = 3  # seconds left off each end, where files are padded and the filter rings

parser = argparse.ArgumentParser(description=__doc__.partition(".")[0])
parser.add_argument("files", nargs="+", type=Path, help="clean recordings of one montage")
parser.add_argument("--out", type=Path, default=Path(), help="the folder for maps-kN.json")
parser.add_argument("--source", default="", help="credit for the recordings")
parser.add_argument("--k", type=int, nargs="+", default=[4, 5], help="numbers of maps")
args = parser.parse_args()

ch_names = load_recording(args.files[0]).ch_names
people = {k: [] for k in args.k}
for path in sorted(args.files):
    recording = load_recording(path)
    data = recording.data[[recording.ch_names.index(name) for name in ch_names]]
    data = sosfiltfilt(butter(4, BAND, "bandpass", fs=recording.sfreq, output="sos"), data)
    trim, step = round(TRIM * recording.sfreq), max(1, round(recording.sfreq / RATE))
    for k in args.k:
        people[k].append(fit_maps(data[:, trim:-trim:step], k, method="taahc").maps)

for k in args.k:
    group = fit_group_maps(people[k], k, method="taahc")
    fitted = Maps.from_array(group.maps, ch_names, args.source)
    rounded = tuple(map(tuple, np.round(fitted.values, 6).tolist()))
    save_maps(fitted.model_copy(update={"values": rounded}), args.out / f"maps-k{k}.json")
    print(f"{k} maps ({', '.join(fitted.labels)}) explain {group.gev:.1%} of everyone's own maps")
