import pytest
import zmq

from neurotide.simulators.synthetic import SyntheticEEG
from support.live import Outlet, running_service, unique

NAME = unique("eeg")


@pytest.fixture(scope="module")
def live():
    recording = SyntheticEEG().record(6)
    with (
        running_service(streams=[NAME], models=[], features=[{"measure": "power"}]) as running,
        Outlet(NAME, recording.ch_names, 256) as outlet,
    ):
        outlet.push(recording.data)
        running.inbox.wait("features", time=6)
        running.inbox.wait("status", samples=6 * 256)
        yield running


def test_participants_are_listed_with_their_status(live):
    [status] = live.request({"command": "participants"})["participants"]
    assert (status["participant"], status["sfreq"], status["time"]) == (NAME, 256, 6)
    assert status["control"] == live.service.control_address


def test_a_late_subscriber_gets_the_latest_of_each_kind(live):
    messages = live.request({"command": "state", "participant": NAME})["messages"]
    by_kind = {message["kind"]: message for message in messages}
    for kind in "features", "quality", "microstate":
        assert by_kind[kind] == live.inbox.of(kind)[-1]


def test_a_marker_lands_at_the_latest_sample(live):
    assert live.request({"command": "marker", "label": "quiz 1"})["participants"] == [NAME]
    assert live.inbox.wait("marker", NAME, label="quiz 1")["time"] == 6


def test_detail_holds_traces_and_a_spectrum(live):
    detail = live.request({"command": "detail", "participant": NAME})
    assert [len(trace) for trace in detail["traces"]] == [5 * 256] * 32
    spectrum = detail["measures"]["power"]
    assert len(spectrum["freqs"]) == len(spectrum["spectrum"]) > 10


def test_health_counts_what_was_taken(live):
    health = live.request({"command": "health"})
    assert health["healthy"]
    assert health["participants"][NAME]["samples"] == 6 * 256


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", "one JSON object"),
        (b"\xff\xfe", "one JSON object"),
        (b'{"command": "threshold", "value": NaN}', "one JSON object"),
        (b'{"x":' + b"[" * 30_000, "JSON object"),
        (b" " * 100_000, "at most 65,536 bytes"),
        ([], "Expected `object`"),
        ({}, "`command`"),
        ({"command": "markr"}, 'Did you mean "marker"'),
        ({"command": "marker"}, "`label`"),
        ({"command": "marker", "label": 3}, "$.label"),
        ({"command": "marker", "label": "refused", "who": "x"}, "`who`"),
        ({"command": "marker", "label": "refused", "participant": "nobody"}, "no participant"),
        ({"command": "block", "block": "rest"}, "no feedback protocol"),
        ({"command": "calibrate", "duration": -1}, "$.duration"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_malformed_request_gets_an_error_and_changes_nothing(live, content, complaint):
    reply = live.request(content)
    assert reply["ok"] is False
    assert complaint in reply["error"]
    label = unique("after")
    live.request({"command": "marker", "label": label})
    live.inbox.wait("marker", label=label)
    assert not live.inbox.of("marker", label="refused")


def test_a_dealer_is_answered_and_so_is_a_request_of_several_frames(live):
    with zmq.Context.instance().socket(zmq.DEALER) as dealer:
        dealer.linger, dealer.rcvtimeo = 0, 30_000
        dealer.connect(live.service.control_address)
        dealer.send(b'{"command": "health"}')
        assert dealer.recv_json()["ok"]
        dealer.send_multipart([b"a", b"b"])
        assert "single frame" in dealer.recv_json()["error"]
