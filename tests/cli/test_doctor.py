import re

import psutil

from neurotide.configs import Settings
from neurotide.simulators import capacity
from neurotide.simulators.capacity import Cost
from support.live import neurotide


def test_it_checks_the_live_path_and_names_a_class_size():
    result = neurotide("doctor", "--config", "alpha", "--channels", 8, "--sfreq", 250)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "ok    Live path" in result.stdout
    assert re.search(r"carry about \d+ participants", result.stdout)


def test_a_fault_is_named_with_its_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NEUROTIDE_HOME", str(tmp_path / "file" / "home"))
    result = neurotide("doctor")
    assert result.returncode == 1
    assert re.search(r"FAIL  Storage: .*\n +Set NEUROTIDE_HOME", result.stdout)


def test_the_busiest_process_or_the_memory_sets_the_class_size(monkeypatch):
    monkeypatch.setattr(capacity.os, "cpu_count", lambda: 8)
    memory = psutil.virtual_memory()._replace(available=8e9)
    monkeypatch.setattr(capacity.psutil, "virtual_memory", lambda: memory)
    cost = Cost(fast=0.015, slow=0.03)
    assert cost.participants(Settings()) == 15
    assert cost.participants(Settings(processes=True, workers=1)) == 23
    assert cost.participants(Settings(processes=True)) == 46
    memory = memory._replace(available=5e8)
    assert cost.participants(Settings(processes=True)) == 10
