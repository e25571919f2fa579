"""Slow lanes in a process of their own."""

import json

import psutil

from neurotide.messages import encode
from neurotide.simulators.synthetic import SyntheticEEG, Traits
from neurotide.stream.engine import Engine
from support.live import Outlet, running_service, unique


def test_they_give_the_same_messages_take_orders_and_recover_from_a_killed_process():
    recording, name = SyntheticEEG(traits=Traits(task=0)).record(75), unique("pupil")
    with (
        running_service("classroom", streams=[name], workers=1) as live,
        Outlet(name, recording.ch_names, 256) as outlet,
    ):
        outlet.push(recording.data[:, : 41 * 256])
        live.inbox.wait("features", measure="power", time=41, model=None)
        engine = Engine(live.service.settings, recording.ch_names, 256, name)
        expected = [json.loads(encode(m)) for m in engine.push(recording.data[:, : 41 * 256])]
        for kind in "features", "estimate":
            heard = [{**m, "lsl_time": 0, "sent_at": 0} for m in live.inbox.of(kind)]
            assert heard == [
                {**m, "lsl_time": 0, "sent_at": 0} for m in expected if m["kind"] == kind
            ]
        assert live.inbox.of("estimate", valid=True)
        assert live.request({"command": "detail", "participant": name})["measures"]["mmse"]

        assert live.request({"command": "calibrate", "duration": 30})["ok"]
        live.request({"command": "marker", "label": "ordered"})
        live.inbox.wait("marker", label="ordered")
        outlet.push(recording.data[:, 41 * 256 :])
        live.inbox.wait("status", where=lambda m: (m["calibration"] or {}).get("name") == "done")
        live.inbox.wait("estimate", time=75, calibration="baseline")

        [host] = [p for p in psutil.Process().children() if "lane_host" in " ".join(p.cmdline())]
        host.kill()
        outlet.push(recording.data[:, : 2 * 256])
        live.inbox.wait("status", restarts=1)
        outlet.push(recording.data[:, : 20 * 256])
        again = live.inbox.wait("estimate", where=lambda m: m["time"] > 77, valid=True)
        assert again["calibration"] == "baseline"
    assert [m["seq"] for m in live.inbox.of("estimate")] == list(
        range(len(live.inbox.of("estimate")))
    )
    assert not [p for p in psutil.Process().children() if "lane_host" in " ".join(p.cmdline())]
