"""The time from pushing a chunk into LSL to a subscriber's receiving its feedback.

    python benchmarks/latency.py [--seconds 120] [--record]

One simulated participant with 64 channels is served with every measure and the model of `lab`,
plus the protocol of `alpha`. A bare LSL-to-ZeroMQ relay runs in a process beside the service.
Their chunks take turns, half a tick apart, so that neither wakes at the other's moment.
"""

import argparse
import subprocess
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack

import harness
import msgspec
import numpy as np
import pylsl
import rig
import zmq

CHANNELS, SFREQ, RATE = 64, 512, 32
LEAD_IN = 125  # seconds sent quickly first, so that the longest window is full
SETTLE = 3
SETTINGS = f"""\
extends: lab
updates_per_second: {RATE}
streams: [served]
feedback:
  protocol: alpha
  conditions:
    alpha: {{band: [8, 12], channels: [P4]}}
"""


class Heard(msgspec.Struct):
    kind: str
    time: float = 0.0
    lsl_time: float | None = None
    skipped: int = 0


def relay(address):
    """The least that any program between LSL and ZeroMQ must do."""
    (info,) = pylsl.resolve_byprop("name", "relayed", timeout=60)
    inlet = pylsl.StreamInlet(info, recover=False, as_numpy=True)
    socket = zmq.Context().socket(zmq.PUB)
    socket.connect(address)
    while True:
        _, stamps = inlet.pull_chunk(timeout=1.0, max_samples=SFREQ // RATE, min_samples=1)
        if len(stamps):
            payload = msgspec.json.encode(Heard("relay", lsl_time=float(stamps[-1])))
            socket.send_multipart([b"relay/", payload])


def open_outlet(name, ch_names):
    info = pylsl.StreamInfo(name, "EEG", len(ch_names), SFREQ, "float32", name)
    info.set_channel_labels(list(ch_names))
    info.set_channel_units("microvolts")
    return pylsl.StreamOutlet(info)


def listen(socket, heard, done):
    while not done.is_set():
        if socket.poll(100):
            payload = socket.recv_multipart()[1]
            heard.append((pylsl.local_clock(), payload))


def wait_until(condition, what):
    deadline = time.monotonic() + 180
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(0.05)


def send_paced(outlets, rows, first_stamp):
    """Push a tick at a time to each outlet in turn. Returns the time of each push, by its stamp."""
    size, start = SFREQ // RATE, pylsl.local_clock()
    pushed = {kind: {} for kind in outlets}
    for tick in range(len(rows) // size):
        stamp = first_stamp + ((tick + 1) * size - 1) / SFREQ
        for turn, (kind, outlet) in enumerate(outlets.items()):
            time.sleep(max(0.0, start + (tick + turn / 2) / RATE - pylsl.local_clock()))
            if tick >= SETTLE * RATE:
                pushed[kind][round((stamp - first_stamp) * SFREQ)] = pylsl.local_clock()
            outlet.push_chunk(rows[tick * size : (tick + 1) * size], stamp)
    return pushed


def measure(seconds, record, folder):
    from neurotide.simulators.montages import montage
    from neurotide.simulators.synthetic import SyntheticEEG

    recording = SyntheticEEG(montage(CHANNELS), SFREQ).record(LEAD_IN + SETTLE + seconds)
    lead_in, rows = np.split(np.ascontiguousarray(recording.data.T), [LEAD_IN * SFREQ])
    (folder / "settings.yaml").write_text(SETTINGS)
    outlets = {
        "feedback": open_outlet("served", recording.ch_names),
        "relay": open_outlet("relayed", recording.ch_names),
    }
    heard, done = [], threading.Event()
    with ExitStack() as stack:
        context = stack.enter_context(zmq.Context())
        socket = stack.enter_context(context.socket(zmq.SUB))
        for topic in ("feedback/", "relay/", "features/", "estimate/", "status/"):
            socket.subscribe(topic)
        options = "--config", "settings.yaml", *(["--record", "run"] if record else [])
        served = stack.enter_context(rig.serving(folder, seconds + 400, *options, dashboard=False))
        socket.connect(served.publish)
        socket.bind("tcp://127.0.0.1:*")
        relayed = socket.last_endpoint.decode()
        process = subprocess.Popen([sys.executable, __file__, "--relay", relayed])
        stack.enter_context(process)
        stack.callback(process.terminate)
        listener = threading.Thread(target=listen, args=(socket, heard, done))
        listener.start()
        stack.callback(listener.join)
        stack.callback(done.set)

        wait_until(lambda: all(item.have_consumers() for item in outlets.values()), "the readers")
        first_stamp = pylsl.local_clock()
        outlets["feedback"].push_chunk(lead_in, first_stamp - 1 / SFREQ)
        last = b'"time":%d.0' % LEAD_IN
        wait_until(
            lambda: any(b'"features"' in text and last in text for _, text in heard), "the lead-in"
        )
        pushed = send_paced(outlets, rows, first_stamp)
        time.sleep(0.5)
    return pushed, first_stamp, [(at, msgspec.json.decode(text, type=Heard)) for at, text in heard]


def report(pushed, first_stamp, heard):
    delays = {kind: [] for kind in pushed}
    for at, message in heard:
        if message.kind in pushed and message.lsl_time is not None:
            # The tick's own number, so that two chunks read at once do not pass for one.
            index = round((message.lsl_time - first_stamp) * SFREQ)
            if message.kind == "feedback":
                index = round((message.time - LEAD_IN) * SFREQ) - 1
            if index in pushed[message.kind]:
                delays[message.kind].append(1000 * (at - pushed[message.kind][index]))
    names = {"relay": "Bare relay", "feedback": "Neurotide"}
    figures = {kind: np.percentile(delays[kind], [50, 95, 99, 100]) for kind in names}
    harness.print_table(
        ["Path", "Messages", "Median", "p95", "p99", "Worst"],
        (
            [name, f"{len(delays[kind])} of {len(pushed[kind])}"]
            + [f"{value:.2f} ms" for value in figures[kind]]
            for kind, name in names.items()
        ),
    )
    slow = Counter(item.kind for _, item in heard if item.time > LEAD_IN + SETTLE)
    skips = [item.skipped for _, item in heard if item.kind == "status" and item.time > LEAD_IN]
    print(
        f"p99 is {figures['feedback'][2] - figures['relay'][2]:.2f} ms above the relay's. "
        f"Meanwhile the slow lane sent {slow['features']} feature messages and "
        f"{slow['estimate']} estimates, and skipped {skips[-1] - skips[0]} updates."
    )
    print(harness.hardware("pylsl", "pyzmq"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=int, default=120, help="how long to measure")
    parser.add_argument("--record", action="store_true", help="record a run meanwhile")
    parser.add_argument("--relay", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.relay:
        relay(options.relay)
    with rig.private_folder() as folder:
        report(*measure(options.seconds, options.record, folder))


if __name__ == "__main__":
    main()
