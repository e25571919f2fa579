"""Engines with a feedback protocol, and runs recorded without a service."""

from functools import cache

import msgspec
import numpy as np

from neurotide.configs.settings import Settings
from neurotide.configs.validation import validate
from neurotide.messages import encode
from neurotide.simulators.synthetic import SyntheticEEG, Traits
from neurotide.stream.engine import Engine
from neurotide.stream.recording import Recorder

CHANNELS = ("Fp1", "Fp2", "F3", "F4", "Fz", "C3", "C4", "Cz", "P3", "P4", "O1", "O2")
SFREQ = 256
ALPHA = {"band": [8, 12], "channels": ["P4"]}
AT_REST = Traits(task=0, blinks_per_minute=0)


@cache
def eeg(seconds=40, seed=0):
    """Simulated rest, channels by time. Copy it before changing it."""
    data = SyntheticEEG(CHANNELS, SFREQ, seed, AT_REST).record(seconds).data
    data.flags.writeable = False
    return data


def settings_with(feedback=None, **changes):
    """Settings that compute nothing but the protocol, which is on alpha at P4 unless told."""
    content = {"models": [], "features": [], "microstates": None, **changes}
    content["feedback"] = {"conditions": {"alpha": ALPHA}, **(feedback or {})}
    return validate(content, Settings, "The test's settings")


def run_engine(settings, *steps, participant="ada", record=None, ch_names=CHANNELS):
    """Give an engine arrays and events in turn, and return its messages. `record` is a folder."""
    engine = Engine(settings, ch_names, SFREQ, participant, models=[])
    recorder = record and Recorder(record, settings, [])
    if recorder:
        recorder.join(engine, {"name": participant})
    messages = []
    for step in steps:
        if isinstance(step, np.ndarray):
            if recorder:
                stamps = 1000 + engine.time + np.arange(step.shape[1]) / SFREQ
                recorder.samples(participant, step.T, stamps)
            fresh = engine.push(step)
        else:
            if recorder:
                recorder.event(participant, engine.samples, step)
            fresh = engine.apply(step)
        for message in fresh if recorder else ():
            recorder.message(encode(message))
        messages += fresh
    if recorder:
        recorder.close()
    return messages


def of_kind(messages, kind):
    return [message for message in messages if message.kind == kind]


def verdicts(messages):
    """The feedback that a learner was shown."""
    return [message for message in of_kind(messages, "feedback") if message.level is not None]


def reward_rate(messages):
    return np.mean([message.reward for message in verdicts(messages)])


def by_topic(messages):
    """Messages as dictionaries without what only the live service adds, listed by topic."""
    topics = {}
    for message in messages:
        content = msgspec.json.decode(encode(message))
        if content["kind"] != "status":
            content = {key: content[key] for key in content.keys() - {"lsl_time", "sent_at"}}
            topics.setdefault(message.topic, []).append(content)
    return topics


def assert_close(first, second, tolerance=1e-9):
    """Compare nested JSON: numbers to `tolerance`, and everything else exactly."""
    if isinstance(first, dict):
        assert first.keys() == second.keys()
        for key in first:
            assert_close(first[key], second[key], tolerance)
    elif isinstance(first, list):
        for pair in zip(first, second, strict=True):
            assert_close(*pair, tolerance)
    elif isinstance(first, float) and isinstance(second, float):
        assert abs(first - second) <= tolerance
    else:
        assert first == second
