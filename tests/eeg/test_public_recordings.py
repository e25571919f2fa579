"""The vendors' own files."""

import mne
import numpy as np
import pytest

from neurotide import InputError
from neurotide.eeg import load_recording, read_recording

BIDS = "bids/tiny_bids/sub-01/ses-eeg/eeg/sub-01_ses-eeg_task-rest_eeg.vhdr"
# Channels, samples, rate, the first channel's name, and the number of markers.
EXPECTED = {
    BIDS: (64, 10_000, 5000, "Fp1", 2),
    "biosemi/test.bdf": (64, 2048, 2048, "Fp1", 1),
    "biosemi/test_bdf_stim_channel.bdf": (3, 5000, 500, "C3", 9),
    "brainflow/SYNTHETIC_board_test_data.csv": (16, 2502, 250, "ch1", 0),
    "brainvision/test.vhdr": (26, 7900, 1000, "Fp1", 13),
    "brainvision/test_old_layout_latin1_software_filter.vhdr": (24, 251, 250, "F7", 0),
    "emotiv/eeg-eye-state.csv": (14, 14_980, 128, "AF3", 24),
    "fif/sample-eeg-ant-raw.fif": (62, 1025, 512, "Fp1", 0),
    "muse/muselsl_n170.csv": (4, 30_732, 256, "TP9", 197),
    "neuroelectrics/SYNTHETIC_demo_recording.easy": (8, 5000, 500, "Fp1", 3),
    "openbci/OpenBCI-sampleData-1-blinks-jawClench-alpha.txt": (8, 22_490, 250, "ch1", 0),
    "openbci/OpenBCI_GUI-v6-blinks-jawClench-alpha.txt": (8, 22_490, 250, "ch1", 0),
    "xdf/minimal.xdf": (3, 9, 10, "ch1", 9),
    "xdf/switch_example.xdf": (16, 34_320, 256, "F3", 652),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_every_format(data, name):
    found = load_recording(data / "formats" / name)
    summary = (*found.data.shape, found.sfreq, found.ch_names[0], len(found.markers))
    assert summary == EXPECTED[name]
    assert found.gaps == ()
    assert found.unit == {"fif": "V", "neuroelectrics": "nV"}.get(name.split("/")[0], "µV")


def test_both_openbci_layouts_hold_the_same_samples(data):
    old, new = (load_recording(path) for path in sorted(data.glob("formats/openbci/Open*.txt")))
    np.testing.assert_array_equal(old.data, new.data)


def test_emotivs_p_is_p7(data):
    assert load_recording(data / "formats/emotiv/eeg-eye-state.csv").ch_names[5] == "P7"


def test_a_clock_reset_leaves_one_gap(data):
    recording = load_recording(data / "formats/xdf/clock_resets.xdf")
    ((start, stop),) = recording.gaps
    assert recording.data.shape[1] - (stop - start) == 27_815
    assert (stop - start) / recording.sfreq == pytest.approx(273.5, abs=0.1)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("muse/testmusemonitor.csv", "one row every 1 s.*Constant"),
        ("xdf/empty_streams.xdf", "None of its 4 streams is EEG"),
    ],
)
def test_refusals(data, name, reason):
    with pytest.raises(InputError, match=reason):
        load_recording(data / "formats" / name)


@pytest.mark.parametrize(("name", "count"), [("eegmat/Subject00_2.edf", 19), ("rest/test.edf", 30)])
def test_microvolts_are_exactly_mnes(data, name, count):
    raw = read_recording(data / name)
    theirs = mne.io.read_raw(data / name, verbose="error").get_data()[:count]
    np.testing.assert_array_equal(raw.get_data() * 1e6, theirs * 1e6)
    np.testing.assert_array_equal(load_recording(data / name).data, (theirs * 1e6).astype("f4"))
    assert "T7" in raw.get_montage().ch_names
