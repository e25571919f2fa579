"""Copies into a run all that its settings refer to, so that it can be analysed anywhere."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from pydantic import TypeAdapter

from ... import __version__
from ...configs.features import MicrostateSettings
from ...configs.settings import Settings
from ...models.maps import load_maps
from . import layout

if TYPE_CHECKING:
    from ...models.catalog import Family

LIBRARIES = ("numpy", "scipy", "numba", "mne", "pylsl", "pyzmq")


def current_versions() -> dict[str, str]:
    return {
        "neurotide": __version__,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **{name: version(name) for name in LIBRARIES},
    }


def gather(settings: Settings, models: Sequence["Family"], created: str) -> dict[str, bytes]:
    """Return the files that a run starts with, by name. The manifest comes last."""
    from .yoke import load_yoke  # which reads runs, and so needs this module

    named = [item.maps for item in settings.features if isinstance(item, MicrostateSettings)]
    maps = [name for name in dict.fromkeys((settings.microstates, *named)) if name]
    files = {
        layout.maps_file(index): load_maps(name).model_dump_json().encode()
        for index, name in enumerate(maps)
    }
    files[layout.MODELS] = models_adapter().dump_json(list(models))
    if settings.feedback:
        control = settings.feedback.control
        if control.sham:
            files[layout.SHAM] = msgspec.json.encode(load_yoke(control.sham))
        if control.allocation:
            from ..feedback.allocation import load_allocation

            files[layout.ALLOCATION] = load_allocation(control.allocation).to_json()
    manifest = layout.Manifest(
        created=created,
        versions=current_versions(),
        settings=settings.model_dump(mode="json"),
        maps=maps,
    )
    files[layout.MANIFEST] = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
    return files


def point_at_copies(settings: Settings, maps: Sequence[str], folder: Path) -> Settings:
    """Return the settings with every file that they name replaced by the run's own copy."""
    copies = {name: str(folder / layout.maps_file(index)) for index, name in enumerate(maps)}
    if settings.feedback:
        control = settings.feedback.control
        if control.sham:
            copies[control.sham.run] = str(folder / layout.SHAM)
        if control.allocation:
            copies[control.allocation] = str(folder / layout.ALLOCATION)
    return settings.with_files(lambda name: copies.get(name, name))


def models_adapter() -> "TypeAdapter[list[Family]]":
    from ...models.catalog import Family

    return TypeAdapter(list[Family])
