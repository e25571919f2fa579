from pathlib import Path

import pytest

from neurotide import InputError
from neurotide.configs import Settings, load_settings

SAMPLE = Path(__file__).parent / "samples" / "settings-v1.yaml"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "mine.yaml")

    return load


def test_the_preset_lab_spells_out_the_defaults(load):
    assert load_settings("lab") == Settings() == load("")


def test_version_1_is_read_whole():
    settings = load_settings(SAMPLE)
    assert (settings.signal.highpass, settings.signal.lowpass) == (0.5, 35)
    assert (settings.stagger, settings.roster, settings.dashboard) == (True, True, False)
    assert [item.measure for item in settings.features] == ["power", "mmse"]
    assert settings.participants["owl"].source_id == "Muse00A1"
    fox = settings.source_for("fox")
    assert (fox.device, fox.exclude, fox.unit) == ("openbci-cyton", ("Fp1",), "uV")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_text_as_editors_save_it(load, encoding):
    text = "Signal:\t\r\n  LOWPASS: 30 \r\n\r\nparticipants:\r\n  Zoë: {Unit: µV}\r\n"
    settings = load(text, encoding)
    assert settings.signal.lowpass == 30
    assert settings.participants["Zoë"].unit == "µV"


def test_names_that_yaml_would_turn_into_numbers_stay_as_written(load):
    settings = load("participants:\n  01: {source_id: 0012}\n  no: {stream: 1.10, host: 12:30}\n")
    assert list(settings.participants) == ["01", "no"]
    assert settings.participants["01"].source_id == "0012"
    assert (settings.participants["no"].stream, settings.participants["no"].host) == (
        "1.10",
        "12:30",
    )


def test_quoted_numbers_and_an_empty_base_are_understood(load):
    settings = load('format_version: "1"\nextends:\nupdates_per_second: "32"\n')
    assert settings == Settings(updates_per_second=32)


def test_extends_merges_blocks_and_replaces_lists(load, tmp_path):
    (tmp_path / "base.yaml").write_text("signal: {lowpass: 30, highpass: 2}\nstreams: [a, b]\n")
    settings = load("extends: base.yaml\nsignal: {lowpass: 35}\nstreams: [c]\n")
    assert (settings.signal.highpass, settings.signal.lowpass, settings.streams) == (2, 35, ("c",))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("modles: [workload]", 'no setting "modles". Did you mean "models"?'),
        ("signal: {cleaning: {eys: false}}", '"signal.cleaning.eys". Did you mean "eyes"?'),
        ("participants: {owl: {chanels: [Cz]}}", '"participants.owl.chanels". Did you mean "chan'),
        ("features: [{measure: dfa, windw: 60}]", '"features.0.windw". Did you mean "window"?'),
        ("features: [{measure: dfaa}]", 'Did you mean "dfa"?'),
        ("features: [{window: 4}]", "\"features.0\" lacks the key 'measure'"),
        ("lowpass: 30", 'It belongs under "signal".'),
        ("signal: {reference: avrage}", 'Did you mean "average"?'),
        ("signal:\n  highpass: 0,5", "Write a decimal point: 0.5."),
        ("signal: {lowpass: .nan}", '"signal.lowpass"'),
        ("signal: 3", '"signal" must be a block'),
        ("workers: 0", '"workers" is 0, but'),
        ("format_version: 2\nnovelty: 1", "Upgrade Neurotide."),
        ("roster: true\nroster: false", 'line 2: the key "roster" is given twice'),
        ("roster: true\nRoster: false", "twice"),
        ("signal:\n\tlowpass: 30", "line 2"),
        ("just words", '"key: value"'),
        ("participants: {a/b: {}}", 'holds a "/"'),
        ("extends: mine.yaml", "extend themselves"),
        ("models: !!python/object/apply:os.getcwd []", "line 1"),
        ("a: " + "[" * 5000 + "]" * 5000, "20 levels"),
        ("a: &a [*a]", "100,000 values"),
        ("\n".join(f"k{n}: &k{n} [{f'*k{n - 1},' * 9 * (n > 0)}1]" for n in range(9)), "100,000"),
        ("#" * 1_000_001, "limit"),
    ],
    ids=lambda value: value[:25],
)
def test_an_error_names_the_key_and_the_remedy(load, text, complaint):
    with pytest.raises(InputError) as error:
        load(text)
    assert complaint in str(error.value)
    assert "mine.yaml" in str(error.value)
