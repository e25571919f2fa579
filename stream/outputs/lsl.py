"""An LSL outlet for each participant and series."""

import math
import os
import re
from pathlib import Path
from typing import Any

import pylsl

from ...errors import InputError
from ...messages import Estimate, Marker, Message
from .values import SOURCE_PREFIX, Values, flatten

BUFFER = 10  # hundreds of samples kept for a slow reader


def stays_on_this_computer() -> bool:
    """Whether the settings file that liblsl reads limits its streams' scope to this machine."""
    candidates = (
        Path(os.environ.get("LSLAPICFG") or "lsl_api.cfg"),
        Path("lsl_api.cfg"),
        Path.home() / "lsl_api" / "lsl_api.cfg",
        Path("/etc/lsl_api/lsl_api.cfg"),
    )
    for path in candidates:
        try:
            text = path.read_text(encoding="latin-1")
        except OSError:
            continue
        section = re.search(r"^\s*\[multicast\]\s*$(.*?)(?=^\s*\[|\Z)", text, re.M | re.S)
        return bool(section and re.search(r"^\s*ResolveScope\s*=\s*machine\s*$", section[1], re.M))
    return False


class LslOutput:
    """Streams are named neurotide/PARTICIPANT/KIND/..., and carry the stamps of their EEG."""

    name = "LSL output"

    def __init__(self, markers: bool, insecure: bool) -> None:
        if not insecure and not stays_on_this_computer():
            raise InputError(
                "LSL would announce the outputs to the whole network, unencrypted. Write "
                '"ResolveScope = machine" under [multicast] in lsl_api.cfg, or accept that with '
                "--insecure."
            )
        self._markers = markers
        self._outlets: dict[tuple[str, ...], tuple[Any, tuple[str, ...]]] = {}

    def greet(self, participant: str) -> None:
        """Open the marker outlet at once, so that a recorder finds it before any marker."""
        if self._markers:
            self._marker_outlet(participant)

    def send(self, message: Message) -> None:
        stamp = message.lsl_time if isinstance(message.lsl_time, float) else 0.0  # 0 means now
        if isinstance(message, Marker):
            self._marker_outlet(message.participant).push_sample([message.label], stamp)
        elif values := flatten(message):
            self._push(message, values, stamp)

    def close(self) -> None:
        self._outlets.clear()

    def _push(self, message: Message, values: Values, stamp: float) -> None:
        key = (message.participant, *values.path)
        if key not in self._outlets:
            if isinstance(message, Estimate) and not message.valid:
                return  # only a valid estimate tells which channels the outlet needs
            self._open(key, "Neurofeedback", tuple(values.numbers), "double64")
        outlet, names = self._outlets[key]
        numbers = map(values.numbers.get, names)
        outlet.push_sample([math.nan if item is None else item for item in numbers], stamp)

    def _marker_outlet(self, participant: str) -> Any:
        key = (participant, "marker")
        if key not in self._outlets:
            self._open(key, "Markers", ("marker",), "string")
        return self._outlets[key][0]

    def _open(self, key: tuple[str, ...], kind: str, names: tuple[str, ...], dtype: str) -> None:
        path = "/".join(key)
        info = pylsl.StreamInfo(
            f"neurotide/{path}", kind, len(names), pylsl.IRREGULAR_RATE, dtype, SOURCE_PREFIX + path
        )
        channels = info.desc().append_child("channels")
        for name in names:
            channels.append_child("channel").append_child_value("label", name)
        self._outlets[key] = (pylsl.StreamOutlet(info, max_buffered=BUFFER), names)
