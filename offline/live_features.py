"""For a pipeline without `preprocessing`: each feature's mean over the live engine's windows."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..configs.pipeline import Pipeline
from ..models.maps import Maps
from ..models.model import Recipe
from .cohort import Entry
from .features import Features, Measured
from .preprocessing.steps import Cleaning
from .runner import Failure, Runner
from .training.material import make_recipe
from .training.replay import Series, channels_of, replay_entry, replay_with_maps


def shared_recipe(entries: Sequence[Entry], pipeline: Pipeline, runner: Runner) -> Recipe | None:
    """The electrodes and settings that `train` would use; None if no recording can be read."""
    read = runner.map(partial(channels_of, pipeline=pipeline), entries, "Reading")
    montages = [names for names in read if not isinstance(names, Failure)]
    return make_recipe(pipeline, montages) if montages else None


def measure_live(entry: Entry, pipeline: Pipeline, recipe: Recipe) -> Measured:
    series, own_maps = replay_entry(entry, pipeline, recipe)
    after_warm_up = series.values[recipe.warm_up - 1 :]
    without_value = int(np.isnan(after_warm_up).all(axis=1).sum()) if series.names else 0
    cleaning = Cleaning(len(series.values), without_value, {}, (), ())
    return Measured(_means(series), own_maps, recipe.electrodes, cleaning)


def measure_live_with_maps(job: tuple[Entry, Maps], pipeline: Pipeline, recipe: Recipe) -> Features:
    entry, maps = job
    return _means(replay_with_maps(entry, pipeline, recipe, [maps])[0])


def _means(series: Series) -> Features:
    means = pd.DataFrame(series.values, columns=list(series.names)).mean()
    return Features(means.to_dict(), means.filter(like=".scale").to_dict())
