"""Cleaning at the working rate."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ...configs.signal import SignalSettings
from .contact import Contact


class Second(NamedTuple):
    data: Floats
    clean: Bools
    missing: bool
    channels: tuple[str, ...]
    reason: str | None
    unusable: tuple[str, ...]
    interpolated: tuple[str, ...]


class Cleaner:
    def __init__(
        self, settings: SignalSettings, ch_names: tuple[str, ...], top: float, notices: list[str]
    ) -> None:
        n = len(ch_names)
        self._matrix = np.eye(n) - (settings.reference == "average" and n > 2) / n

    def clean_promptly(self, filtered: Floats, lost: Bools | None) -> tuple[Floats, bool]:
        data = self._matrix @ filtered.T
        return data, lost is not None or bool(np.abs(data).max(initial=0) > 200)

    def clean_second(
        self, filtered: Floats, lost: Bools, contact: Contact, *, missing: bool
    ) -> Second:
        data = self._matrix @ filtered.T
        clean = ~lost.any(axis=1) & (np.abs(data).max(axis=0) < 200)
        reason = None if clean.all() else "missing or very large samples"
        return Second(data, clean, missing, ("good",) * len(data), reason, (), ())
