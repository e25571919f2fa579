"""Have the kernels ready before the first sample."""

import numpy as np

from .envelope import BandFilter
from .fluctuation import dfa
from .fuzzy import fuzzy_entropy
from .microstates import fit_maps
from .microstates.labels import project, unit_maps
from .microstates.sequence import Segmentation
from .multiscale import mmse, multiscale_entropy


def compile_kernels() -> None:
    """Load every kernel from numba's cache, compiling those that are not there yet."""
    data = np.random.default_rng(0).standard_normal((4, 200))
    mmse(data)
    multiscale_entropy(data[0])
    fuzzy_entropy(data[0])
    dfa(BandFilter((8, 12), 100, len(data)).envelope(data, np.ones(200, np.bool_))[0], 10)
    fit_maps(data, 2, method="taahc")
    maps = unit_maps(fit_maps(data, 2, restarts=1).maps)
    Segmentation(*project(data, maps), np.zeros(200, np.bool_), 100, min_duration=20).samples.run()
