from neurotide.dashboard import history
from neurotide.dashboard.history import History
from neurotide.messages import Estimate, Marker, Status, encode


def fed(*messages, into=None):
    into = into or History()
    for message in messages:
        into.add(encode(message))
    return into


def status(name="ada", seq=0):
    return Status(participant=name, state="live", seq=seq)


def estimate(time, model="m", **fields):
    return Estimate(participant="ada", time=time, model=model, valid=bool(fields), **fields)


def test_a_trend_holds_the_last_labels_probability_or_the_value():
    odds = {"rest": 0.25, "task": 0.75}
    past = fed(status(), estimate(1), estimate(2, probabilities=odds), estimate(2, "v", value=9))
    assert past.snapshot()[0]["estimates"] == {"m": [(1, None), (2, 0.75)], "v": [(2, 9)]}


def test_everything_is_bounded():
    past = fed(*(status(str(number)) for number in range(history.MAX_PARTICIPANTS + 5)), status())
    for time in range(history.SPAN + 5):
        marker = Marker(participant="ada", label="x", source="")
        fed(estimate(time), estimate(time, f"model {time}"), marker, into=past)
    (ada,) = past.snapshot("ada")
    assert len(past.snapshot()) == history.MAX_PARTICIPANTS
    assert (len(ada["estimates"]), len(ada["markers"])) == (history.MAX_MODELS, history.MAX_MARKERS)
    assert ada["estimates"]["m"][0][0] == 5


def test_a_restarted_service_starts_new_trends():
    past = fed(status(seq=50), estimate(50), status(seq=0), estimate(1))
    assert past.snapshot()[0]["estimates"] == {"m": [(1, None)]}


def test_the_silent_age_and_are_then_forgotten():
    now = 0.0
    past = fed(status(), into=History(lambda: now))
    now = 30.0
    assert past.snapshot()[0]["age"] == 30
    now = history.FORGET_AFTER + 1
    assert past.snapshot() == []


def test_a_trend_starts_anew_when_its_time_goes_back_and_a_snapshot_takes_its_end():
    past = fed(status(), *(estimate(time, value=time / 2) for time in (8, 9, 1, 2, 3)))
    assert past.snapshot()[0]["estimates"] == {"m": [(1, 0.5), (2, 1), (3, 1.5)]}
    assert past.snapshot(last=2)[0]["estimates"] == {"m": [(2, 1), (3, 1.5)]}
