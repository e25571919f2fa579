import numpy as np
import pytest
from scipy import signal

from neurotide.simulators.learner import Learner, learning
from neurotide.simulators.simulation import Simulation
from neurotide.simulators.synthetic import SyntheticEEG, Traits
from neurotide.stream.engine import Engine
from support.live import running_service, unique
from support.loop import CHANNELS, SFREQ, of_kind, reward_rate, run_engine, settings_with
from support.waiting import wait_for

SECONDS = 150
# Alpha without slow swings of its own, so that a short run can show what was learnt.
STEADY = Traits(task=0, dfa_exponent=0.5)


def train(settings, seed):
    """Close the loop tick by tick. Returns the EEG and the engine's messages."""
    person = SyntheticEEG(CHANNELS, SFREQ, seed, STEADY)
    learner, engine = Learner(person, seed), Engine(settings, CHANNELS, SFREQ)
    chunks, messages = [], []
    for _ in range(SECONDS * 16):
        chunks.append(person.read(SFREQ // 16).data)
        (feedback,) = of_kind(engine.push(chunks[-1]), "feedback")
        learner.perceive(feedback)
        messages.append(feedback)
    return np.hstack(chunks), messages


def alpha_growth(data):
    """Alpha's amplitude at P4 in the last 40 s over the first 40 s, measured from the raw EEG."""
    band = signal.butter(4, (8, 12), "band", fs=SFREQ, output="sos")
    alpha = abs(signal.sosfiltfilt(band, data[CHANNELS.index("P4")] - data.mean(axis=0)))
    return alpha[-40 * SFREQ :].mean() / alpha[: 40 * SFREQ].mean()


def test_alpha_rises_under_real_feedback_and_not_under_sham(tmp_path):
    real = [train(settings_with(), seed) for seed in range(3)]
    run_engine(settings_with(), real[0][0], record=tmp_path)
    sham = [train(settings_with({"control": {"sham": str(tmp_path)}}), seed) for seed in (3, 4, 5)]
    assert min(alpha_growth(data) for data, _ in real) > 1.25
    assert np.mean([alpha_growth(data) for data, _ in sham]) < 1.1
    assert max(alpha_growth(data) for data, _ in sham) < 1.2
    for _, messages in (*real, *sham):
        assert reward_rate(messages) == pytest.approx(0.5, abs=0.05)


def test_a_learner_follows_a_live_service():
    name = unique("learner")
    with (
        running_service("alpha", streams=[name]) as live,
        Simulation(name=name, channels=CHANNELS, speed=4) as simulation,
        learning({name: simulation.people[0]}, live.service.publish_address) as learners,
    ):
        wait_for(lambda: learners[name].skill != 0)
        assert simulation.people[0].alpha_gain != 1
