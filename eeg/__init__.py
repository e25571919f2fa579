"""Channel names, units, electrode sets and file readers."""

from .loading import load_recording, read_recording
from .recording import Recording

__all__ = ["Recording", "load_recording", "read_recording"]
