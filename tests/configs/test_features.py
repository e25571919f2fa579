import pytest
from pydantic import ValidationError

from support.features import SETTINGS

MEASURES = ["power", "mmse", "dfa", "microstate", "shannon", "fuzzy", "mse", "plv"]


def parse(measure, **settings):
    return SETTINGS.validate_python({"measure": measure, **settings})


@pytest.mark.parametrize("measure", MEASURES)
def test_a_measures_name_is_enough_and_survives_json(measure):
    settings = parse(measure)
    assert {settings, SETTINGS.validate_json(SETTINGS.dump_json(settings))} == {settings}
    assert (settings.suffix, parse(measure, window=8).suffix) == ("", "@8s")


def test_places_and_bands_are_chosen_by_name_or_spelled_out():
    assert list(parse("mmse", sets=["VN", "channel_sets"]).sets)[:2] == ["VN", "F"]
    assert parse("mmse", sets={"own": ["t3", "CZ", "T7"]}).sets == {"own": ("T7", "Cz")}
    assert parse("dfa", bands="alpha").bands == {"alpha": (6, 13)}
    assert parse("power", bands={"smr": [12, 15]}).bands == {"smr": (12, 15)}
    assert parse("power", channels="o1").channels == ("O1",)


def test_scales_and_fits_follow_the_window():
    assert [parse("mmse", window=window).n_scales for window in (8, 20, 40)] == [4, 8, 12]
    assert (parse("dfa").fit_range, parse("dfa").warm_up) == ((2, 15), 60)
    assert (parse("dfa", window=30).fit_range, parse("dfa", window=30).warm_up) == ((1, 7.5), 30)


@pytest.mark.parametrize(
    ("measure", "settings", "message"),
    [
        ("mmse", {"sets": ["DMM"]}, 'Did you mean "DMN"'),
        ("power", {"bands": {"alpha": [13, 8]}}, "0 < low < high"),
        ("power", {"bands": {"low.alpha": [8, 10]}}, "letters, digits and underscores"),
        ("power", {"segment": 5}, "must fit in window"),
        ("dfa", {"window": 20, "fit": [2, 15]}, "half of window"),
        ("dfa", {"fit": [2, 3]}, "factor of 2"),
        ("dfa", {"bands": {"slow": [0.001, 1]}}, "0.1 Hz"),
    ],
)
def test_mistakes_are_explained(measure, settings, message):
    with pytest.raises(ValidationError, match=message):
        parse(measure, **settings)
