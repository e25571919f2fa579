"""The causal front end: from an amplifier's samples to a clean signal at the working rate."""

from .conditioner import Block, Conditioner, Second
from .states import REMEDIES

__all__ = ["REMEDIES", "Block", "Conditioner", "Second"]
