"""One model on one stream: from its features to an estimate, or to the reason for none."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...messages import Estimate
from ...models import scoring
from ...models.model import Model
from .inputs import Inputs


class Predictor:
    """Feed `inputs`, and call `estimate` once a second.

    `latest` then holds the features (after their logarithms) if the estimate was valid.
    """

    def __init__(
        self, name: str, model: Model, ch_names: Sequence[str], *, personal: bool = False
    ) -> None:
        self.name = name
        self.model = model
        self.inputs = Inputs(model.recipe, ch_names)
        self.latest: Floats | None = None
        column = {name: index for index, name in enumerate(self.inputs.names)}
        if unknown := [item.name for item in model.inputs if item.name not in column]:
            raise InputError(f'its settings do not give its input "{unknown[0]}": train it again')
        self._columns = np.array([column[item.name] for item in model.inputs])
        self._scaler = scoring.Scaler(model.inputs)
        self._smoother = scoring.Smoother(model.smoothing)
        self._linear = scoring.Linear(model.rule)
        self._calibration: Literal["none", "baseline", "personal"]
        self._calibration = "personal" if personal else "none"
        self._label: int | None = None

    def use_baseline(self, means: Mapping[str, float] | None) -> None:
        """Judge against the person's mean features at rest; with None, against everyone's."""
        self._label = None
        if means is None or self.model.baseline_rule is None:
            self._linear, self._calibration = scoring.Linear(self.model.rule), "none"
            return
        logs = np.array([means.get(item.name, np.nan) for item in self.model.inputs])
        baseline = scoring.tame(self._scaler.z(logs))
        self._linear = scoring.Linear(self.model.baseline_rule, baseline)
        self._calibration = "baseline"

    def estimate(self, time: int) -> Estimate:
        estimate = Estimate(
            model=self.name,
            valid=False,
            calibration=self._calibration,
            warning=self.model.evidence.warning(baseline=self._calibration == "baseline"),
        )
        self.latest = None
        logs = self._scaler.logs(self.inputs.read()[self._columns])
        z = self._scaler.z(logs)
        if not scoring.is_complete(z):
            estimate.reason = self.inputs.reason()
        elif scoring.novelty(z) > self.model.novelty_limit:
            worst = self.model.inputs[int(np.nanargmax(np.abs(z)))].name
            estimate.reason = f"the features lie far outside the training data, {worst} most of all"
        else:
            self.latest = logs
            self._decide(estimate, self._linear.scores(self._smoother.add(time, scoring.tame(z))))
        return estimate

    def _decide(self, estimate: Estimate, scores: Floats) -> None:
        estimate.valid = True
        if labels := self.model.labels:
            probabilities = scoring.softmax(scores)
            self._label = scoring.hold_label(probabilities, self._label, self.model.hysteresis)
            estimate.label = labels[self._label]
            estimate.probabilities = dict(zip(labels, probabilities.tolist(), strict=True))
        else:
            value, margin = float(scores[0]), self._linear.margin or 0.0
            estimate.value, estimate.interval = value, (value - margin, value + margin)
