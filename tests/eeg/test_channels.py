import mne
import numpy as np
import pytest

from neurotide import InputError
from neurotide.eeg import sets
from neurotide.eeg.devices import DEVICES, get_device, recognise, why_not_eeg
from neurotide.eeg.layout import resolve_layout
from neurotide.eeg.limits import check_length, check_shape
from neurotide.eeg.names import standard_name
from neurotide.eeg.positions import (
    electrode_table,
    has_position,
    interpolation_matrix,
    positions,
    spline_precision,
)
from neurotide.simulators.montages import montage

CAP = ["Fp1", "Fp2", "Cz", "O1"]


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("Fp1", ["EEG Fp1-Ref", "FP1", "fp1.", "EEG FP1-LE", "Fp1-A1", "EEG.Fp1", "Fp1 (µV)"]),
        ("FC5", ["Fc5.", " FC5 ", "FC5-avg", "FC5_uV", "12 FC5", "EEG FC5 - A1A2"]),
        ("T7", ["T3", "EEG T3", "t7..", "T3-M2"]),
        ("TP9", ["RAW_TP9"]),
        ("FFC5h", ["FFC5H"]),
        (None, ["", "Fp1-F7", "ECG", "E12", "Ch0", "P", "Delta_TP9", "CQ.AF3", "F11"]),
    ],
)
def test_labels_resolve(name, labels):
    assert [standard_name(label) for label in labels] == [name] * len(labels)


def test_positions_agree_with_a_makers_cap():
    cap = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    theirs = np.array(list(cap.values()))
    theirs /= np.linalg.norm(theirs, axis=1, keepdims=True)
    ours = positions([standard_name(name) for name in cap])
    errors = np.degrees(np.arccos(np.clip((ours * theirs).sum(axis=1), -1, 1)))
    # The maker rounds and shifts its holders a little. Neighbours are 22.5 degrees apart.
    assert errors.max() < 22.5 / 4
    assert errors.mean() < 2


def test_electrodes_are_distinct_unit_vectors():
    points = positions(list(electrode_table()))
    np.testing.assert_allclose(np.linalg.norm(points, axis=1), 1)
    assert (points @ points.T - np.eye(len(points))).max() < np.cos(np.radians(1))


def test_splines_recover_a_smooth_map():
    known, wanted = montage(19), montage(32)
    weights = interpolation_matrix(known, wanted)
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    np.testing.assert_array_equal(weights[:19], np.eye(19))
    tilt = [0.3, -0.8, 0.5]
    np.testing.assert_allclose(
        weights @ positions(known) @ tilt, positions(wanted) @ tilt, atol=0.03
    )


def test_precision_gives_the_same_splines():
    names = montage(19)
    precision = spline_precision(names)
    rebuilt = -np.linalg.solve(precision[:3, :3], precision[:3, 3:])
    np.testing.assert_allclose(rebuilt, interpolation_matrix(names[3:], names[:3]), atol=1e-8)


def test_sets_name_real_electrodes():
    groups = [sets.NETWORKS, sets.CHANNEL_SETS, sets.REGIONS, sets.MSE_REGIONS]
    assert [len(group) for group in groups] == [7, 9, 4, 8]
    assert all(has_position(name) for g in groups for names in g.values() for name in names)
    assert sum(map(len, sets.MSE_REGIONS.values())) == 28
    assert {name for pair in sets.SET_DIFFERENCES for name in pair} <= set(sets.CHANNEL_SETS)


OTHERS = (
    "Counter SampleCounter Timestamp Interpolate MkIdx Trig1 Status ACC_X AccY Gyro_Z ECG EKG1 "
    "VEOG HEOGli EOG_left EMG AUX1 EXG3 Battery HardwareMarker M1 A2-A1 GSR Ref mystery"
)


@pytest.mark.parametrize("label", OTHERS.split())
def test_other_signals_are_set_aside_even_when_typed_eeg(label):
    layout = resolve_layout([label, *CAP], ["EEG"] * 5, ["microvolts"] * 5)
    assert (layout.picks, layout.ch_names) == ((1, 2, 3, 4), tuple(CAP))
    assert list(layout.set_aside) == [label]


def test_a_type_or_a_unit_outranks_an_electrodes_name():
    layout = resolve_layout(CAP, ["EOG", "EEG", "", "eeg"], ["uV", "uV", "µS", "uV"])
    assert layout.ch_names == ("Fp2", "O1")


