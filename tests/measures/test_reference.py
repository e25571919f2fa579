"""The values that the papers' authors' own programs gave on public recordings."""

import json

import mne
import pytest
from numpy.testing import assert_allclose

from neurotide import measures
from neurotide.measures.fluctuation import window_sizes


def computed(case, samples, sfreq):
    if case["measure"] == "mmse":
        curve = measures.mmse(samples)
        return {"curve": curve, **measures.mmse_features(curve)._asdict()}
    if case["measure"] == "entropies":
        return {
            "shannon": measures.shannon_entropy(samples[0]),
            "fuzzy": measures.fuzzy_entropy(samples[0]),
            "mse": measures.multiscale_entropy(samples[0]),
        }
    envelopes = measures.band_envelope(samples, sfreq, case["band"])
    return {"window_sizes": window_sizes(sfreq), "exponents": measures.dfa(envelopes, sfreq)}


@pytest.mark.parametrize("measure", ["mmse", "entropies", "dfa"])
def test_every_case_matches(data, measure):
    cases = json.loads((data / "reference.json").read_text())
    cases = [case for case in cases if case["measure"] == measure]
    assert cases
    for case in cases:
        raw = mne.io.read_raw(data / case["file"], verbose="error")
        samples = raw.get_data(case["channels"], case["start"], case["stop"]) * 1e6
        found = computed(case, samples, raw.info["sfreq"])
        for name, expected in case["expected"].items():
            assert_allclose(found[name], expected, rtol=0, atol=1e-9, err_msg=case["file"])
