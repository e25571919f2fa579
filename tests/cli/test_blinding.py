import pytest
from typer.testing import CliRunner

from neurotide import InputError
from neurotide.cli.app import build_app
from support.loop import eeg, run_engine, settings_with


def invoke(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_blinded_study_from_allocation_to_export(tmp_path):
    sealed, run = tmp_path / "arms.json", tmp_path / "run"
    assert "P01 to P06" in invoke("allocate", "--count", 6, "--out", sealed)
    settings = settings_with({"control": {"allocation": str(sealed), "delay": 0.5}})
    run_engine(settings, eeg()[:, :1024], participant="P03", record=run)
    assert invoke("export", run, "--out", tmp_path / "blind") == "sub-01\tP03\n"
    assert (tmp_path / "blind" / "participants.tsv").read_text() == "participant_id\nsub-01\n"

    with pytest.raises(InputError, match="--yes"):
        invoke("unblind", sealed)
    assert not list(tmp_path.glob("*unblinded*"))
    arms = dict(line.split(",") for line in invoke("unblind", sealed, "--yes").splitlines()[1:])
    assert sorted(arms.values()) == ["control"] * 3 + ["real"] * 3
    record = (tmp_path / "arms.unblinded.json").read_bytes()
    invoke("unblind", sealed)
    assert (tmp_path / "arms.unblinded.json").read_bytes() == record

    assert invoke("unblind", run, "--yes") == f"participant,arm\nP03,{arms['P03']}\n"
    invoke("export", run, "--out", tmp_path / "open")
    assert f"sub-01\t{arms['P03']}" in (tmp_path / "open" / "participants.tsv").read_text()


@pytest.mark.parametrize("arguments", [[], ["a", "a"], ["a/b"], ["a", "b", "--block-size", 3]])
def test_a_mistaken_allocation_writes_nothing(arguments, tmp_path):
    with pytest.raises(InputError):
        invoke("allocate", *arguments, "--out", tmp_path / "arms.json")
    assert not list(tmp_path.iterdir())
