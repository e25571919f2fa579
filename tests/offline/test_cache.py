import os

import numpy as np
import pytest

from neurotide.errors import InputError
from neurotide.offline.cache import Stored, cache_folder, cached, make_key, prune_cache


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROTIDE_HOME", str(tmp_path))


def entry(name):
    return next(cache_folder().rglob(f"{make_key(name)}.npz"), None)


def fetch(name, value):
    return cached(make_key(name), lambda: Stored({"value": value}, {"array": np.zeros(1000)}))


def test_keys_tell_content_shape_and_type_apart():
    arrays = [np.zeros(4), np.zeros((2, 2)), np.zeros(4, np.int64), np.array([0, 0, 0, 1e-30])]
    assert len({make_key(array) for array in arrays}) == 4
    assert make_key(np.eye(3)[:, ::2]) == make_key(np.eye(3)[:, ::2].copy())


@pytest.mark.parametrize("kept", [0, 10, 4000])
def test_a_damaged_entry_is_computed_again(kept):
    fetch("a", 1)
    assert fetch("a", 2).values == {"value": 1}
    entry("a").write_bytes(entry("a").read_bytes()[:kept])
    assert fetch("a", 3).values == {"value": 3}


def test_pruning_drops_what_was_used_longest_ago(monkeypatch):
    for age, name in enumerate("abc"):
        fetch(name, 1)
        os.utime(entry(name), (age, age))
    fetch("a", 1)
    monkeypatch.setenv("NEUROTIDE_CACHE_GB", str(2.5 * entry("a").stat().st_size / 1e9))
    prune_cache()
    assert [entry(name) is not None for name in "abc"] == [True, False, True]
    monkeypatch.setenv("NEUROTIDE_CACHE_GB", "lots")
    with pytest.raises(InputError, match="NEUROTIDE_CACHE_GB"):
        prune_cache()


def test_a_cache_that_cannot_be_written_costs_only_time(caplog):
    cache_folder().write_text("a file in the folder's place")
    assert fetch("a", 1).values == {"value": 1}
    assert "Could not write to the cache" in caplog.text