@pytest.mark.parametrize(
    "labels", [["", "", ""], ["Ch0", "Ch1", "Ch2"], ["EEG 001", "EEG 002", "3"]]
)
def test_unlabelled_channels_are_numbered_and_the_user_is_told(labels):
    layout = resolve_layout(labels)
    assert layout.ch_names == ("ch1", "ch2", "ch3")
    assert "`channels`" in layout.notices[0]


def test_labels_of_other_systems_are_kept():
    assert resolve_layout(["E1", "E2", "E3", "Cz", "ECG"]).ch_names == ("E1", "E2", "E3", "Cz")
    assert resolve_layout(["EEG Fpz-Cz", "EEG Pz-Oz"]).ch_names == ("Fpz-Cz", "Pz-Oz")
    assert resolve_layout(["Fp1-Cz", "O1-Cz", "T3-Cz"]).ch_names == ("Fp1", "O1", "T7")
    assert resolve_layout(["left.ear", "right ear"]).ch_names == ("left_ear", "right_ear")


def test_biosemi_sockets_are_not_taken_for_electrodes():
    sockets = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    assert resolve_layout(sockets[:64]).ch_names[:2] == ("Fp1", "AF7")
    assert resolve_layout(sockets[:32]).ch_names[-1] == "Cz"
    dense = resolve_layout(sockets)
    assert len(dense.ch_names) == 128
    assert not any(map(has_position, dense.ch_names))


@pytest.mark.parametrize(
    ("settings", "picks", "names"),
    [
        ({"channels": ["t3", "Cz", "-"]}, (1, 2), ("T7", "Cz")),
        ({"channels": ["Oz", "-", "Cz", "ECG"]}, (0, 2), ("Oz", "Cz")),
        ({"channels": ["O1", "fp1"]}, (1, 3), ("Fp1", "O1")),
        ({"channels": {"AUX": "Pz"}}, (0, 1, 2, 3), ("Pz", "Fp1", "Fp2", "O1")),
        ({"exclude": ["FP2", "aux"]}, (1, 3), ("Fp1", "O1")),
    ],
)
def test_settings_override_the_labels(settings, picks, names):
    layout = resolve_layout(["AUX", "Fp1", "Fp2", "O1"], **settings)
    assert (layout.picks, layout.ch_names) == (picks, names)


@pytest.mark.parametrize(
    ("labels", "settings", "message"),
    [
        (["T3", "Cz", "T7"], {}, "T7 is labelled twice: channels 1 .* and 3"),
        (["ECG", "Trigger"], {}, "No channel is EEG"),
        (["", "", ""], {"channels": ["Fp1", "Fp2"]}, "lists 2 names, but there are 3"),
        (CAP, {"exclude": ["Fp3"]}, 'Did you mean "Fp'),
        ([""] * 5, {"device": "openbci-cyton"}, "8 or 16 electrodes, but there are 5"),
        (CAP, {"device": "openbci-cytn"}, 'Did you mean "openbci-cyton"'),
        (CAP, {"unit": "tesla"}, "V, mV, uV or nV"),
        (CAP, {"units": ["V", "uV", "uV", "uV"]}, "different units"),
    ],
)
def test_what_cannot_be_resolved_is_explained(labels, settings, message):
    with pytest.raises(InputError, match=message):
        resolve_layout(labels, **settings)


def test_wiring_is_never_guessed_where_users_choose_it():
    device = recognise("obci_eeg1", "EEG", "openbcigui", [""] * 8, 250)
    layout = resolve_layout([""] * 8, device=device)
    assert layout.ch_names[0] == "ch1"
    assert "--device openbci-cyton" in layout.notices[0]
    assert resolve_layout([""] * 8, device="OpenBCI Cyton").ch_names[-1] == "O2"
    assert recognise("Museum", "EEG", "x", [""] * 5, 256) is None
    assert all(get_device(name) is device for name, device in DEVICES.items())


def test_streams_that_only_claim_to_be_eeg():
    assert why_not_eeg("obci_eeg1", "EEG", "openbcigui", 8, 250) is None
    assert why_not_eeg("obci_eeg2", "EEG", "openbcigui", 125, 250)
    assert why_not_eeg("UN-2023.01.01", "Data", "", 17, 250) is None
    assert why_not_eeg("gloves", "Data", "", 12, 250)


def test_limits_lie_above_what_users_bring():
    check_shape(256, 10_000)
    check_length(256, 10_000 * 600)
    for shape in [(0, 250), (1025, 250), (8, 0), (8, 50_001), (8, float("nan"))]:
        with pytest.raises(InputError):
            check_shape(*shape)
    with pytest.raises(InputError, match="Split it"):
        check_length(1024, 10**7)
