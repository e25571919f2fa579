import numpy as np
import pytest

from neurotide.configs.pipeline import load_pipeline
from neurotide.errors import InputError
from neurotide.offline.cohort import load_cohort
from neurotide.offline.features import read_entry
from neurotide.offline.studies.people import find_roles

HEADER = "participant,file,state,score\n"


@pytest.fixture
def cohort(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "cohort.csv").write_bytes(text.encode(encoding))
        return load_cohort(tmp_path / "cohort.csv")

    return load


def test_a_table_from_a_european_spreadsheet(cohort, tmp_path):
    text = "Étude\r\n\r\nParticipant;FILE;Score\r\n007;eeg\\a.edf;9,5\r\nZoë;b.edf;\r\n"
    loaded = cohort(text, "cp1252")
    assert [entry.participant for entry in loaded.entries] == ["007", "Zoë"]
    assert loaded.entries[0].path == tmp_path / "eeg" / "a.edf"
    np.testing.assert_array_equal(loaded.numbers("score"), [9.5, np.nan])
    assert load_cohort(tmp_path).entries == loaded.entries


def test_where(cohort, caplog):
    caplog.set_level("INFO", "neurotide")
    loaded = cohort(HEADER + "a,1.edf,Rest,1\na,2.edf,task,1\nb,3.edf,rest,2\nc,4.edf,,\n")
    assert [entry.file for entry in loaded.where(["State=rest"]).entries] == ["1.edf", "3.edf"]
    assert 'keeps 2 rows, and leaves out 1 with "task", 1 with "nothing"' in caplog.text
    assert loaded.where(["state=rest,task", "score=2"]).table["file"].tolist() == ["3.edf"]
    with pytest.raises(InputError, match='Did you mean "Rest"'):
        loaded.where(["state=rst"])
    with pytest.raises(InputError, match="COLUMN=VALUE"):
        loaded.where(["rest"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("participant,path\na,1.edf\n", 'no column "file"'),
        (HEADER, "lists no recording"),
        (HEADER + "a,1.edf,,\n,2.edf,,\n", "line 3: the participant is empty"),
        (HEADER + "a,1.edf,,\nb,./1.edf,,\n", "twice, for a and for b"),
        (HEADER + "s1,1.edf,,\nS1,2.edf,,\n", "differ only in letter case"),
    ],
)
def test_faulty_tables(cohort, text, message):
    with pytest.raises(InputError, match=message):
        cohort(text)


def people(cohort, **columns):
    rows = zip(*columns.values(), strict=True)
    lines = [f"p{n},{n}.edf,{','.join(map(str, row))}\n" for n, row in enumerate(rows)]
    return cohort(f"participant,file,{','.join(columns)}\n{''.join(lines)}")


def study(preset="thiele2023", **changes):
    return load_pipeline(preset).study.model_copy(update={"targets": ("iq",), **changes})


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"iqs": range(6)}, 'no column "iq". Did you mean "iqs"'),
        ({"iq": [""] * 6}, 'the column "iq" is empty'),
        ({"iq": [1, 2, 3, "", "", ""]}, "filled in for 3 participants"),
        ({"iq": [1, 2, 3, 4, "high", 6]}, '"iq" of p4 is "high"'),
        ({"iq": [7] * 6}, "the same for everyone"),
        ({"iq": range(3)}, "has 3 participants, and a study needs at least 5"),
        ({"iq": range(6), "age": [20, 21, 22, "2e", 24, 25]}, '"age" of p3 is "2e"'),
    ],
)
def test_a_study_checks_its_columns_before_reading_any_recording(cohort, columns, message):
    with pytest.raises(InputError, match=message):
        find_roles(people(cohort, **columns), study())


def test_a_missing_target_lists_the_candidates(cohort):
    with pytest.raises(InputError, match=r"--target\. Columns of numbers: raven"):
        find_roles(people(cohort, raven=range(6)), study(targets=()))


def test_a_presets_covariates_may_be_absent(cohort):
    roles = find_roles(people(cohort, IQ=[1, 2, 3, 4, 5, ""], Sex="MMMMMM"), study())
    assert (roles.targets, roles.covariates) == (["IQ"], ["removed_seconds"])
    for expected in ('"IQ" is empty for p5', 'no column "age"', '"Sex" does not vary'):
        assert expected in " ".join(roles.notes)


@pytest.mark.parametrize("times", [("pre", "post"), ("Before", "After"), ("t2", "t10"), ("1", "2")])
def test_before_is_told_from_after_whatever_the_order_of_the_rows(cohort, times):
    loaded = people(cohort, iq=range(6), session=times[::-1] * 3)
    assert find_roles(loaded, study("khanna2016")).times == list(times)


def test_bids_tables_join_the_recordings(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t20\nsub-02\tn/a\n")
    for name in ("sub-01_ses-a", "sub-01_ses-b", "sub-02_ses-a"):
        for root in (tmp_path, tmp_path / "derivatives" / "clean"):
            folder = root.joinpath(*name.split("_"), "eeg")
            folder.mkdir(parents=True)
            (folder / f"{name}_task-rest_eeg.edf").touch()
    (tmp_path / "sub-01/sub-01_sessions.tsv").write_text("session_id\tiq\nses-a\t99\nses-b\t104\n")
    channels = "name\ttype\tstatus\nT3\tEEG\tbad\nCz\tEEG\tgood\nFp1\tEOG\tn/a\n"
    (tmp_path / "sub-02/ses-a/eeg/sub-02_ses-a_task-rest_channels.tsv").write_text(channels)

    loaded = load_cohort(tmp_path)
    assert loaded.table["participant"].tolist() == ["sub-01", "sub-01", "sub-02"]
    assert loaded.labels("session").tolist() == ["a", "b", "a"]
    np.testing.assert_array_equal(loaded.numbers("age"), [20, 20, np.nan])
    np.testing.assert_array_equal(loaded.numbers("iq"), [99, 104, np.nan])
    assert [entry.bad_channels for entry in loaded.entries] == [(), (), ("T7",)]
    assert loaded.entries[2].not_eeg == ("Fp1",)


def test_a_real_bids_folder(data):
    (entry,) = load_cohort(data / "formats/bids/tiny_bids").entries
    assert "Cz" in read_entry(entry, load_pipeline("kuc2024")).ch_names
