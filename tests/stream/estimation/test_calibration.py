import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

from neurotide.commands import Calibrate
from neurotide.configs.signal import SignalSettings
from neurotide.errors import InputError
from neurotide.stream.engine import Engine
from neurotide.stream.estimation import store
from neurotide.stream.estimation.baseline import baseline_of
from neurotide.stream.estimation.personal import personal_recipe, train_personal
from neurotide.stream.events import Ordered
from support.models import (
    EIGHT,
    MUSE,
    ONLY_MODELS,
    alpha_model,
    estimates,
    family,
    simulated,
    task_probabilities,
)

SAMPLE = Path(__file__).parent / "calibration-v1.json"
STRONG_ALPHA = {"alpha": 25.0, "background": 3.0}
STEADY = {"alpha": 12.0, "dfa_exponent": 0.5, "task_alpha": 0.3}


def calibrate(recording, order, *models):
    """Returns the engine afterwards, and the steps that its status went through."""
    engine = Engine(ONLY_MODELS, recording.ch_names, recording.sfreq, models=models)
    engine.check(order)
    engine.apply(Ordered(order))
    steps = []
    for second in np.split(recording.data, int(recording.duration), axis=1):
        engine.push(second)
        steps.append(engine.status().calibration.name)
    return engine, steps


def test_a_baseline_moves_the_judgement_to_the_person_s_own_level():
    rest, task = simulated(20, task=0, **STRONG_ALPHA), simulated(20, rest=0, **STRONG_ALPHA)
    baseline = baseline_of(rest, ONLY_MODELS, [family()])
    assert np.mean(task_probabilities(estimates(task, family()))) < 0.1
    for recording, expected in [(rest, 0), (task, 1)]:
        messages = estimates(recording, family(), calibration=baseline)
        assert round(np.mean(task_probabilities(messages))) == expected
        assert {item.calibration for item in messages} == {"baseline"}


def test_a_live_baseline_equals_that_of_a_file_and_can_be_forgotten():
    rest = simulated(20, task=0)
    engine, steps = calibrate(rest, Calibrate(duration=20), family())
    estimation = engine.slow.estimation
    assert steps == ["rest"] * 19 + ["done"]
    assert estimation.take_calibration() == baseline_of(rest, ONLY_MODELS, [family()])
    assert estimation.take_calibration() is None

    engine.apply(Ordered(Calibrate(mode="forget")))
    after = [item for item in engine.push(rest.data[:, :256]) if item.kind == "estimate"]
    assert after[0].calibration == "none"
    assert estimation.take_calibration()["baselines"] == {}


def test_a_bad_baseline_is_refused():
    rest = simulated(20, task=0)
    flat = replace(rest, data=np.zeros_like(rest.data))
    assert calibrate(flat, Calibrate(duration=20), family())[1][-1] == "failed"
    for recording, words in [
        (flat, "bad signal"),
        (simulated(5), "60 s"),
        (simulated(5, MUSE), "O1"),
    ]:
        with pytest.raises(InputError, match=words):
            baseline_of(recording, ONLY_MODELS, [family()])


@pytest.mark.parametrize(
    ("ch_names", "order", "words"),
    [
        (MUSE, Calibrate(), "personal"),
        (EIGHT, Calibrate(duration=3), "from 12 to"),
        (EIGHT, Calibrate(mode="personal", duration=20), "from 60 to"),
    ],
)
def test_an_impossible_calibration_is_refused_at_once(ch_names, order, words):
    with pytest.raises(InputError, match=words):
        Engine(ONLY_MODELS, ch_names, 256, models=[family()]).check(order)


def test_a_baseline_for_other_features_is_not_used():
    baseline = baseline_of(simulated(20, task=0), ONLY_MODELS, [family()])
    other = family(alpha_model(EIGHT[2:]))
    assert estimates(simulated(4), other, calibration=baseline)[-1].calibration == "none"


@pytest.mark.parametrize(
    ("ch_names", "models", "name"),
    [(MUSE, [family()], "alpha"), (tuple(f"ch{n}" for n in range(1, 9)), [], "personal")],
    ids=["muse", "unnamed"],
)
def test_a_personal_model_works_on_any_montage_and_on_new_signal(ch_names, models, name):
    recording = simulated(180, ch_names, rest=60, task=60, **STEADY)
    session = replace(recording, data=recording.data[:, : 120 * 256])
    engine, steps = calibrate(session, Calibrate(mode="personal"), *models)
    assert steps == ["rest"] * 59 + ["task"] * 60 + ["done"]

    stored = json.loads(json.dumps(engine.slow.estimation.take_calibration()))
    later = replace(recording, data=recording.data[:, 120 * 256 :])
    messages = estimates(later, *models, calibration=stored)
    assert {(item.model, item.calibration) for item in messages} == {(name, "personal")}
    assert np.mean([item.label == "rest" for item in messages[5:]]) > 0.8
    task = simulated(30, ch_names, rest=0, **STEADY)
    labels = [item.label for item in estimates(task, *models, calibration=stored) if item.valid]
    assert labels.count("task") > 0.8 * len(labels)
    assert not any(
        item.calibration == "personal" for item in estimates(simulated(3), calibration=stored)
    )


def test_a_personal_model_is_declined_when_the_person_did_nothing():
    engine, steps = calibrate(simulated(120, MUSE, task=0), Calibrate(mode="personal"))
    assert steps[-1] == "declined"
    assert "better than by chance" in engine.status().calibration.instruction
    assert engine.slow.estimation.take_calibration() is None


def test_windows_that_resemble_their_neighbours_do_not_pass_for_an_effect():
    recipe, rng = personal_recipe(MUSE, SignalSettings()), np.random.default_rng(0)
    accepted = 0
    for _ in range(60):
        values = lfilter([1], [1, -0.5], rng.standard_normal((56, 16)), axis=0)
        try:
            train_personal(recipe, list("abcdefghijklmnop"), values[:28], values[28:])
            accepted += 1
        except InputError:
            pass
    assert accepted <= 4


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("NEUROTIDE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def test_each_name_has_a_private_file_of_its_own(home):
    names = ["anna", "Anna", "../anna", "a/b", "CON", "x" * 1000, "\ud800"]
    contents = [{"format_version": 1, "baselines": {"a": {"b": n}}} for n in range(len(names))]
    for name, content in zip(names, contents, strict=True):
        store.save_calibration(name, content)
    assert [store.load_calibration(name) for name in names] == contents
    files = [path for path in home.parent.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {home / "calibrations"}
    if sys.platform != "win32":
        assert {path.stat().st_mode & 0o077 for path in [*files, home / "calibrations"]} == {0}
    store.save_calibration("anna", {"format_version": 1})
    assert store.load_calibration("anna") is None


@pytest.mark.parametrize(
    ("text", "words"), [("{", "damaged"), ('{"format_version": 9}', "Upgrade")]
)
def test_an_unreadable_calibration_is_passed_over_with_a_warning(home, caplog, text, words):
    store.save_calibration("anna", json.loads(SAMPLE.read_text()))
    next(home.rglob("*.json")).write_text(text)
    assert store.load_calibration("anna") is None
    assert words in caplog.text


def test_a_calibration_of_version_1_still_applies():
    stored = json.loads(SAMPLE.read_text())
    messages = estimates(simulated(4), family(), calibration=stored)
    assert messages[-1].calibration == "baseline"
