"""Measures what one participant costs on this computer, and how many it can carry."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

import psutil

from ..client import Client
from ..configs.settings import Settings
from ..stream.engine import Engine
from ..stream.engine.slow import Parcel
from ..stream.service import Service
from ..stream.service.workers import worker_count
from .montages import montage
from .synthetic import SyntheticEEG

_TRIAL_PARTICIPANTS = 16  # with fewer, the cost of an idle service would pass for theirs
_TRIAL_SECONDS = 4.0
_TIMED_SECONDS = 20
_PATIENCE = 90.0
_USABLE = 0.7  # of a core; a busier one answers too slowly
_BYTES_EACH = 50e6


@dataclass(frozen=True)
class Cost:
    """One participant's share of a core. `fast` includes LSL and ZeroMQ."""

    fast: float
    slow: float

    def participants(self, settings: Settings) -> int:
        """How many one service can carry. The GIL binds each of its processes to about one core."""
        whole = self.fast + self.slow
        limits = [_USABLE * (os.cpu_count() or 1) / whole]
        if settings.processes:
            limits += [_USABLE / self.fast, _USABLE * worker_count(settings) / self.slow]
        else:
            limits.append(_USABLE / whole)
        return int(min(*limits, psutil.virtual_memory().available / _BYTES_EACH))


def measure_cost(settings: Settings, n_channels: int, sfreq: float) -> Cost:
    """Raises TimeoutError if simulated streams do not reach a service through LSL."""
    slow = _slow_lane(settings, n_channels, sfreq)
    return Cost(_fast_lane(settings, n_channels, sfreq), slow)


def _slow_lane(settings: Settings, n_channels: int, sfreq: float) -> float:
    person = SyntheticEEG(montage(n_channels), sfreq)
    parcels: list[Parcel] = []
    engine = Engine(settings, person.ch_names, sfreq, hand_over=parcels.append)
    filled = max((item.warm_up for item in settings.features), default=0) + 5
    spent = 0.0
    while engine.time < filled + _TIMED_SECONDS:
        engine.push(person.read(round(sfreq)).data)
        for parcel in parcels:
            start = time.process_time()
            engine.slow.take(parcel)
            spent += (time.process_time() - start) * (parcel.time > filled)
        parcels.clear()
    return max(spent / _TIMED_SECONDS, 1e-6)


def _fast_lane(settings: Settings, n_channels: int, sfreq: float) -> float:
    """Serve real LSL streams, sent by another process, with nothing for the slow lane."""
    bare = Settings(
        signal=settings.signal,
        updates_per_second=settings.updates_per_second,
        microstates=settings.microstates,
        features=(),
        models=(),
        publish="tcp://127.0.0.1:*",
    )
    simulate = [sys.executable, "-P", "-m", "neurotide", "simulate", f"--duration={2 * _PATIENCE}"]
    simulate += [f"--participants={_TRIAL_PARTICIPANTS}", f"--channels={n_channels}"]
    quiet = subprocess.DEVNULL
    with (
        Service(bare) as service,
        Client(service.publish_address, control=service.control_address) as client,
        subprocess.Popen([*simulate, f"--sfreq={sfreq}"], stdout=quiet, stderr=quiet) as sender,
    ):
        try:
            deadline = time.monotonic() + _PATIENCE
            while sum(status.time > 1 for status in client.participants()) < _TRIAL_PARTICIPANTS:
                if time.monotonic() > deadline or sender.poll() is not None:
                    raise TimeoutError("simulated streams did not arrive over loopback")
                time.sleep(0.2)
            samples, start = _samples(client), time.process_time()
            time.sleep(_TRIAL_SECONDS)
            spent, samples = time.process_time() - start, _samples(client) - samples
        finally:
            service.close()  # first, or liblsl complains of the streams that break off
            sender.terminate()
    return spent / (max(samples, 1) / sfreq)  # by the signal taken, since a slow computer may lag


def _samples(client: Client) -> int:
    people = client.request({"command": "health"})["participants"]
    return sum(row["samples"] for row in people.values())
