"""Keeps each participant's calibration between runs, readable by its owner alone."""

import hashlib
import json
import logging
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...home import home
from ...models.file import read_json
from ...storage import replacing
from .calibration import REMEDY, Calibration, parse_calibration

logger = logging.getLogger(__name__)


def load_calibration(participant: str) -> dict[str, Any] | None:
    """The stored calibration. One that cannot be read is passed over with a warning."""
    path = _path(participant)
    try:
        if not path.exists():
            return None
        content = read_json(path, "calibration", REMEDY)
        parse_calibration(content, f'"{path}"')
    except (InputError, OSError) as error:
        logger.warning("%s: the stored calibration is not used. %s", participant, error)
        return None
    return content


def save_calibration(participant: str, calibration: dict[str, Any]) -> None:
    """Store a calibration; an empty one deletes what was stored. Failure is only a warning."""
    path = _path(participant)
    try:
        if parse_calibration(calibration) == Calibration():
            path.unlink(missing_ok=True)
            return
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path, private=True) as file:
            file.write(json.dumps(calibration).encode())
    except (InputError, OSError) as error:
        logger.warning("%s: the calibration will not outlast this run. %s", participant, error)


def _path(participant: str) -> Path:
    # Names come from the network, and file systems differ in what they allow and tell apart.
    digest = hashlib.sha256(participant.encode(errors="backslashreplace")).hexdigest()
    return home() / "calibrations" / f"{digest[:32]}.json"
