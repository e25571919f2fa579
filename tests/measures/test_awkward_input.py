"""Every measure, on input that is flat, short, not finite, or merely unusual in form."""

import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from numpy.testing import assert_allclose

from neurotide import InputError, measures
from neurotide.measures import microstates

GOOD = np.random.default_rng(0).integers(-50, 50, (3, 2400)).astype(float)
MAPS = np.array([[1, 0, -1], [1, -2, 1]])
MEASURES = {
    "mmse": lambda data: measures.mmse(data, 2),
    "mse": lambda data: measures.multiscale_entropy(data[0], 2),
    "fuzzy": lambda data: measures.fuzzy_entropy(data[0]),
    "shannon": lambda data: measures.shannon_entropy(data[0]),
    "dfa": lambda data: measures.dfa(data, 20),
    "envelope": lambda data: measures.band_envelope(data, 100, (8, 12)),
    "power": lambda data: measures.band_power(data, 100, [(8, 12)]),
    "plv": lambda data: measures.plv(data, 100, (8, 12)),
    "gev": lambda data: microstates.explained_variance(data, MAPS),
    "kmeans": lambda data: microstates.fit_maps(data, 2, restarts=2).gev,
    "taahc": lambda data: microstates.fit_maps(data, 2, method="taahc").gev,
}
each_measure = pytest.mark.parametrize("name", MEASURES)


def kernels():
    modules = [module for name, module in sys.modules.items() if "neurotide.measures" in name]
    return {
        item for each in modules for item in vars(each).values() if isinstance(item, Dispatcher)
    }


@each_measure
def test_the_form_of_an_array_does_not_matter(name):
    frozen = GOOD.copy()
    frozen.flags.writeable = False
    expected = MEASURES[name](GOOD.copy())
    assert np.isfinite(expected).all()
    strided = np.repeat(GOOD, 2, axis=1)[:, ::2]
    retyped = [GOOD.astype(kind) for kind in (np.int8, np.float32, ">f8")]
    for data in (frozen, np.asfortranarray(GOOD), strided, GOOD.tolist(), *retyped):
        assert_allclose(MEASURES[name](data), expected, rtol=1e-12)
        assert np.array_equal(data, GOOD)


@each_measure
@pytest.mark.parametrize(
    "data", [GOOD * 0, GOOD * 0 + 0.1, GOOD * np.nan, GOOD[:, :0], GOOD[:, :1]]
)
def test_nothing_is_made_of_nothing(name, data):
    if name in ("kmeans", "taahc"):
        with pytest.raises(InputError, match="GFP peaks"):
            MEASURES[name](data)
    elif name == "power" and data.shape[1] > 1 and np.isfinite(data).all():
        assert_allclose(MEASURES[name](data), 0, atol=1e-20)
    elif name != "gev" or data.shape[1] != 1:  # one sample has a topography
        assert np.isnan(MEASURES[name](data)).all()


@each_measure
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, 1e300])
def test_one_wild_sample_gives_no_infinity(name, value):
    data = GOOD.copy()
    data[0, 1000] = value
    assert not np.isinf(MEASURES[name](data)).any()


@pytest.mark.parametrize("name", ["mmse", "mse", "fuzzy", "shannon", "dfa", "envelope", "plv"])
def test_every_short_length_is_survived(name):
    for n in range(110):
        assert not np.isinf(MEASURES[name](GOOD[:, :n])).any()


@each_measure
@pytest.mark.parametrize("data", [[["a", "b"]], [[[1, 2], [3]]], GOOD * 1j, np.ones((3, 4, 5))])
def test_what_is_no_signal_is_refused(name, data):
    with pytest.raises(InputError):
        MEASURES[name](data)


def test_kernels_release_the_gil_are_cached_and_compile_once():
    measures.compile_kernels()
    ready = {kernel: len(kernel.signatures) for kernel in kernels()}
    for measure in MEASURES.values():
        measure(np.asfortranarray(GOOD, np.float32))
    measures.mmse(GOOD[0], np.int32(2), 1)
    measures.dfa(GOOD[0], np.float32(20), offset=np.int16(3))
    microstates.backfit(GOOD, MAPS, 0)
    assert len(ready) > 20
    for kernel, count in ready.items():
        assert kernel.targetoptions["nogil"]
        assert kernel.stats.cache_path
        assert len(kernel.signatures) == count, kernel
