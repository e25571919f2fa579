"""Neurotide: live EEG in, estimates of cognitive state out."""

from .errors import InputError

__all__ = ["InputError", "__version__"]
__version__ = "0.1.0"
