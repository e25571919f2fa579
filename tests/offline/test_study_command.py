"""From raw files to a report, on a small synthetic cohort. ICA has tests of its own."""

import pandas as pd
import pytest
import yaml

from neurotide.cli import extract, study
from neurotide.configs.pipeline import load_pipeline
from neurotide.errors import InputError
from neurotide.simulators.cohort import write_cohort
from support.studies import quick_pipeline

PLANTED = {
    "dreszer2020": "Do the features predict score in everyone?",
    "lewandowska2023": "Effect of network?",
    "thiele2023": "Microstate properties: related to score?",
    "khanna2016": "Microstate properties: related to score?",
    "kuc2024": "DFA: related to score?",
}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    return write_cohort(folder, 12, channels=19, sfreq=128, seconds=62, effect=1, seed=3)


def settings_file(preset, folder):
    content = quick_pipeline(preset, ["ica", "reject"]).model_dump(mode="json")
    if preset == "lewandowska2023":
        content["features"][0]["window"] = 20
    (folder / "quick.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
    return str(folder / "quick.yaml")


@pytest.mark.parametrize("preset", PLANTED)
def test_from_raw_files_to_a_report_that_finds_the_planted_effect(preset, cohort, tmp_path):
    out = tmp_path / "study"
    table = cohort.with_name("before-after.csv") if preset == "khanna2016" else cohort
    if preset == "kuc2024":  # DFA of one minute is too noisy for twelve people
        options = {"channels": 19, "sfreq": 128, "seconds": 120, "effect": 1, "follow_up": False}
        table = write_cohort(tmp_path / "longer", 18, **options)
    study.run(table, settings_file(preset, tmp_path), out, ["Score"], workers=1)

    findings = pd.read_csv(out / "findings.csv").set_index("question")
    assert findings.loc[PLANTED[preset], "significant"] == "yes"
    page = (out / "report.html").read_text("utf-8")
    assert "Synthetic data." in page
    assert "a zero-phase" in page
    assert page.count("<img") == len(list(out.glob("figures/*.svg"))) >= 3
    # The 10-20 system lacks the electrodes of the left and right sets.
    assert page.count("Not run:") == (preset == "dreszer2020")
    assert str(cohort.parent) not in page
    assert load_pipeline(out / "pipeline.yaml").study.targets == ("Score",)


def test_an_external_sample_is_measured_with_the_main_samples_maps(cohort, tmp_path):
    rows = pd.read_csv(cohort)
    rows["file"] = [str(cohort.with_name(name)) for name in rows["file"]]
    rows.drop(columns=["age", "sex"])[:8].to_csv(tmp_path / "main.csv", index=False)
    other = rows.assign(file=rows["file"].str.replace("_pre_", "_post_"))
    other.drop(columns=["age", "sex"]).to_csv(tmp_path / "other.csv", index=False)
    (tmp_path / "small.yaml").write_text(
        "preprocessing: [{step: filter, highpass: 1}]\n"
        "features: [{measure: microstate, parts: [coverage]}]\n"
        "group_maps: {restarts: 3}\n"
        "study: {analyses: [{analysis: sum_score, features: '*', repeats: 1, permutations: 39}]}"
    )
    arguments = (tmp_path / "main.csv", str(tmp_path / "small.yaml"), tmp_path / "out", ["score"])
    study.run(*arguments, external=tmp_path / "other.csv", workers=1)
    findings = pd.read_csv(tmp_path / "out/findings.csv")
    assert "external sample" in findings["question"][1]
    assert (tmp_path / "out/maps.json").is_file()
    with pytest.raises(InputError, match="must be other people"):
        study.run(*arguments, external=cohort)


def test_extract_writes_the_cohorts_columns_its_features_and_a_log(cohort, tmp_path):
    pipeline = settings_file("dreszer2020", tmp_path)
    extract.run(cohort, pipeline, tmp_path / "table.csv", ["sex=F"], workers=1)
    table = pd.read_csv(tmp_path / "table.csv")
    assert table.columns[:2].tolist() == ["participant", "file"]
    assert table.filter(like="mmse.").shape == (6, 9)
    assert "FC3" in pd.read_csv(tmp_path / "table.log.csv")["notices"][0]
    with pytest.raises(InputError, match="part of the cohort"):
        extract.run(cohort, pipeline, cohort)


def test_a_column_that_the_user_names_must_exist(cohort, tmp_path):
    with pytest.raises(InputError, match='Did you mean "age"'):
        study.run(cohort, "thiele2023", tmp_path, ["score"], covariate=["ages"])
