"""A calibration under way: its steps, and the windows gathered in them."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...messages import Activity
from ...models.model import Model
from ..signal import Second
from .inputs import Inputs
from .personal import MIN_WINDOWS, WINDOW, train_personal
from .predictor import Predictor

BASELINE_SECONDS = 60
PERSONAL_SECONDS = 120
MAX_SECONDS = 1200
MIN_BASELINE_WINDOWS = 10
SETTLING = 4  # seconds at the start of a step, in which the person is still taking in what to do
MIN_PERSONAL_SECONDS = 2 * (SETTLING + MIN_WINDOWS * WINDOW + WINDOW)

INSTRUCTIONS = {
    "rest": "Sit still, close your eyes and relax.",
    "task": "Keep still with your eyes closed. Count down from 3141 in steps of 17, silently.",
}


class Baselines:
    """Averages each model's features over the windows that lie wholly within a rest."""

    def __init__(self, predictors: Sequence[Predictor]) -> None:
        self._rows: dict[Predictor, list[Floats]] = {item: [] for item in predictors}

    def gather(self, elapsed: int) -> None:
        """Take the features of the estimates just made, `elapsed` seconds into the rest."""
        for predictor, rows in self._rows.items():
            if predictor.latest is not None and elapsed >= predictor.model.recipe.warm_up:
                rows.append(predictor.latest)

    def means(self) -> dict[str, dict[str, float]]:
        """By fingerprint and feature, for the models that had enough valid windows."""
        result: dict[str, dict[str, float]] = {}
        for predictor, rows in self._rows.items():
            if len(rows) >= MIN_BASELINE_WINDOWS:
                means = result.setdefault(predictor.model.recipe.fingerprint, {})
                for item, column in zip(predictor.model.inputs, np.transpose(rows), strict=True):
                    if not np.isnan(column).all():
                        means[item.name] = float(np.nanmean(column))
        return result


class Procedure:
    """A rest; and with `personal`, the features of a personal model, a task of the same length."""

    def __init__(
        self, duration: float, predictors: Sequence[Predictor], personal: Inputs | None
    ) -> None:
        self.baselines = Baselines(predictors)
        self.personal = personal
        self._steps = ("rest", "task") if personal else ("rest",)
        self._length = math.ceil(duration / len(self._steps))
        self._windows: dict[str, list[Floats]] = {step: [] for step in self._steps}
        self._elapsed = 0

    @property
    def finished(self) -> bool:
        return self._elapsed >= self._length * len(self._steps)

    @property
    def activity(self) -> Activity:
        index = min(self._elapsed // self._length, len(self._steps) - 1)
        step, remaining = self._steps[index], (index + 1) * self._length - self._elapsed
        return Activity(step, INSTRUCTIONS[step], float(max(remaining, 0)))

    def push(self, second: Second) -> None:
        index, before = divmod(self._elapsed, self._length)
        self._elapsed += 1
        if self.personal is None or index >= len(self._steps):
            return
        self.personal.push(second)
        if before >= SETTLING and (before + 1 - SETTLING) % WINDOW == 0:
            values = self.personal.read()
            if np.isfinite(values).any():
                self._windows[self._steps[index]].append(values)

    def skip(self, seconds: int) -> None:
        self._elapsed += seconds
        if self.personal:
            self.personal.skip(seconds)

    def gather(self) -> None:
        if self._elapsed <= self._length:
            self.baselines.gather(self._elapsed)

    def train(self, inputs: Inputs) -> Model:
        return train_personal(inputs.recipe, inputs.names, *self._windows.values())


def check_duration(duration: float, least: int, what: str) -> None:
    if not least <= duration <= MAX_SECONDS:
        raise InputError(f"{what} takes from {least} to {MAX_SECONDS} s, not {duration:g} s.")
