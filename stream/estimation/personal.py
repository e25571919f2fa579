"""Trains a model of one person's rest and task from a few minutes, on any montage."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...configs.features import PowerSettings
from ...configs.signal import SignalSettings
from ...errors import InputError
from ...models import scoring
from ...models.card import Accuracy, Evidence, Figure
from ...models.model import Input, Model, Recipe, Rule

LABELS = ("rest", "task")
WINDOW = 2  # seconds; training takes windows end to end, so that no two share a sample
BLOCKS = 6  # in each step
MIN_WINDOWS = 2 * BLOCKS  # in each step
MAX_P = 0.005  # strict: neighbouring blocks are a little alike too, and a person can try again
MIN_AUC = 0.8  # two minutes of rest drift enough to beat chance, but seldom by this much
_GUARD = 3  # windows on either side of a held-out block that are not fitted to either
_SMOOTHING = 4.0
_SHRINKAGE = 2.0  # ridge penalty for each feature


def personal_recipe(ch_names: Sequence[str], signal: SignalSettings) -> Recipe:
    power = PowerSettings(window=WINDOW, kinds=("log",), regions={})
    return Recipe(electrodes=tuple(ch_names), rereference=False, signal=signal, features=(power,))


def train_personal(
    recipe: Recipe, names: Sequence[str], rest: Sequence[Floats], task: Sequence[Floats]
) -> Model:
    """Fit to the windows of the two steps, or raise InputError with the reason to decline.

    Each step is cut into blocks, and each block is scored by a fit to the others. Neighbouring
    windows are alike, so the test against chance swaps whole blocks, in every possible way.
    """
    for label, windows in zip(LABELS, (rest, task), strict=True):
        if len(windows) < MIN_WINDOWS:
            raise InputError(
                f"only {len(windows) * WINDOW} s of the {label} step were clean, and "
                f"{MIN_WINDOWS * WINDOW} s are needed. Check the electrodes"
            )
    values = np.array([*rest, *task])
    is_task = np.arange(len(values)) >= len(rest)
    kept = np.isnan(values).mean(axis=0) <= scoring.MAX_MISSING
    if not kept.any():
        raise InputError("no electrode stayed usable. Check the electrodes")
    values = values[:, kept]
    blocks = np.concatenate([np.arange(len(step)) * BLOCKS // len(step) for step in (rest, task)])
    blocks += BLOCKS * is_task

    held_out = _held_out_scores(values, blocks)
    scores = held_out[:, BLOCKS:].sum(axis=1) - held_out[:, :BLOCKS].sum(axis=1)
    auc = _auc(scores, is_task)
    p = float(np.mean([other >= auc for other in _relabelled_aucs(held_out, blocks)]))
    if p > MAX_P or auc < MIN_AUC:
        raise InputError(
            f"rest and task could not be told apart clearly better than by chance (AUC {auc:.2f}, "
            f"p = {p:.2f}). Check the electrodes, and make the task harder"
        )

    centre, scale = _spread(values)
    z = scoring.tame((values - centre) / scale)
    weights = _ridge(z) @ np.where(is_task, 1.0, -1.0)
    fitted = z @ weights
    middle = (fitted[is_task].mean() + fitted[~is_task].mean()) / 2
    slope = _log_odds_slope(scores, is_task) / 2
    row = slope * weights
    accuracy = Accuracy(scores={"auc": Figure(value=auc)}, p_value=p)
    method = f"{2 * BLOCKS} blocks of one calibration, each left out in turn"
    return Model(
        montage="personal",
        recipe=recipe,
        inputs=tuple(
            Input(name=name, centre=at, scale=by)
            for name, at, by in zip(np.array(names)[kept].tolist(), centre, scale, strict=True)
        ),
        target="state",
        labels=LABELS,
        rule=Rule(weights=(tuple(-row), tuple(row)), intercepts=(slope * middle, -slope * middle)),
        smoothing=_SMOOTHING,
        novelty_limit=4.0,
        evidence=Evidence(method=method, people=1, recordings=1, live=accuracy),
    )


def _spread(values: Floats) -> tuple[Floats, Floats]:
    known = np.ma.masked_invalid(values)
    return known.mean(axis=0).filled(0.0), np.maximum(known.std(axis=0).filled(1.0), 1e-6)


def _ridge(z: Floats) -> Floats:
    """The matrix, (features, windows), that takes targets to ridge weights."""
    gram = z @ z.T + _SHRINKAGE * z.shape[1] * np.eye(len(z))
    return np.asarray(np.linalg.solve(gram, z).T)


def _held_out_scores(values: Floats, blocks: Ints) -> Floats:
    """(windows, blocks): what each other block adds to a window's score if it is called task.

    Ridge scores are linear in the targets, so this one matrix serves every labelling.
    """
    members = np.eye(2 * BLOCKS)[blocks]
    result = np.empty_like(members)
    for block in range(2 * BLOCKS):
        test = blocks == block
        fitted = np.convolve(test, np.ones(2 * _GUARD + 1), "same") == 0
        centre, scale = _spread(values[fitted])
        z = scoring.tame((values - centre) / scale)
        result[test] = z[test] @ _ridge(z[fitted]) @ members[fitted]
    return result


def _relabelled_aucs(held_out: Floats, blocks: Ints) -> list[float]:
    aucs = []
    for chosen in combinations(range(2 * BLOCKS), BLOCKS):
        signs = np.full(2 * BLOCKS, -1.0)
        signs[list(chosen)] = 1.0
        aucs.append(_auc(held_out @ signs, signs[blocks] > 0))
    return aucs


def _auc(scores: Floats, positive: Bools) -> float:
    return float((scores[positive, None] > scores[~positive]).mean())


def _log_odds_slope(scores: Floats, is_task: Bools) -> float:
    """Log odds for each unit of held-out score, if both states' scores are normal.

    The added variance keeps two minutes of data from ever giving certainty.
    """
    distance = scores[is_task].mean() - scores[~is_task].mean()
    variance = (scores[is_task].var() + scores[~is_task].var()) / 2
    return float(abs(distance) / (variance + distance**2 / 8))
