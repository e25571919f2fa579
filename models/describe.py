"""A model's card as text."""

import textwrap
from collections import Counter
from collections.abc import Iterator

from .card import Accuracy, Evidence, Figure, Transfer
from .model import Family, Model

WIDTH = 100
_INDENT = 14
_TITLES = {"auc": "AUC", "brier": "Brier score", "r2": "R²"}
_WORST = 5  # features named for their poor agreement


def card(family: Family) -> str:
    about = family.about
    lines = [("Model", family.name), ("", about.description), ("Data", about.data)]
    lines += [("Credit", about.credit)]
    lines += [("" if index else "Limits", limit) for index, limit in enumerate(about.limits)]
    blocks = [lines, *(list(_variant(model)) for model in family.variants)]
    return "\n\n".join("\n".join(_line(*item) for item in block if item[1]) for block in blocks)


def headline(model: Model) -> str:
    """The main score, as in "AUC 0.86 (0.80 to 0.91)"."""
    scores = model.evidence.live.scores
    return next((_figure(name, figure) for name, figure in scores.items()), "not scored")


def output(model: Model) -> str:
    return " / ".join(model.labels) or f"{model.target} (a number)"


def printable(text: str) -> str:
    """A model may come from anyone, and its text must not steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _variant(model: Model) -> Iterator[tuple[str, str]]:
    recipe = model.recipe
    counts = Counter(item.name.split(".")[0] for item in model.inputs)
    windows: dict[str, int] = {item.measure: item.window for item in recipe.features}
    features = (f"{n} {name} ({windows.get(name, '?')} s)" for name, n in counts.items())
    yield "Variant", model.montage
    yield "Electrodes", " ".join(recipe.electrodes)
    yield "Estimates", output(model) + ("" if model.labels else ", with a 95 % prediction interval")
    yield "Features", ", ".join(features)
    smoothing = f"; smoothed with a time constant of {model.smoothing:g} s" * bool(model.smoothing)
    yield "Timing", f"an estimate every second, from {recipe.warm_up} s of signal{smoothing}"
    yield from _evidence(model.evidence)


def _evidence(evidence: Evidence) -> Iterator[tuple[str, str]]:
    yield "Tested on", f"{evidence.people} people, {evidence.recordings} recordings"
    yield "Method", f"{evidence.method}. In brackets: 95 % intervals, by resampling people"
    yield "Live", _accuracy(evidence.live)
    if evidence.with_baseline:
        yield "With baseline", _accuracy(evidence.with_baseline)
    if evidence.transfer:
        yield from _transfer(evidence.transfer)
    yield "Warning", evidence.warning() or ""


def _transfer(transfer: Transfer) -> Iterator[tuple[str, str]]:
    yield "Batch", _accuracy(transfer.batch)
    yield "Uncorrected", _accuracy(transfer.uncorrected)
    known = {name: r for name, r in transfer.agreement.items() if r is not None}
    if known:
        worst = sorted(known, key=known.__getitem__)[:_WORST]
        lowest = ", ".join(f"{name} {known[name]:.2f}" for name in worst)
        yield (
            "Agreement",
            f"median r {transfer.median_agreement:.2f}, batch to live; lowest: {lowest}",
        )


def _accuracy(accuracy: Accuracy) -> str:
    parts = [_figure(name, figure) for name, figure in accuracy.scores.items()]
    if accuracy.p_value is not None:
        parts.append(f"p = {accuracy.p_value:.3f}")
    return "; ".join([*parts, f"{accuracy.estimated:.1%} of windows had an estimate"])


def _figure(name: str, figure: Figure) -> str:
    text = f"{_TITLES.get(name, name.replace('_', ' '))} {figure.value:.2f}"
    return (
        f"{text} ({figure.interval[0]:.2f} to {figure.interval[1]:.2f})"
        if figure.interval
        else text
    )


def _line(title: str, text: str) -> str:
    first, later = title.ljust(_INDENT), " " * _INDENT
    return textwrap.fill(printable(text), WIDTH, initial_indent=first, subsequent_indent=later)
