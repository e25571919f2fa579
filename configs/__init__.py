"""The settings' schema, and the presets."""

from .settings import Settings, load_settings

__all__ = ["Settings", "load_settings"]
