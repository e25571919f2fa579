"""Where messages go besides ZeroMQ."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, field_validator

from .base import Section


def split_address(address: str) -> tuple[str, int]:
    """Return the host and port of "host:port". A port alone is on this computer."""
    match = re.fullmatch(r"(?:udp://)?(?:\[?([\w.:-]+?)\]?:)?(\d{1,5})", address, re.ASCII)
    if not match or not 0 < int(match[2]) < 65536:
        raise ValueError(f'"{address}" is not an address. Write it as 127.0.0.1:9000.')
    return match[1] or "127.0.0.1", int(match[2])


def _checked(address: str) -> str:
    split_address(address)
    return address


class OutputSettings(Section):
    """LSL outlets and OSC destinations, and the kinds of message that they carry."""

    lsl: bool = False
    osc: tuple[Annotated[str, AfterValidator(_checked)], ...] = ()
    kinds: tuple[Literal["feedback", "estimate", "features", "microstate", "marker"], ...] = (
        "feedback",
        "estimate",
        "marker",
    )

    @field_validator("osc", "kinds", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: Any) -> Any:
        items = [value] if isinstance(value, str | int) else value or []
        return [str(item) for item in items] if isinstance(items, list | tuple) else value
