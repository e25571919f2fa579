"""A rest baseline from a recording, for `--baseline`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from ...configs.settings import Settings
from ...eeg.recording import Recording
from ...errors import InputError
from ...models.model import Family
from .calibration import Calibration
from .estimation import Estimation
from .procedure import MIN_BASELINE_WINDOWS, Baselines
from .recorded import conditioned


def baseline_of(
    recording: Recording, settings: Settings, models: Sequence[Family]
) -> dict[str, Any]:
    """Return the calibration from the whole of a rest recording, to be applied by `Restore`."""
    estimation = Estimation(models, recording.ch_names, settings.signal)
    predictors = estimation.calibratable
    if not predictors:
        why = next(iter(estimation.unserved.values()), "none was trained with `training.baseline`")
        raise InputError(f"No model can use this baseline: {why}.")
    baselines = Baselines(predictors)
    reasons: Counter[str] = Counter()
    signals = list(dict.fromkeys(item.model.recipe.signal for item in predictors))
    streams = [conditioned(recording, signal) for signal in signals]
    for time, seconds in enumerate(zip(*streams, strict=True), start=1):
        for predictor in predictors:
            predictor.inputs.push(seconds[signals.index(predictor.model.recipe.signal)])
            if reason := predictor.estimate(time).reason:
                reasons[reason] += 1
        baselines.gather(time)
    if not (means := baselines.means()):
        why = f" ({reasons.most_common(1)[0][0]})" if reasons else ""
        raise InputError(
            f"The baseline gives fewer than {MIN_BASELINE_WINDOWS} usable windows{why}. "
            "Record 60 s of quiet rest."
        )
    return Calibration(baselines=means).model_dump(mode="json")
