import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from neurotide import InputError
from neurotide.eeg.positions import positions
from neurotide.models.maps import Maps, load_maps, save_maps

VERSION_1 = {
    "format_version": 1,
    "ch_names": ["Fp1", "Fp2", "T3", "C3", "C4", "T4", "O1", "O2"],
    "labels": ["side", "front"],
    "values": [[-1, 1, -2, -1, 1, 2, -1, 1], [1, 1, 0, 0, 0, 0, -1, -1]],
}


def written(tmp_path, **changes):
    path = tmp_path / "maps.json"
    path.write_text(json.dumps(VERSION_1 | changes), encoding="utf-16")
    return path


@pytest.mark.parametrize(("name", "labels"), [("k4", "ABCD"), ("k5", "ABCDF")])
def test_the_shipped_maps_are_in_order_and_credited(name, labels):
    maps = load_maps(name)
    assert maps.labels == tuple(labels)
    assert "Zyma" in maps.source
    again = Maps.from_array(-np.array(maps.values)[::-1], maps.ch_names)
    assert_allclose(again.values, maps.values, atol=1e-5)


def test_version_1_is_read_and_written(tmp_path):
    maps = load_maps(written(tmp_path))
    assert maps.ch_names[2] == "T7"
    save_maps(maps, tmp_path / "copy.json")
    assert load_maps(str(tmp_path / "copy.json")) == maps


def test_channels_are_taken_by_name_and_unknown_ones_ignored(tmp_path):
    maps = load_maps(written(tmp_path))
    ch_names = ["ch1", *maps.ch_names[::-1]]
    assert maps.usable(ch_names) == list(range(1, 9))
    assert_allclose(maps.for_channels(ch_names)[1], [0, -0.5, -0.5, 0, 0, 0, 0, 0.5, 0.5])


def test_other_montages_are_interpolated():
    known = load_maps("k4").ch_names
    other = ["AF3", "AF4", "FC5", "FC6", "FCz", "CP1", "CP2", "PO7", "PO8", "Oz", "Cz"]
    maps = Maps.from_array(positions(known).T[:2], known)
    expected = Maps.from_array(positions(other).T[:2], other)
    assert_allclose(maps.for_channels(other), expected.values, atol=0.01)


def test_too_few_electrodes_are_refused():
    maps, muse = load_maps("k4"), ["TP9", "AF7", "AF8", "TP10"]
    assert maps.usable(muse) == []
    with pytest.raises(InputError, match="8 or more electrodes"):
        maps.for_channels(muse)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "newer Neurotide"),
        ({"labels": ["A", "B", "C"]}, "a row for each label"),
        ({"labels": ["A", "A"]}, "listed twice"),
        ({"values": [[1] * 8] * 2}, "varying over the channels"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load_maps(written(tmp_path, **changes))


def test_a_wrong_name_or_folder_is_explained(tmp_path):
    with pytest.raises(InputError, match='"k4", "k5" or the path'):
        load_maps("k6")
    with pytest.raises(InputError, match="is a folder"):
        save_maps(load_maps("k4"), tmp_path)


def test_the_example_fits_maps(data, tmp_path, monkeypatch):
    script = Path(__file__).parents[2] / "examples" / "fit_group_maps.py"
    files = map(str, sorted(data.glob("eegmat/*_2.edf"))[:3])
    monkeypatch.setattr("sys.argv", [script.name, *files, "--k", "4", "--out", str(tmp_path)])
    runpy.run_path(str(script))
    assert load_maps(tmp_path / "maps-k4.json").labels == ("A", "B", "C", "D")
