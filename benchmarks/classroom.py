"""How large a class one computer serves, with the simulators on the same cores.

    python benchmarks/classroom.py [--sizes 1 10 30 60] [--search 3] [--seconds N] [--record]

Each participant sends 64 channels at 500 Hz over LSL to `serve --config classroom`. A class
*holds* if no sample or message is lost, no slow update is skipped, the fast lane's p99 is within
50 ms, and the service stays under 2 GB. The delay runs from the moment a chunk's last sample was
due at the outlet to the subscriber, so it includes any lateness of the simulators, and start-up.
"""

import argparse
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from threading import Thread

import harness
import msgspec
import numpy as np
import pylsl
import rig
import zmq

CHANNELS, SFREQ, TICKS = 64, 500, 16
MAX_P99_MS, MAX_BYTES = 50, 2e9
ALL_RUNNING = 65  # seconds, by when every measure gives values


class Heard(msgspec.Struct):
    kind: str
    participant: str
    seq: int
    time: float
    lsl_time: float
    measure: str = ""
    model: str | None = None
    valid: bool = False


@dataclass
class Outcome:
    size: int
    seconds: int
    delays: list = field(default_factory=list)
    counts: Counter = field(default_factory=Counter)
    reached: float = 0.0  # seconds of signal
    stolen: float = 0.0  # cores that a virtual machine's host kept for others
    lost_samples: int = 0
    skipped: int = 0
    memory: int = 0
    service_load: float = np.nan  # in cores, once every measure runs
    simulator_load: float = np.nan

    @property
    def p99(self):
        return 1000 * np.percentile(self.delays, 99)

    @property
    def missing_messages(self):
        each = {"microstate": TICKS, "estimate": 1, "power": 1, "mmse": 1 / 5, "dfa": 1 / 5}
        due = {kind: self.size * int(self.seconds * rate) for kind, rate in each.items()}
        return sum(max(count - self.counts[kind], 0) for kind, count in due.items())

    @property
    def holds(self):
        faults = self.lost_samples or self.skipped or self.missing_messages
        return not faults and self.p99 <= MAX_P99_MS and self.memory < MAX_BYTES


def run_class(folder, size, seconds, record):
    outcome, stolen_before = Outcome(size, seconds), rig.stolen_seconds()
    options = ["--config", "classroom", *(["--record", f"run-{size}"] if record else [])]
    shape = ["--participants", size, "--channels", CHANNELS, "--sfreq", SFREQ]
    with (
        rig.serving(folder, seconds + 300, *options) as served,
        zmq.Context() as context,
        context.socket(zmq.SUB) as socket,
    ):
        socket.subscribe("")
        socket.connect(served.publish)
        with rig.command(folder, "simulate", *shape, "--duration", seconds) as simulators:
            sampler = Thread(target=sample_usage, args=(outcome, served.process, simulators))
            sampler.start()
            listen(socket, outcome, simulators)
        sampler.join()
        people = served.client.request({"command": "health"})["participants"].values()
    outcome.lost_samples = size * seconds * SFREQ - sum(row["samples"] for row in people)
    outcome.skipped = sum(row["skipped"] for row in people)
    outcome.stolen = (rig.stolen_seconds() - stolen_before) / seconds
    return outcome


def listen(socket, outcome, simulators):
    """Does nothing but receive, since any pause here would count as the service's delay."""
    decode = msgspec.json.Decoder(Heard).decode
    deadline, last_work = time.monotonic() + outcome.seconds + 200, time.monotonic()
    while (now := time.monotonic()) < deadline:
        if socket.poll(200):
            payload = socket.recv_multipart()[1]
            received, message = pylsl.local_clock(), decode(payload)
            if message.kind == "microstate":
                outcome.delays.append(received - message.lsl_time)
                outcome.reached = max(outcome.reached, message.time)
            if message.kind != "status":
                last_work = now
            if message.kind != "features" or message.model is None:
                outcome.counts[message.measure or message.kind] += 1
            outcome.counts["valid"] += message.valid
        if now - last_work > 3 and simulators.poll() is not None:
            break


def sample_usage(outcome, service, simulators):
    loads, steady_from = [], min(ALL_RUNNING, outcome.seconds / 2)
    while simulators.poll() is None and outcome.reached < outcome.seconds - 1:
        (busy, memory), (simulating, _) = rig.usage(service), rig.usage(simulators)
        outcome.memory = max(outcome.memory, memory)
        if outcome.reached >= steady_from:
            loads.append((time.monotonic(), busy, simulating))
        time.sleep(5)
    if len(loads) > 1:
        span, busy, simulating = np.subtract(loads[-1], loads[0])
        outcome.service_load, outcome.simulator_load = busy / span, simulating / span


def row(outcome):
    median, worst = 1000 * np.percentile(outcome.delays, [50, 100])
    return [
        outcome.size,
        outcome.seconds,
        f"{median:.1f} / {outcome.p99:.1f} / {worst:.0f} ms",
        outcome.lost_samples,
        outcome.skipped,
        f"{outcome.counts['valid'] / max(outcome.counts['estimate'], 1):.0%}",
        f"{outcome.service_load:.1%}",
        f"{outcome.simulator_load:.1%}",
        f"{outcome.memory / 1e6:,.0f} MB",
        "yes" if outcome.holds else "no",
    ]


def halvings(outcomes):
    """Yield the size midway between the largest class that has held and the next that has not."""
    while held := max((item.size for item in outcomes if item.holds), default=0):
        failed = min((item.size for item in outcomes if item.size > held), default=0)
        if failed < held + 2:
            return
        yield (held + failed) // 2


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=int, nargs="+", default=[1, 10, 30, 60])
    parser.add_argument("--search", type=int, default=3, help="runs to find the largest that holds")
    parser.add_argument("--seconds", type=int, help="of each class (default: 300 for 30, else 90)")
    parser.add_argument("--record", action="store_true", help="record a run meanwhile")
    parser.add_argument("--no-peer", action="store_true", help="leave out the usual way")
    options = parser.parse_args()
    outcomes = []

    def rows(folder):
        for size in chain(options.sizes, islice(halvings(outcomes), options.search)):
            seconds = options.seconds or (300 if size == 30 else 90)
            outcomes.append(run_class(folder, size, seconds, options.record))
            yield row(outcomes[-1])

    header = ["Participants", "Seconds", "Delay: median / p99 / worst", "Samples lost"]
    header += ["Updates skipped", "Valid estimates", "Service, of a core", "Simulators"]
    header += ["Memory", "Holds"]
    with rig.private_folder() as folder:
        harness.print_table(header, rows(folder))
    for outcome in outcomes:
        if outcome.stolen > 0.1:
            print(
                f"With {outcome.size}, the host took {outcome.stolen:.0%} of a core. Run it again."
            )
    held = [outcome.size for outcome in outcomes if outcome.holds]
    print(f"The largest of these classes that holds: {max(held, default='none')}.\n", flush=True)
    if not options.no_peer:
        # In a process of its own, because mne-lsl brings its own copy of liblsl.
        loads = [f"{item.size}={item.service_load / item.size}" for item in outcomes if item.holds]
        script = Path(__file__).with_name("usual_way.py")
        subprocess.run([sys.executable, script, *loads], check=True)
    print(harness.hardware("pylsl", "pyzmq"))


if __name__ == "__main__":
    main()
